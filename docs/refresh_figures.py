"""Redraw the papers' figures, and bring docs/figures.md and its pictures up to date: `make figures`.

It replaces the claims, the measured numbers and the table of baselines. The verdicts are for you to check.
"""

import argparse
import re
from pathlib import Path

from PIL import Image

from ppgd import runner
from ppgd.evaluation import FAMILIES
from ppgd.figures import reproduce

DOCS = Path(__file__).resolve().parent
MOST_BYTES = 145_000


def compress(source: Path, target: Path) -> None:
    """At the largest size, and then the best quality, that fits."""
    picture = Image.open(source).convert("RGB")
    for scale in (1, 0.85, 0.7, 0.55):
        smaller = picture.resize([round(scale * side) for side in picture.size], Image.Resampling.LANCZOS)
        for quality in (80, 60, 40):
            smaller.save(target, quality=quality, method=6)
            if target.stat().st_size <= MOST_BYTES:
                return
    raise SystemExit(f"{source} does not fit in {MOST_BYTES:,} bytes.")


def baselines(overrides: list[str]) -> str:
    rows = [["Process", "Model", *FAMILIES, "Copy score"], ["---"] * (len(FAMILIES) + 3)]
    for run in runner.run("experiment=baselines", *overrides):
        metrics, names = run.metrics(), [f"`{run.record[key]}`" for key in ("process", "model")]
        ratios = [f"{metrics[f'fidelity/ratio_{family}']:.1f}" for family in FAMILIES]
        rows.append([*names, *ratios, f"{metrics['novelty/copy']:.2f}"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def replaced(page: str, pattern: str, text: str) -> str:
    """`page` with `text` in place of what follows the pattern's one group."""
    page, count = re.subn(pattern, lambda match: match[1] + text, page, count=1)
    if not count:
        raise SystemExit(f"figures.md has nothing like {pattern}.")
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="such as workers=2")
    overrides = parser.parse_args().overrides
    page = (DOCS / "figures.md").read_text("utf-8")
    for each in reproduce(["all"], "outputs/figures", overrides=overrides):
        compress(each.path, DOCS / "images" / f"{each.name}.webp")
        lines = f"- **Claim.** {each.claim}\n- **Measured.** {each.measured}\n"
        page = replaced(page, rf"(\(images/{each.name}\.webp\)\n\n)(?:- \*\*(?:Claim|Measured).*\n)*", lines)
    page = replaced(page, r"(<!-- baselines -->\n)(?:\|.*\n)*", baselines(overrides))
    (DOCS / "figures.md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
