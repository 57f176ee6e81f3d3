"""What the evaluators' findings come to, in plain words."""

import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

Line = tuple[bool | None, str]
Entries = Mapping[str, Mapping[str, Any]]
"""By evaluator, the words of its `Result`, or its `error`: what evaluation/results.json holds."""

_TESTS = "Tests that the model could not prepare for"
_UNKNOWN_TESTS = "Tests"
_LIMITS = "What the samples are not good for"
_WARNINGS = "Warnings"
_CHECKS = "Checks of what the model was fitted to (passing shows only that the fitting worked)"
_BOOTSTRAP_NOTE = (
    "With variability=bootstrap, samples are meant to differ from the observation about as much as a second "
    "survey would. Judge the model's fidelity with variability=none."
)


class _Said(NamedTuple):
    headline: str
    findings: list[Line]


class Verdict(_Said):
    """The outcome of an evaluation. It prints as text, and shows as a list in Jupyter.

    Attributes:
        headline: One line, which starts with "Differs", "No difference found" or "Too few points to tell"
            if the samples could be judged.
        findings: Pairs of an outcome and a sentence. The outcome is True, False, or None for a remark.
        sections: The same findings, under their headings.
    """

    sections: Mapping[str, Sequence[Line]] = {}

    def __str__(self) -> str:
        marks, lines = {True: "ok", False: "NO", None: " -"}, [self.headline]
        for title, findings in self.sections.items():
            lines += ["", f"{title}:", *(f"  {marks[passed]}  {text}" for passed, text in findings)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        marks, parts = {True: "✓", False: "✗", None: "·"}, [f"<p><b>{escape(self.headline)}</b></p>"]
        for title, findings in self.sections.items():
            items = "".join(f"<li>{marks[passed]} {escape(text)}</li>" for passed, text in findings)
            parts.append(f'<p>{escape(title)}</p><ul style="list-style: none">{items}</ul>')
        return "".join(parts)


def conclude(
    entries: Entries,
    descent: Sequence[Line],
    warnings: Sequence[str],
    *,
    knows_model: bool,
    bootstrap: bool = False,
) -> Verdict:
    def gathered(key: str) -> list[Any]:
        return [item for entry in entries.values() for item in entry.get(key, [])]

    tests: list[Line] = [
        (False, f"The evaluator {name} failed: {entry['error']}")
        for name, entry in entries.items()
        if "error" in entry
    ]
    tests += map(tuple, gathered("findings"))
    checks: list[Line] = [*map(tuple, gathered("checks")), *descent]
    if bootstrap and any(passed is False for passed, _ in (*tests, *checks)):
        tests.append((None, _BOOTSTRAP_NOTE))
    sections: dict[str, list[Line]] = {
        _TESTS if knows_model else _UNKNOWN_TESTS: sorted(
            tests, key=lambda line: [False, True, None].index(line[0])
        ),
        _LIMITS: [(None, text) for text in gathered("cautions")],
        _WARNINGS: [(None, text) for text in warnings],
        _CHECKS: checks,
    }
    headline = _headline(entries) + " The descent did not do its job." * any(p is False for p, _ in descent)
    verdict = Verdict(headline, [line for lines in sections.values() for line in lines])
    verdict.sections = {title: lines for title, lines in sections.items() if lines}
    return verdict


def _headline(entries: Entries) -> str:
    def outcomes(entry: Mapping[str, Any], *keys: str) -> list[bool | None]:
        return [passed for key in keys for passed, _ in entry.get(key, [])]

    if not entries:
        return "The samples were not evaluated."
    differences = [
        words
        for name, entry in entries.items()
        if False in outcomes(entry, "findings", "checks")
        for words in entry.get("differences") or [f"the samples fail a test of {name}"]
    ]
    if differences:
        later = [
            re.sub("^the samples", "they", re.sub("^the samples'", "their", each)) for each in differences
        ]
        return f"Differs: {'; '.join([differences[0], *later[1:]])}."
    if broken := [name for name, entry in entries.items() if "error" in entry]:
        return f"No verdict: the evaluator {broken[0]} failed."
    unsettled = [words for entry in entries.values() for words in entry.get("doubts", [])]
    doubts = f", but {'; '.join(unsettled)}" if unsettled else ""
    # Only a test that could see any difference knows what it may have missed.
    broadest = next((entry for entry in entries.values() if entry.get("blind_spot")), None)
    if broadest and broadest["too_few"]:
        return f"Too few points to tell{doubts}. The tests could have missed {broadest['blind_spot']}."
    if broadest:
        return f"No difference found{doubts}. The tests could have missed {broadest['blind_spot']}."
    if judged := [name for name, entry in entries.items() if True in outcomes(entry, "findings")]:
        return f"No difference found by {', '.join(judged)}{doubts}. The stricter critic was not run."
    return "No verdict: these evaluators test nothing that the model was not fitted to. Add the critic."
