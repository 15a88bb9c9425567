"""The result of `what_changed`: its words, its panels and its report, its stored form, and the public class."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..analysis.change import MOST_DRAWN, shown_changes, shown_suspects
from ..analysis.checks.check import failures_in_order
from ..analysis.records import ChangeRecord
from ..analysis.traces import thinned
from ..base.arrays import Floats
from ..base.files import text_or_file
from ..base.labels import name_index
from ..base.phrases import counted, listed, p_text, printable
from ..data.times.calendar import offsets_of, zone_with
from ..data.times.timeline import time_text
from ..outcome.level import TargetChange
from ..outcome.suspects import Course, Suspect
from .drawing.layout import DATA_COLOUR, PALETTE, Line, Panel, Sheet, over_time, short
from .drawing.report import Report, Section, page, short_form
from .stored import (
    FilePath,
    Result,
    as_json,
    csv_text,
    drawn,
    facts_of,
    facts_state,
    member,
    plain,
    plain_name,
    with_arrays,
)
from .words import MOST_DESCRIBED, MOST_EDGES, SLIGHT, Scale, alike, check_lines, next_step_lines, taken_out, wrapped

MOST_SUSPECTS = 5
COUNTED_TOO = "Anything else that changed at that time is counted too."
ONLY_SUSPECTS = (
    "These are suspects, and no proof: a cause that was not measured shows in the series that it moves first."
)
NOTHING_UNUSUAL = "No series is unusual: none is further out than in the late normal rows."


def question(change: ChangeRecord) -> str:
    if not change.leads_with_sizes:
        return "Where it may have started"
    return f"What changed in {listed(map(printable, change.targets), most=4)}"


def _time_words(time: object) -> str:
    return (
        f"{round(time, 3) if abs(time) > 100 else time:.13g}" if isinstance(time, float) else printable(time_text(time))
    )


def extent(change: ChangeRecord) -> str:
    unit = change.step[1] if change.step[0] == 1 and change.step[1] != "step" else "row"
    first, last, *normal = map(_time_words, (*change.window[[0, -1]], *change.normal))
    window = f"From {first} to {last} ({counted(len(change.window), unit)})" if first != last else f"At {first}"
    return f"{window}, beside {counted(change.n_obs, f'normal {unit}')} from {normal[0]} to {normal[1]}"


def _plainly(number: float, n_digits: int = 3) -> str:
    """With so many digits, or all those before the point."""
    return f"{number:,.0f}" if 10**n_digits <= abs(number) < 1e15 else f"{number:.{n_digits}g}"


def size_sentences(change: ChangeRecord, own: TargetChange) -> list[str]:
    """The first goes on from the target's name."""
    is_logged = change.names[own.series] in change.log
    scale, (size, lower, upper) = Scale(in_per_cent=is_logged), own.change.tolist()
    if own.why_none:
        return [f"has no size: {own.why_none}."]
    if np.nanmax(own.path[2]) < 1e-5 * (abs(size) or abs(own.actual) or 1):
        return [f"was constant, and moved by {_plainly(size)} on average." if size else "stayed at its constant value."]
    if lower <= 0 <= upper:
        sentence = f"shows no clear change: it was {scale.signed(lower, size, upper)} against what was expected."
    else:
        sizes = alike(sorted(abs(scale.shown(one)) for one in (lower, size, upper)))
        low, middle, high = (text + "%" * is_logged for text in sizes)
        sentence = f"was {middle} {'higher' if size > 0 else 'lower'} than expected ({low} to {high})"
        is_positive = min(own.actual, own.actual - size, np.nanmin(own.path[0])) > 0
        sentence += (
            f", which is {100 * abs(size) / (own.actual - size):.2g}%." if is_positive and not is_logged else "."
        )
        if len(change.window) > 1:
            sentence += f" In all, that is {_plainly(abs(own.total))} {'more' if size > 0 else 'less'}."
    now, before = own.mean_now, own.mean_before
    n_digits = 3 if abs(now - before) > 0.05 * abs(before) else 5
    means = f"It averaged {_plainly(now, n_digits)}, against {_plainly(before, n_digits)} in the normal rows."
    least = SLIGHT * max(abs(own.actual - own.normal_mean), abs(size))
    parts = [
        f"{printable(name)} by {scale.shown(part):+.3g}{'%' * is_logged}"
        for name, part in zip(change.inputs, own.explained.tolist(), strict=True)
        if abs(part) > least
    ]
    return [sentence, means + (f" The inputs alone would have moved it: {listed(parts)}." if parts else "")]


def suspect_words(change: ChangeRecord, own: Suspect) -> tuple[str, str, str]:
    """Its name, its move, and how far out it is."""
    since = "" if own.first_row is None else f" from {_time_words(change.window[own.first_row])}"
    move = "did not move" if own.direction == "none" else own.direction + since
    return printable(change.names[own.series]), move, f"{own.score:,.{int(own.score < 10)}f} times its normal extreme"


def on_other_suspects(change: ChangeRecord) -> str:
    n_unusual = sum(one.is_unusual for one in change.ranking)
    if not n_unusual:
        return NOTHING_UNUSUAL
    if n_unusual <= MOST_SUSPECTS:
        return "No other series is unusual, given the past of all."
    return f"{counted(n_unusual - MOST_SUSPECTS, 'further series is', 'further series are')} unusual too, but less so."


def on_placebos(change: ChangeRecord) -> str:
    return "".join(check.detail for check in change.checks if check.name == "placebos" and check.passed)


def change_lines(change: ChangeRecord) -> list[str]:
    lines = [*wrapped(question(change)), *wrapped(extent(change)), *next_step_lines(change.checks), ""]
    lines += _size_lines(change) if change.leads_with_sizes else _suspect_lines(change)
    lines += ["", *wrapped(" ".join([taken_out(change), *change.notes]).strip())]
    failed = failures_in_order(change.checks)
    return lines + check_lines(failed[any(check.needs_action for check in failed) :])


def _size_lines(change: ChangeRecord) -> list[str]:
    shown, lines = shown_changes(change.changes, MOST_DESCRIBED), []
    names = [printable(change.names[one.series]) for one in shown]
    width = max(map(len, names))
    for name, own in zip(names, shown, strict=True):
        first, *later = size_sentences(change, own)
        lines += wrapped(first, f"  {name:{width}}  ", " " * (min(width, 40) + 4))
        lines += [line for sentence in later for line in wrapped(sentence, " " * (min(width, 40) + 4))]
    if n_more := len(change.changes) - len(shown):
        lines.append(f"  The table sizes has {n_more:,} more.")
    level = f"The intervals have the level {100 * (1 - change.alpha):g}%."
    return [*lines, "", *wrapped(" ".join(filter(None, [level, on_placebos(change), COUNTED_TOO])))]


def _suspect_lines(change: ChangeRecord) -> list[str]:
    rows = [suspect_words(change, one) for one in shown_suspects(change.ranking, MOST_SUSPECTS)]
    widths = [max(len(row[column]) for row in rows) for column in (0, 1)]
    lines = [
        f"  {rank}  {name:{widths[0]}}  {move:{widths[1]}}  {far}" for rank, (name, move, far) in enumerate(rows, 1)
    ]
    if not change.ranking[0].is_unusual:
        return [*wrapped(f"{NOTHING_UNUSUAL} These came nearest:"), "", *lines, "", "The table sizes has each change."]
    return [*lines, "", *wrapped(f"{on_other_suspects(change)} {ONLY_SUSPECTS} The table sizes has each change.")]


OF_SIZES = (
    "A model of the normal rows says what was to be expected in the window, from the calendar, the inputs and the "
    "controls. Its intervals allow for a level that wanders or has a trend. The p-values are not adjusted."
)
OF_SUSPECTS = (
    "A series that only follows the others can still be predicted from their past. The suspects are the series that "
    "were furthest from that prediction, each measured by its own extreme in the normal rows."
)


def _own_units(change: ChangeRecord, series: int, values: Floats) -> Floats:
    return np.exp(values) if change.names[series] in change.log else values


def target_panels(change: ChangeRecord, own: TargetChange) -> list[Panel]:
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
    if own.why_none:
        return [replace(above, title=name, note=f"It has no size: {own.why_none}.", lines=above.lines[1:])]
    return [above, replace(below, shows_zero=True)]


def suspect_panel(change: ChangeRecord, own: Suspect) -> Panel:
    course = next(one for one in change.courses if one.series == own.series)
    name, (_, move, far) = short(change.names[own.series], 40), suspect_words(change, own)
    low, high = np.repeat(_own_units(change, own.series, course.normal_range)[:, None], 2, axis=1)
    lines = [
        Line(course.times[[0, -1]], (low + high) / 2, low, high, "normal range", DATA_COLOUR),
        Line(course.times, _own_units(change, own.series, course.values)),
    ]
    note = f"It {move}, and was {far}."
    return over_time(name, note, change.axis, short(name, 18), lines, [change.window_axis[own.first_row or 0]])


def change_panels(change: ChangeRecord) -> list[Panel]:
    if change.leads_with_sizes:
        first, *others = (target_panels(change, own) for own in shown_changes(change.changes, MOST_DRAWN))
        return [first[0], *(replace(own[0], note="") for own in others)] if others else first
    return [suspect_panel(change, own) for own in shown_suspects(change.ranking, MOST_DRAWN)]


def change_report(change: ChangeRecord) -> Report:
    sections = [Section("", panels=change_panels(change))]
    if len(change.changes) > 1:
        rows = []
        for own in shown_changes(change.changes, MOST_EDGES):
            name, (size, lower, upper) = change.names[own.series], own.change
            words = (
                [Scale(1, name in change.log).signed(lower, size, upper), p_text(own.p_value)]
                if not own.why_none
                else ["no size", ""]
            )
            rows.append([printable(name), *words])
        titles = ["Series", f"Change ({100 * (1 - change.alpha):g}% interval)", "p"]
        sections.append(
            Section("The change of each series", table=[titles, *rows], is_folded=not change.leads_with_sizes)
        )
    summary = _of_sizes(change) if change.leads_with_sizes else _of_suspects(change)
    method = [OF_SIZES] if change.leads_with_sizes else [OF_SUSPECTS, OF_SIZES]
    return Report(question(change), extent(change), summary, sections, method, change, change.call)


def _of_sizes(change: ChangeRecord) -> list[str]:
    shown = sorted(change.changes, key=lambda one: one.p_value)[:3]
    sentences = []
    for own in shown:
        first, *later = size_sentences(change, own)
        sentences += [f"{printable(change.names[own.series])} {first}", *later[: len(shown) == 1]]
    return [*sentences, f"{on_placebos(change)} {COUNTED_TOO}".strip()]


def _of_suspects(change: ChangeRecord) -> list[str]:
    first, *others = (suspect_words(change, one) for one in shown_suspects(change.ranking, MOST_SUSPECTS))
    sentences = [f"The first suspect is {first[0]}. It {first[1]}, and was {first[2]}."]
    if not change.ranking[0].is_unusual:
        return [NOTHING_UNUSUAL, f"The nearest was {first[0]}, at {first[2]}."]
    if others:
        sentences.append(f"Next come {listed(name for name, _, _ in others)}.")
    return [*sentences, on_other_suspects(change), ONLY_SUSPECTS]


FORMAT = "ancestreg-change"
VERSION = 2
_PLAIN = ("call", "alpha", "input_places", "control_places", "leads_with_sizes", "placebo_rows", "axis")
_RECORDS = ("changes", "ranking", "courses", "window_axis")


def json_text(change: ChangeRecord) -> str:
    own = {name: plain(getattr(change, name)) for name in (*_PLAIN, *_RECORDS)}
    return as_json(facts_state(change, FORMAT, VERSION) | own | {"times": _times_state(change.times)})


def change_of(state: dict[str, Any]) -> ChangeRecord:
    facts, window_axis = facts_of(state, VERSION), np.array(state["window_axis"], dtype=float)
    changes = [_target_change(one, facts, len(window_axis)) for one in state["changes"]]
    return ChangeRecord(
        **facts,
        **{name: state[name] for name in _PLAIN},
        changes=changes,
        ranking=[Suspect(**one) for one in state["ranking"]],
        courses=[Course(**with_arrays(one)) for one in state["courses"]],
        window_axis=window_axis,
        times=_times_of(state["times"], window_axis),
    )


def _target_change(state: dict[str, Any], facts: dict[str, Any], n_window: int) -> TargetChange:
    """The version 1 lacks the total and the means in the target's own units, which follow from the rest."""
    own: dict[str, Any] = with_arrays(state) | {name: np.nan for name, value in state.items() if value is None}
    own["placebos"] = own["placebos"].reshape(-1, 4)
    if "total" not in own:
        size, now, before = own["change"][0], own["actual"], own["normal_mean"]
        if facts["names"][own["series"]] in facts["log"]:
            size, now, before = -math.exp(now) * math.expm1(-size), math.exp(now), math.exp(before)
        own |= {"total": size * n_window, "mean_now": now, "mean_before": before}
    return TargetChange(**own)


def _times_state(times: Any) -> dict[str, Any]:
    """Dates are in UTC beside their zone, and durations are counts of their unit."""
    if times.dtype.kind == "M":
        values = np.datetime_as_string(times.to_numpy(f"datetime64[{times.unit}]"))
        return {"type": "date", "unit": times.unit, "zone": _zone_name(times), "values": values}
    if times.dtype.kind == "m":
        return {"type": "duration", "unit": times.unit, "values": times.asi8}
    is_number = times.dtype.kind in "fiu"
    return {"type": "label", "values": times.tolist() if is_number else [plain_name(time) for time in times]}


def _zone_name(times: pd.DatetimeIndex) -> str | None:
    """dateutil's zones are named by their files. "tzlocal()" would be another zone on another machine."""
    if times.tz is None:
        return None
    name = str(getattr(times.tz, "_filename", times.tz)).rpartition("zoneinfo/")[2]
    return zone_with(times, offsets_of(times), "UTC" if name.endswith(")") else name)


def _times_of(state: dict[str, Any], window_days: Floats) -> pd.Index:
    """Version 0.5.0 wrote any name for a zone. The window's days by the clock on the wall tell which one it was."""
    if state["type"] == "label":
        return pd.Index(state["values"])
    kind = "datetime64" if state["type"] == "date" else "timedelta64"
    times: Any = pd.Index(np.array(state["values"], dtype=f"{kind}[{state['unit']}]"))
    if not state.get("zone"):
        return pd.Index(times)
    times = times.tz_localize("UTC")
    window = times[: len(window_days)]
    offsets = 86_400 * window_days - window.as_unit("s").asi8
    return pd.Index(times.tz_convert(zone_with(window, offsets, state["zone"])))


if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Change(Result[ChangeRecord]):
    """How a window differs from what the normal rows led one to expect, and where that may have started."""

    window = member("window", "The times of the window's rows.")
    normal = member("normal", "The first and the last time of the normal rows.")
    targets = member("targets", "The series that were sized.")
    inputs = member("inputs", "The series that nothing else causes.")
    controls = member("controls", "The series that the change did not touch.")
    alpha = member("alpha", "The intervals have the level 1 − alpha.")

    def _named(self, places: object) -> pd.Index:
        return name_index(self.names, "")[np.asarray(places, dtype=int)]

    def _repeated(self, counts: list[int] | int) -> pd.Index:
        return self._named(np.repeat([one.series for one in self._record.changes], np.asarray(counts, dtype=int)))

    @property
    def sizes(self) -> pd.DataFrame:
        """For each target: the window's means `actual` and `expected`, and their difference `change`.

        `total` is its sum over the whole window, in the target's own units and rows. The `p_value` is not adjusted for
        the number of targets.
        """
        change, lower, upper = np.reshape([one.change for one in self._record.changes], (-1, 3)).T
        figures = [(one.actual, one.p_value, one.total) for one in self._record.changes]
        actual, p_value, total = np.reshape(figures, (-1, 3)).T
        means = {"actual": actual, "expected": actual - change, "change": change, "lower": lower, "upper": upper}
        return pd.DataFrame({"series": self._repeated(1), **means, "p_value": p_value, "total": total})

    @property
    def path(self) -> pd.DataFrame:
        """For each target and each `time` of the window: the `actual` value, and the `expected` one with its band."""
        actual, expected, margin = np.concatenate(
            [np.zeros((3, 0)), *(one.path for one in self._record.changes)], axis=1
        )
        times = self.window[np.tile(np.arange(len(self.window)), len(self._record.changes))]
        bounds = {"lower": expected - margin, "upper": expected + margin}
        names = self._repeated(len(self.window))
        return pd.DataFrame({"time": times, "series": names, "actual": actual, "expected": expected, **bounds})

    @property
    def explained(self) -> pd.DataFrame:
        """For each target and `input`: how much of the move from the normal rows to the window is due to it."""
        inputs = self._named(self._record.input_places * len(self._record.changes))
        parts = np.ravel([one.explained for one in self._record.changes])
        return pd.DataFrame(
            {"series": self._repeated(len(self._record.input_places)), "input": inputs, "explained": parts}
        )

    @property
    def suspects(self) -> pd.DataFrame:
        """All series but the controls, the likeliest origin first.

        A `score` of 1 is a series' own normal extreme. `first_time` is when it first clearly passed that, and
        `is_unusual` tells whether the score is above all that the late normal rows had.
        """
        first_rows = np.array([-1 if one.first_row is None else one.first_row for one in self._record.ranking])
        return pd.DataFrame(
            {
                "series": self._named([one.series for one in self._record.ranking]),
                "score": [one.score for one in self._record.ranking],
                "direction": [one.direction for one in self._record.ranking],
                "first_time": pd.Series(self.window[first_rows]).where(first_rows >= 0),
                "is_unusual": [one.is_unusual for one in self._record.ranking],
            }
        )

    @property
    def placebos(self) -> pd.DataFrame:
        """The same test at earlier dates, on windows of at most a tenth of the normal rows."""
        rows, change, lower, upper = np.concatenate(
            [np.zeros((0, 4)), *(one.placebos for one in self._record.changes)]
        ).T
        starts = self._record.times[len(self.window) + 2 :][np.searchsorted(self._record.placebo_rows, rows)]
        names = self._repeated([len(one.placebos) for one in self._record.changes])
        return pd.DataFrame({"series": names, "start": starts, "change": change, "lower": lower, "upper": upper})

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(change_lines(self._record))

    def plot(self) -> "Figure":
        """The targets with what was expected, and for one their difference; or the first suspects in their range."""
        return drawn(Sheet(change_panels(self._record)))

    def to_html(self, path: FilePath = None) -> str | None:
        """A report in one file, with no script and nothing to fetch. It is returned, or written to `path`."""
        return text_or_file(page(change_report(self._record)), path)

    def to_csv(self, path: FilePath = None) -> str | None:
        """`sizes` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(csv_text(self.sizes), path)

    def to_json(self, path: FilePath = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(json_text(self._record), path)

    def _repr_html_(self) -> str:
        return short_form(change_report(self._record), self.summary())
