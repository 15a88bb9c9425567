"""Results in words. Apart from the users' names the text is ASCII, so that it prints in every locale."""

import textwrap

from ..basics.phrases import counted, listed, names_listed
from ..kernel.lag_order import CRITERIA
from .facts import Facts

WIDTH = 100
MOST_EDGES = 30
NOTHING = "Nothing was found. This does not prove the absence of an effect: the test may lack power."


def wrapped(sentence: str, first: str = "", rest: str | None = None) -> list[str]:
    indent = " " * len(first) if rest is None else rest
    return textwrap.wrap(
        sentence, WIDTH, initial_indent=first, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def aligned(rows: list[tuple[str, str]], count: int, table: str) -> list[str]:
    """Two columns, cut short with a pointer to the table that has all rows."""
    width = max((len(left) for left, _ in rows[:MOST_EDGES]), default=0)
    lines = [f"  {left:{width}}  {right}" for left, right in rows[:MOST_EDGES]]
    return lines + [f"  ... and {count - MOST_EDGES:,} more, in {table}."] * (count > MOST_EDGES)


def closing_lines(facts: Facts, notes: list[str]) -> list[str]:
    lines = ["", "Data"]
    for note in notes:
        lines += wrapped(note, "  ")
    if facts.criteria is not None:
        best = listed(
            f"{order} by {name.upper()}" for name, order in zip(CRITERIA, facts.criteria.argmin(axis=0), strict=True)
        )
        lines.append(f"  Lag selection from 0 to {len(facts.criteria) - 1}: {best}. The table is in lag_selection.")
    if facts.checks:
        lines += ["", "Checks of the assumptions"]
        for check in sorted(facts.checks, key=lambda check: (check.passed, not check.voids)):
            mark = "ok" if check.passed else "FAIL" if check.voids else "note"
            lines += wrapped(f"{check.name}: {check.detail}", f"  {mark:5}")
        if any(check.voids for check in facts.checks):
            lines.append("  With a failed check, false edges may be far more frequent than the level says.")
    return lines


def lag_order(facts: Facts, lags: int) -> str:
    return counted(lags, "lag") + (f" (chosen by {facts.criterion.upper()})" if facts.criterion else "")


def taken_out(facts: Facts) -> str:
    terms = [
        names_listed(facts.covariates),
        "a trend" * facts.trend,
        f"{facts.seasons} seasonal means" * bool(facts.seasons),
    ]
    return f" Taken out first: {'; '.join(filter(None, terms))}." if any(terms) else ""
