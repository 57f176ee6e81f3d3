"""Text that a spreadsheet would run as a formula is saved behind an apostrophe, and read back without it."""

import re

# Apostrophes already in front count too, so that the two functions undo each other on any text.
_FORMULA = re.compile(r"'*\s*(?:=|[-+@](?![\d.]+(?:[eE][-+]?\d+)?\Z).*\w)", re.DOTALL)


def defuse(text: str) -> str:
    """Make a CSV cell that a spreadsheet shows and does not run.

    Args:
        text: Any text.

    Returns:
        The text, with an apostrophe in front if it looks like a formula.

    >>> defuse("=1+1"), defuse("-3"), defuse("CD8+")
    ("'=1+1", '-3', 'CD8+')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def restore(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
