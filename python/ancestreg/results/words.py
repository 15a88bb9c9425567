"""Results in words. Apart from the users' names the text is ASCII, so that it prints in every locale.

A size gets the digits that its interval supports. That of a logarithm is shown in per cent, as 100·(exp(size) − 1).
"""

import math
import textwrap
from dataclasses import dataclass

import numpy as np

from ..analysis.checks.check import Check, failures_in_order
from ..analysis.checks.seasons import CALENDAR_WORDS
from ..analysis.prepared import MENDED
from ..analysis.records import Facts
from ..base.arrays import Floats
from ..base.phrases import counted, listed, names_listed
from ..data.adjustments import calendar_terms as kinds
from ..data.times.timeline import time_text
from ..paper.lag_order import CRITERIA

WIDTH = 100
MOST_EDGES = 30  # rows of a list or a table
MOST_DESCRIBED = 10  # findings that get sentences of their own, which then fill a screen
SLIGHT = 0.1  # a part that is below this share of its whole is not worth a number
NOTHING = "Nothing was found. This does not prove the absence of an effect: the test may lack power."
BOTH_WAYS = "No check can rule out effects in both directions within one time step."
ALL_PASS = "All checks pass, but no check can see a hidden common cause."
_TRAITS = {
    kinds.SUMMER_TIME: "follows summer time",
    kinds.WEEKEND: "differs at weekends",
    kinds.WEEKDAYS: "differs between the days of the week",
    kinds.DRIFT: "changes over time",
}
_TERMS = {
    kinds.DAY_OF_MONTH: "the day of the month",
    kinds.WORKING_DAY_OF_MONTH: "the working day of the month",
    kinds.WEEK_OF_YEAR: "the week of the year",
    kinds.SMOOTH_TREND: "a smooth trend",
    "trend": "a trend",
}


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


def mended_lines(facts: Facts) -> list[str]:
    notes = [note for note, kind in zip(facts.notes, facts.note_kinds, strict=True) if kind == MENDED]
    return ["", *wrapped(notes[0])] if notes else []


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


def terms_in_words(facts: Facts) -> list[str]:
    """What was taken out."""
    words = [names_listed(facts.covariates)] if facts.covariates else []
    traits = _traits(facts)
    for one in facts.taken_out:
        if one.kind == "cycle" and facts.seasons:
            words.append(f"{facts.seasons} seasonal means")
        elif one.kind == "cycle" and one.name in CALENDAR_WORDS:
            words.append(_calendar_seasonality(one.name, traits.pop(one.name, [])))
        elif one.kind == "cycle" and one.period is not None:
            words.append(f"seasonality with a period of {duration(one.period, facts.step)}")
    words += [_calendar_seasonality(name, own) for name, own in traits.items()]
    words += [_TERMS[one.kind] for one in facts.taken_out if one.kind in _TERMS]
    if days := [one.name for one in facts.taken_out if one.kind == kinds.SPECIAL_DAY]:
        examples = ", ".join(days[:3]) + (", ..." if len(days) > 3 else "")
        words.append(f"{counted(len(days), 'special day')} ({examples})")
    if shifts := [time_text(one.time) for one in facts.taken_out if one.kind == "shift"]:
        words.append(f"{'shifts' if len(shifts) > 1 else 'a shift'} at {listed(shifts)}")
    return words


def _traits(facts: Facts) -> dict[str, list[str]]:
    """For each period of the calendar, how its seasonality varies."""
    traits: dict[str, list[str]] = {}
    has_weekdays = any(one.kind == kinds.WEEKDAYS for one in facts.taken_out)
    for one in facts.taken_out:
        if one.kind in _TRAITS and not (one.kind == kinds.WEEKEND and has_weekdays):
            traits.setdefault(one.name, []).append(_TRAITS[one.kind])
    return traits


def _calendar_seasonality(name: str, traits: list[str]) -> str:
    return f"{CALENDAR_WORDS[name]} seasonality" + (f" that {listed(traits)}" if traits else "")


def taken_out(facts: Facts) -> str:
    words = terms_in_words(facts)
    logarithms = f" As logarithms: {names_listed(facts.log)}." if facts.log else ""
    return logarithms + (f" Taken out first: {'; '.join(words)}." if words else "")


def duration(steps: float, step: tuple[int, str]) -> str:
    """In the data's own unit of time."""
    count, unit = steps * step[0], step[1]
    for smaller, factor, larger in (("second", 60, "minute"), ("minute", 60, "hour"), ("hour", 24, "day")):
        if unit == smaller and count >= factor and count % factor == 0:
            count, unit = count // factor, larger
    if unit == "second" and count > 3600:
        count, unit = count / 3600, "hour"  # the usual distance of uneven times is no round number
    return counted(int(count), unit) if count % 1 == 0 else f"{count:,.4g} {unit}s"


def delay(lag: int, step: tuple[int, str]) -> str:
    if lag:
        return f"from {duration(lag, step)} later"
    return f"within the {step[1]}" if step[0] == 1 else f"within {duration(1, step)}"


def check_lines(checks: list[Check]) -> list[str]:
    lines = []
    for check in checks:
        lines += wrapped(f"{check.name}: {check.detail}", "  FAIL " if check.voids else "  note ")
    return lines


def failed_checks(facts: Facts) -> list[str]:
    return check_lines(failures_in_order(facts.checks))


def next_step_lines(checks: list[Check]) -> list[str]:
    """The one failure to mend first, for the top of a print."""
    failed = [check for check in failures_in_order(checks) if check.needs_action]
    if not failed:
        return []
    others = " The other failures, at the end, may pass with it." if len(failed) > 1 else ""
    return ["", f"Do this first.{others}", *check_lines(failed[:1])]


def last_check_lines(checks: list[Check]) -> list[str]:
    """What `next_step_lines` has left."""
    failed = failures_in_order(checks)
    if any(check.needs_action for check in failed):
        return check_lines(failed[1:])
    verdict = "No check speaks against these findings" if failed else "No check failed"
    return [f"{verdict}; none can rule out a hidden common cause.", *check_lines(failed)] if checks else []


def later_axis(step: tuple[int, str]) -> str:
    return f"{step[1]}s later" if step[0] == 1 else f"steps of {duration(1, step)} later"


ONE_PER_CENT = math.log(1.01)


@dataclass(frozen=True)
class Scale:
    """From a response to one unit of the cause, to what is printed."""

    change: float = 1.0  # of the cause, in the units that were analysed
    in_per_cent: bool = False  # whether the effect is a logarithm

    def all_shown(self, responses: Floats) -> Floats:
        moved = responses * self.change
        return np.asarray(100 * np.expm1(np.minimum(moved, 700)) if self.in_per_cent else moved)

    def shown(self, response: float) -> float:
        return float(self.all_shown(np.array(response)))

    def texts(self, *rising: float) -> list[str]:
        return self._with_unit(alike([self.shown(response) for response in rising]))

    def _with_unit(self, texts: list[str]) -> list[str]:
        return [f"{text}%" for text in texts] if self.in_per_cent else texts

    def signed(self, lower: float, estimate: float, upper: float) -> str:
        """Such as +16% (13% to 19%)."""
        low, size, high = self.texts(lower, estimate, upper)
        return f"{'+' if estimate > 0 else ''}{size} ({low} to {high})"

    def moves(self, target: str, lower: float, estimate: float, upper: float) -> str:
        """With a direction only if the interval lacks zero."""
        if lower > 0 or upper < 0:
            return self.raises_or_lowers(target, lower, estimate, upper)
        low, high = self.texts(lower, upper)
        return f"moves {target} by {low} to {high}"

    def raises_or_lowers(self, target: str, lower: float, estimate: float, upper: float) -> str:
        sign = math.copysign(1, estimate)
        sizes = sorted(sign * self.shown(response) for response in (lower, estimate, upper))
        low, size, high = self._with_unit(alike(sizes))
        return f"{'raises' if sign > 0 else 'lowers'} {target} by {size} ({low} to {high})"


def _power_of_ten(number: float) -> int:
    return math.floor(math.log10(number))


def alike(numbers: list[float]) -> list[str]:
    """Rising numbers, with the digits that their spread needs."""
    largest = max(map(abs, numbers))
    if not largest:
        return ["0"] * len(numbers)
    spread = max(numbers[-1] - numbers[0], 1e-9 * largest)
    smallest = min(abs(number) for number in numbers if number)
    first_digit = _power_of_ten(largest)
    needed_digit = _power_of_ten(min(spread, largest) / 5)
    # An end near zero gets up to two more digits, so that it keeps its sign.
    last_digit = max(min(needed_digit, _power_of_ten(smallest)), needed_digit - 2)
    if not -5 < first_digit < 12:
        return [format(number + 0.0, f".{max(first_digit - last_digit, 1)}e") for number in numbers]
    n_decimals = max(-last_digit, 1 - first_digit)
    form = f"{',' * (first_digit > 3)}.{max(n_decimals, 0)}f"
    return [format(round(number, n_decimals) + 0.0, form) for number in numbers]
