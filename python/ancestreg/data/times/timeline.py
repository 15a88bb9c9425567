"""Put rows in the order of their recording and time, and find the gaps."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...base.arrays import Flags, Floats, Ints
from ...base.blocks import Layout
from ...base.errors import DataError
from ...base.labels import key_numbers
from ...base.means import Keys
from ...base.p_values import FEWEST_CLUSTERS
from ...base.phrases import argument, counted, quoted, setting
from .calendar import (
    DIARY_DAY,
    Clock,
    Spacing,
    clock_of_step,
    has_zone_database,
    seasons_of,
    spacing_of,
    ticks,
    undo_clock_change,
)
from .dates import Times
from .names import part_of
from .steps import step_of, usual_distance

# The name of a check that fails, and its words.
Caveat: TypeAlias = tuple[str, str]


@dataclass(frozen=True)
class Timeline:
    layout: Layout
    order: Ints | None = None  # the user's row for each of the kernel's; None if they are the same
    notes: list[str] = field(default_factory=list)
    caveats: list[Caveat] = field(default_factory=list)
    time_at: Callable[[Ints], pd.Index] | None = None  # of the kernel's rows; None if the data have no time
    clock: Clock = field(default_factory=Clock)
    recording_names: list[Any] | None = None
    unsorted: tuple[pd.Index | None, Ints | None] | None = (
        None  # the times and recordings of rows that will be averaged
    )


def even_timeline(n_rows: int, ends: pd.Index, time_at: Callable[[Ints], pd.Index] | None = None) -> Timeline:
    """For evenly spaced times, of which `ends` has the first and the last."""
    first, last = ticks(ends)
    step = (last - first) / max(n_rows - 1, 1)

    def between_ends(rows: Ints) -> pd.Index:
        exact = (ends[1] - ends[0]) // max(n_rows - 1, 1) if ends.dtype.kind != "f" else step
        return pd.Index(ends[0] + pd.Index(rows) * exact, name=ends.name)

    return Timeline(
        Layout.unbroken(n_rows),
        time_at=time_at or between_ends,
        clock=_with_years(clock_of_step(ends, step), ends, step),
    )


def _with_years(clock: Clock, times: pd.Index, step: float) -> Clock:
    is_yearly = times.dtype.kind in "fiu" and part_of(times.name) == "year" and step == 1
    return Clock(1, "year") if is_yearly else clock


def recording_numbers(columns: Sequence[pd.Index], names: Sequence[Hashable]) -> tuple[Ints, list[Caveat]]:
    caveats = []
    for groups, name in zip(columns, names, strict=True):
        codes, labels = pd.factorize(groups)
        if (codes < 0).any():
            raise DataError(
                f"The groups column {quoted(name)} has no value in row {int(np.argmin(codes)) + 1}. "
                "Fill it in, or drop the row."
            )
        seen: dict[str, str] = {}
        for label in () if labels.dtype.kind in "fiubmM" else map(str, labels):
            if (other := seen.setdefault("".join(label.casefold().split()), label)) != label:
                detail = (
                    f"The labels {quoted(other)} and {quoted(label)} in {quoted(name)} differ only in case or spaces, "
                    "but were taken as two recordings. If they are one, write them alike."
                )
                caveats = [("groups", detail)]
    return key_numbers(columns, len(columns[0])), caveats


def sort_rows(
    times: Times, recording: Ints | None, place: Callable[[int], str] | None = None
) -> tuple[Ints, pd.Index, list[str], int | None]:
    """The order of the rows, their times in it, notes, and a row whose time is likely a slip."""
    numbers = np.zeros(len(times.values), dtype=np.int64) if recording is None else recording
    order, values, notes, stray = np.argsort(numbers, kind="stable"), times.values, [], None
    inside = np.diff(numbers[order]) == 0
    values = values if recording is None else values[order]
    if (zoned := undo_clock_change(values)) is not None:
        values = zoned
        notes.append("A change of the clock was recognised, and is not a gap.")
    backwards = np.diff(ticks(values))[inside] < 0
    if backwards.any():
        by_time = np.lexsort((ticks(values), numbers[order]))
        stray = _stray(ticks(values), order)
        order, values = order[by_time], values[by_time]
        disorder = "newest first" if backwards.all() else "out of order"
        notes.append(f"The rows were {disorder}, and were put in time order.")
    repeats = inside & (np.diff(ticks(values)) == 0)
    if repeats.any():
        first = int(np.argmax(repeats))
        time = values[first] if times.label is None else tuple(np.asarray(times.label[order[first]]).tolist())
        one, other = order[first : first + 2]
        averaging = averaging_advice(values, numbers[order]) if times.label is None else "Otherwise drop the repeats."
        as_they_stand = "" if backwards.any() else f" {advice_on_rough_times()}"
        where = f"{place(one)} and {place(other)}" if place else f"rows {one + 1} and {other + 1}"
        raise DataError(
            f"The time {time_text(time)} is repeated{' within one recording' * (recording is not None)} "
            f"({where}). If the table holds several recordings or subjects, name "
            f"the column that tells them apart in {argument('groups')}. If it takes several columns to tell the time, "
            f"name all of them in {argument('time')}. {averaging}{as_they_stand}" + _zone_hint(values)
        )
    return order, values, notes, stray


def advice_on_rough_times() -> str:
    return f"If the rows are evenly spaced and the time is only too rough to tell, set {setting('time', False)}."


def averaging_advice(times: pd.Index, recording: Ints | None) -> str:
    step = setting("every", step_of(usual_distance(times, recording), times))
    return (
        f"To average the repeated rows, set {step}. If each row is an event, name its columns in {argument('sums')} "
        "too."
    )


def _zone_hint(times: pd.Index) -> str:
    if isinstance(times, pd.DatetimeIndex) and not has_zone_database():
        return " If the clock was put back there, install the Python package tzdata, which has the rules for that."
    return ""


def time_text(time: object) -> str:
    return str(time).removesuffix(" 00:00:00")


def stray_words(time: object, where: str) -> str:
    return (
        f"The time {time_text(time)} in {where} is far from all others, so that row was moved to one end. "
        "Correct it if it is a slip."
    )


def _stray(numbers: Ints | Floats, order: Ints) -> int | None:
    """The earliest or the latest time, if it stands between other rows and is far from all of them."""
    ordered = np.sort(numbers).astype(float)
    at_the_start = (numbers.argmin(), ordered[1] - ordered[0])
    at_the_end = (numbers.argmax(), ordered[-1] - ordered[-2])
    span_of_the_others = ordered[-2] - ordered[1]
    for place, apart in (at_the_start, at_the_end):
        stands_between = 0 < place < len(numbers) - 1
        is_far = apart > span_of_the_others / 2 > 0
        if len(numbers) > 20 and stands_between and is_far:
            return int(order[place])
    return None


def runs_evenly(times: pd.Index) -> bool:
    apart = np.diff(ticks(times))
    return not len(apart) or bool(apart[0] > 0 and (apart == apart[0]).all())


def arrange(n_rows: int, times: Times | None, recording: Ints | None, period: int = 1) -> Timeline:
    """The rows in the order of their recording and time, cut into stretches. `period` is the number of seasons."""
    if n_rows < 2 or (recording is None and times is None):
        return Timeline(Layout.unbroken(n_rows))
    is_plain = times is not None and times.label is None and getattr(times.values, "tz", None) is None
    if times is not None and is_plain and recording is None and period == 1 and runs_evenly(times.values):
        return even_timeline(n_rows, times.values[[0, -1]], times.values.take)
    numbers = np.zeros(n_rows, dtype=np.int64) if recording is None else recording
    if times is None:
        order: Ints = np.argsort(numbers, kind="stable")
        no_time = Spacing(np.zeros(n_rows), np.ones(n_rows - 1, dtype=np.int64))
        return Timeline(Layout.of_rows(numbers[order], _positions(no_time, numbers[order])), _if_moved(order))

    order, values, notes, stray = sort_rows(times, recording)
    numbers = numbers[order]
    inside = np.diff(numbers) == 0
    spacing = (
        spacing_of(values, inside) if inside.any() else Spacing(np.zeros(n_rows), np.ones(n_rows - 1, dtype=np.int64))
    )
    notes += _spacing_notes(spacing, inside, has_true_steps=times.cycle is None)
    caveats = [] if spacing.even else [("uneven times", _uneven_words(values, numbers))]
    if stray is not None:
        caveats.append(("time order", stray_words(times.values[stray], f"row {stray + 1}")))

    position = _positions(spacing, numbers)
    layout = Layout.of_rows(numbers, position)
    if spacing.even and inside.any() and period > 1:
        layout = _with_seasons(layout, position, _seasons(times, order, inside, period), period)
    elif spacing.even and spacing.note:  # a trading calendar, whose weeks the search for a seasonality must see
        layout = replace(layout, calendar=Layout.of_numbers(np.rint(spacing.place).astype(np.int64)))
    elif spacing.clock.periods.get("day") and isinstance(values, pd.DatetimeIndex):
        local = values.tz_localize(None) if times.local is None else times.local[order]
        layout = _with_local_clock(layout, position, local, spacing.clock)
    clock = _with_years(spacing.clock, values, spacing.unit)
    if times.cycle is not None and spacing.even:  # the last column counts the prompts of a day
        clock = Clock(periods={DIARY_DAY: int(times.cycle.max()) + 2})
    labels = values if times.label is None else times.label[order]
    return Timeline(layout, _if_moved(order), notes, caveats, labels.take, clock)


def _uneven_words(times: pd.Index, recording: Ints) -> str:
    return (
        "The times are not evenly spaced, so one lag spans more time in some rows than in others, which can make false "
        f"edges. Set {setting('every', step_of(usual_distance(times, recording, 0.75), times))} to average over "
        f"regular steps, or give the number of each planned reading in {argument('time')}."
    )


def _with_local_clock(layout: Layout, position: Ints, local: pd.DatetimeIndex, clock: Clock) -> Layout:
    """People live by the clock on the wall, which summer time and the recordings' zones set apart from the steps."""
    steps = np.rint((local - local[0]) / pd.Timedelta(days=1) * clock.periods["day"]).to_numpy(dtype=np.int64)
    return replace(layout, calendar=Layout.of_numbers(steps + position[0])) if np.ptp(steps - position) else layout


def _if_moved(order: Ints) -> Ints | None:
    return order if (np.diff(order) != 1).any() else None


def _spacing_notes(spacing: Spacing, inside: Flags, has_true_steps: bool) -> list[str]:
    notes = [spacing.note] if spacing.note else []
    skipped = spacing.steps[inside] - 1
    if skipped.any():
        gaps = counted(int(np.count_nonzero(skipped)), "gap")
        if spacing.even and has_true_steps:
            notes.append(f"The times skip {counted(int(skipped.sum()), 'step')}, in {gaps}.")
        else:
            notes.append(f"The times have {gaps}.")
    return notes


def _positions(spacing: Spacing, recording: Ints) -> Ints:
    """In steps. Each recording starts at its own place on the common grid, so that the seasons of all agree."""
    inside = np.diff(recording) == 0
    walked = np.concatenate([[0], np.cumsum(np.where(inside, spacing.steps, 1))])
    first_rows = np.flatnonzero(np.concatenate([[True], ~inside]))
    starts = np.rint(spacing.place[first_rows]).astype(np.int64)
    return np.asarray(walked + (starts - walked[first_rows])[recording])


def _with_seasons(layout: Layout, position: Ints, seasons: Ints | None, period: int) -> Layout:
    """With a calendar, if holidays or the clock make the seasons slip against the positions."""
    slip = None if seasons is None else (seasons - position) % period
    if slip is None or not np.ptp(slip):
        return layout
    # Counted on, so that rows whose seasons follow each other make one stretch.
    return replace(layout, calendar=Layout.of_numbers(position + slip))


def _seasons(times: Times, order: Ints, inside: Flags, period: int) -> Ints | None:
    if times.cycle is not None:
        return times.cycle[order] if times.cycle.max() + 1 == period else None
    local = times.values if times.local is None else times.local
    if isinstance(local, pd.TimedeltaIndex):
        return seasons_of(pd.Timestamp(0) + local[order], inside, period) if period not in (52, 365, 366) else None
    return seasons_of(local.tz_localize(None)[order], inside, period) if isinstance(local, pd.DatetimeIndex) else None


def times_to_average(times: Times | None) -> pd.Index | None:
    """An hour that the local clock repeats is two hours, and their rows are not averaged together."""
    if times is None:
        return None
    zoned = undo_clock_change(times.values) if times.values.has_duplicates else None
    return times.values if zoned is None else zoned


def shared_times(timeline: Timeline) -> tuple[Keys, list[Caveat]]:
    layout = timeline.layout
    if layout.n_recordings < 2:
        raise DataError(
            f"time_effects needs several recordings that share their times. Name their column in {argument('groups')}."
        )
    if timeline.time_at is not None:
        codes = pd.factorize(timeline.time_at(np.arange(layout.n_rows)), sort=True)[0]
    else:
        recording, codes = layout.locate(np.arange(layout.n_rows))
        if np.ptp(np.bincount(recording)):
            raise DataError(
                "The recordings differ in length, so time_effects cannot tell their times. Name them in "
                f"{argument('time')}."
            )
    sharing = np.bincount(codes)
    if sharing.max() < 2:
        raise DataError("time_effects needs recordings that share their times, and these share none. Leave it out.")
    typical, caveats = int(np.median(sharing[codes])), []
    if typical < FEWEST_CLUSTERS:
        detail = (
            f"Only about {typical} recordings share a time, so taking out their mean ties them to each other and "
            f"can make the p-values too small. time_effects needs about {FEWEST_CLUSTERS}; with fewer, lower the level."
        )
        caveats.append(("time effects", detail))
    return Keys(Layout.of_numbers(codes), len(sharing)), caveats
