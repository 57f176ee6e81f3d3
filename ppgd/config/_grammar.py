"""Settings as typed: Hydra's grammar, and plain text wherever that grammar has no reading."""

import itertools
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override, Quote, QuotedString
from hydra.errors import OverrideParseException

from ppgd.core import InputError, require_type

MAX_JOBS = 10_000

# A value that starts like this was meant for Hydra's grammar, so a slip in it is not taken as text.
_SHAPES = {
    r"\[": "A list looks like [1,2], with quotes around text: ['a b','é']",
    r"\{": "A mapping looks like {a:1,b:2}, with quotes around text: {a:'é'}",
    r"['\"]": "Quoted text ends with the quote that opened it",
    r"(range|choice|interval|glob|sort|shuffle|tag|int|float|str|bool)\(": (
        "A sweep looks like range(start,stop), choice(a,b), interval(low,high) or glob(pattern)"
    ),
}


def spelt(setting: Any) -> str:
    require_type("Each setting", setting, str, 'give them one by one, as in "seed=1", "descriptor.J=3"')
    # Many Hydra projects spell it +experiment=NAME.
    return re.sub(r"^\+(?=experiment=)", "", setting)


def parse(parser: OverridesParser, text: str) -> Override:
    if (parsed := _parsed(parser, text)) and parsed.key_or_group:
        return parsed
    key, equals, value = text.partition("=")
    if not (key and equals and _parsed(parser, f"{key}=1")):
        raise InputError(f"{text!r} is not a setting: write key=value, such as seed=1.")
    parts = [part if _parsed(parser, f"{key}={part}") else _as_text(part, text) for part in _split(value)]
    if parsed := _parsed(parser, f"{key}={','.join(parts)}"):
        return parsed
    raise InputError(f"Cannot read the setting {text}: a value is missing beside a comma.")


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def last_of_each(overrides: Iterable[Override]) -> dict[str, Override]:
    return {override.get_key_element().lstrip("+~"): override for override in overrides}


def alternatives(override: Override) -> list[str]:
    """One setting for each value swept."""
    if not override.is_sweep_override():
        return [str(override.input_line)]
    if not override.is_discrete_sweep():
        raise InputError(
            f"{override.input_line} has no list of values: use a,b,c or range(start,stop), "
            "or search it with hydra/sweeper=optuna."
        )
    values = list(itertools.islice(override.sweep_string_iterator(), MAX_JOBS + 1))
    if not values:
        raise InputError(f"{override.input_line} holds no value to sweep over.")
    return [f"{override.get_key_element()}={value}" for value in values]


def example(override: Override) -> str:
    """One of the settings that a sweep could make: the first of a list, or the middle of an interval."""
    if isinstance(value := override.value(), IntervalSweep):
        ends: Any = value.start, value.end
        return f"{override.get_key_element()}={type(ends[0])(sum(ends) / 2)}"
    return alternatives(override)[0]


def is_hydra(key: str) -> bool:
    return key.startswith(("hydra.", "hydra/"))


def _parsed(parser: OverridesParser, text: str) -> Override | None:
    with suppress(OverrideParseException):
        return parser.parse_overrides([text])[0]
    return None


def _split(value: str) -> list[str]:
    """At the commas that lie outside brackets."""
    depths = itertools.accumulate((letter in "([{") - (letter in ")]}") for letter in value)
    cuts = [place for place, depth in enumerate(depths) if value[place] == "," and depth == 0]
    return [value[start + 1 : stop] for start, stop in itertools.pairwise([-1, *cuts, len(value)])]


def _as_text(part: str, setting: str) -> str:
    for start, shape in _SHAPES.items():
        if re.match(start, part):
            raise InputError(f"Cannot read the setting {setting}. {shape}.")
    return quoted(part)
