"""A change as a report, and the panels of its plot: each target beside what was expected, or the first suspects."""

from dataclasses import replace

import numpy as np

from ...analysis.change import MOST_DRAWN, shown_changes, shown_suspects
from ...analysis.traces import thinned
from ...base.arrays import Floats
from ...base.phrases import listed, p_text, printable
from ...outcome.forecast import TargetChange
from ...outcome.suspects import Suspect
from ..amounts import Scale
from ..drawing.layout import short
from ..drawing.panels import DATA_COLOUR, PALETTE, Line, Panel, over_time
from ..report.page import Report, Section
from . import text
from .content import ChangeContent
from .text import suspect_words

MOST_ROWS = 60
OF_SIZES = (
    "A model of the normal rows says what was to be expected in the window, from the calendar, the inputs and the "
    "controls. Its intervals allow for a level that wanders or has a trend. The p-values are not adjusted."
)
OF_SUSPECTS = (
    "A series that only follows the others can still be predicted from their past. The suspects are the series that "
    "were furthest from that prediction, each measured by its own extreme in the normal rows."
)


def _own_units(change: ChangeContent, series: int, values: Floats) -> Floats:
    return np.exp(values) if change.names[series] in change.log else values


def target_panels(change: ChangeContent, own: TargetChange) -> list[Panel]:
    """The series with what was expected, and their difference."""
    name, times = short(change.names[own.series], 24), thinned(change.window_axis)
    actual, expected, margin = map(thinned, own.path)
    lower, middle, upper = _own_units(change, own.series, np.array([expected - margin, expected, expected + margin]))
    course = next((one for one in change.courses if one.series == own.series), None)
    x, values = (course.times, course.values) if course else (times, actual)
    lines = [
        Line(times, middle, lower, upper, "expected", PALETTE[1]),
        Line(x, _own_units(change, own.series, values), label="actual", colour=PALETTE[0]),
    ]
    differences = actual - expected + np.array([[0], [-1], [1]]) * margin
    is_logged = change.names[own.series] in change.log
    shown = 100 * np.expm1(differences) if is_logged else differences
    of_difference = [Line(x[[0, -1]], np.zeros(2), colour=DATA_COLOUR), Line(times, shown[0], shown[1], shown[2])]
    note = f"The band holds {100 * (1 - change.alpha):g}% of single values, had nothing changed."
    above = over_time(f"{name}, and what was expected", note, change.axis, name, lines, [change.window_axis[0]])
    below = over_time(
        f"{name} less expected", "", change.axis, "difference" + " in %" * is_logged, of_difference, [times[0]]
    )
    return [above, replace(below, shows_zero=True)]


def suspect_panel(change: ChangeContent, own: Suspect) -> Panel:
    course = next(one for one in change.courses if one.series == own.series)
    name, (_, move, far) = short(change.names[own.series], 40), suspect_words(change, own)
    low, high = np.repeat(_own_units(change, own.series, course.normal_range)[:, None], 2, axis=1)
    lines = [
        Line(course.times[[0, -1]], (low + high) / 2, low, high, "normal range", DATA_COLOUR),
        Line(course.times, _own_units(change, own.series, course.values)),
    ]
    note = f"It {move}, and was {far}."
    return over_time(name, note, change.axis, short(name, 18), lines, [change.window_axis[own.first_row or 0]])


def change_panels(change: ChangeContent) -> list[Panel]:
    if change.leads_with_sizes:
        return [panel for own in shown_changes(change.changes, MOST_DRAWN) for panel in target_panels(change, own)]
    return [suspect_panel(change, own) for own in shown_suspects(change.ranking, MOST_DRAWN)]


def change_report(change: ChangeContent) -> Report:
    sections = [Section("", panels=change_panels(change))]
    if len(change.changes) > 1:
        rows = []
        for own in shown_changes(change.changes, MOST_ROWS):
            name, (size, lower, upper) = change.names[own.series], own.change
            rows.append([printable(name), Scale(1, name in change.log).signed(lower, size, upper), p_text(own.p_value)])
        titles = ["Series", f"Change ({100 * (1 - change.alpha):g}% interval)", "p"]
        sections.append(
            Section("The change of each series", table=[titles, *rows], is_folded=not change.leads_with_sizes)
        )
    summary = _of_sizes(change) if change.leads_with_sizes else _of_suspects(change)
    method = [OF_SIZES] if change.leads_with_sizes else [OF_SUSPECTS, OF_SIZES]
    return Report(text.question(change), text.extent(change), summary, sections, method, change, change.call)


def _of_sizes(change: ChangeContent) -> list[str]:
    shown = sorted(change.changes, key=lambda one: one.p_value)[:3]
    sentences = []
    for own in shown:
        first, *later = text.size_sentences(change, own)
        sentences += [f"{printable(change.names[own.series])} {first}", *later[: len(shown) == 1]]
    return [*sentences, f"{text.on_placebos(change)} {text.COUNTED_TOO}".strip()]


def _of_suspects(change: ChangeContent) -> list[str]:
    first, *others = (text.suspect_words(change, one) for one in shown_suspects(change.ranking, text.MOST_SUSPECTS))
    sentences = [f"The first suspect is {first[0]}. It {first[1]}, and was {first[2]}."]
    if not change.ranking[0].is_unusual:
        return [text.NOTHING_UNUSUAL, f"The nearest was {first[0]}, at {first[2]}."]
    if others:
        sentences.append(f"Next come {listed(name for name, _, _ in others)}.")
    return [*sentences, text.on_other_suspects(change), text.ONLY_SUSPECTS]
