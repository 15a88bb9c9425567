"""Average the rows over the steps of `every`, or add them up, a few rows at a time.

Each series' mean is over the values that it has in the step, so series on different clocks come to share their rows.
That can go wrong in one way. If the steps are unevenly filled, as a day is that lacks its night hours, then all series
that follow the clock move together for that reason alone. `uneven_filling` measures the correlation that this makes.

A column in `sums` is a meter if its values come at even times, and then a step that lacks some of them is a gap.
Otherwise each value is an event, and a step without any counts 0.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ...base.arguments import one_or_many, positions_of
from ...base.arrays import AT_A_TIME, Flags, Floats, Ints
from ...base.errors import DataError
from ...base.passes import LocalSource
from ...base.phrases import argument, names_listed, quoted, setting
from ...base.sample import Sample
from ..times.calendar import SECONDS
from ..times.dates import Times
from ..times.steps import FEWEST_STEPS, Steps, distances, mostly_equal, step_of, steps_of, usual_distance
from ..times.timeline import Caveat, arrange, time_text
from .roles import DataArguments
from .series import CheckedSeries


def step_values(read: Callable[[int, int], Any], times: pd.Index | None, steps: Steps, is_summed: Flags) -> Floats:
    """As step × column. Each mean is over the values that the column has there, and is missing if it has none."""
    shape, summed = (len(steps.recording), len(is_summed)), np.flatnonzero(is_summed)
    totals, counts = np.zeros(shape), np.zeros(shape, dtype=np.int32)
    rows_at_a_time, has_value = max(AT_A_TIME // shape[1], 1), []
    for low in range(0, len(steps.of_row), rows_at_a_time):
        of_row = steps.of_row[low : low + rows_at_a_time]
        values = np.asarray(read(low, low + len(of_row)), dtype=float)
        first, own = of_row.min(), slice(of_row.min(), of_row.max() + 1)
        has_value.append(~np.isnan(values[:, summed]))
        for place, column in enumerate(values.T):
            is_known = ~np.isnan(column)
            totals[own, place] += np.bincount(of_row - first, np.where(is_known, column, 0))
            counts[own, place] += np.bincount(of_row - first, is_known).astype(np.int32)
    for place, is_known in zip(summed.tolist(), np.concatenate(has_value).T, strict=True):
        if times is None or _is_even(times[is_known], steps.recording[steps.of_row[is_known]]):
            rates = counts[:, place] / steps.lengths
            usual_rate = np.quantile(rates[rates > 0], 0.75, method="higher") if rates.any() else 1
            totals[counts[:, place] < np.maximum(np.rint(usual_rate * steps.lengths), 1), place] = np.nan
    with np.errstate(invalid="ignore"):
        return np.divide(totals, counts, out=totals, where=~is_summed)


def _is_even(times: pd.Index, recording: Ints) -> bool:
    apart = distances(times, recording)
    return len(apart) > 0 and mostly_equal(apart, float(np.median(apart)))


def summed_columns(sums: Any, columns: Sequence[Hashable]) -> Flags:
    return np.isin(np.arange(len(columns)), [] if sums is None else positions_of(sums, columns, "column in sums"))


def refuse_a_log_of_events(values: Floats, times: pd.Index | None, recording: Ints, names: Sequence[Hashable]) -> None:
    """In a log each row has a value other than 0 for one series alone, at times that follow no clock.

    Its means would say how large the events are, or which share each kind has, and not how many there are. Sensors on
    clocks of their own have no zeros, and more than one value each.
    """
    is_set = np.nan_to_num(values) != 0
    if times is None or len(names) < 2 or not (is_set.sum(axis=1) == 1).all():
        return
    is_counted = (np.fmax.reduce(values) == np.fmin.reduce(values)) | (values == 0).any(axis=0)
    if is_counted.all() and not _is_even(times, recording):
        raise DataError(
            f"Each row seems to be one event of {names_listed(names)}. To count them in regular steps, set "
            f"{argument('every')} to a step, and name those columns in {argument('sums')}."
        )


def labels_of_steps(labels: Any, step_of_row: Ints, n_steps: int) -> pd.Series:
    """The label that all rows of a step share. A step whose rows have several belongs to no group."""
    by_step = pd.Series(np.asarray(labels)).groupby(step_of_row)
    return by_step.first().where(by_step.nunique() == 1).reindex(range(n_steps))


def note_on(every: float | str, sums: Any = None) -> str:
    added = "" if sums is None else f", and added up in {names_listed(one_or_many(sums))}"
    return f"The rows were averaged over steps of {every if isinstance(every, str) else f'{every:g}'}{added}."


def averaged(series: CheckedSeries, arguments: DataArguments) -> CheckedSeries:
    """The series have their rows as they were given, in no order."""
    timeline, layout, every = series.timeline, series.source.layout, arguments.every
    assert every is not None
    rows = np.arange(layout.n_rows)
    times, recording = timeline.unsorted or (timeline.time_at(rows) if timeline.time_at else None, None)
    steps = steps_of(every, times, layout.locate(rows)[0] if recording is None else recording)

    def read(low: int, high: int) -> Any:
        return series.source.read([(low, high)])

    is_summed = summed_columns(arguments.sums, series.columns)
    means = step_values(read, times, steps, is_summed)
    for place, name in enumerate(series.columns):
        if name == arguments.by_name and name in series.covariates:
            low_rows = range(0, layout.n_rows, AT_A_TIME)
            parts = [np.asarray(read(low, min(low + AT_A_TIME, layout.n_rows)))[:, place] for low in low_rows]
            means[:, place] = labels_of_steps(np.concatenate(parts), steps.of_row, len(means))
    several = steps.recording if steps.recording[-1] else None
    new = arrange(len(means), None if steps.times is None else Times(steps.times), several, arguments.period)
    of_filling = [] if is_summed.any() else uneven_filling(read, times, steps, means, series.names)
    new = replace(
        new,
        notes=[
            *timeline.notes,
            note_on(every, arguments.sums),
            *(f"{note}." for note in note_on_weekends(steps)),
            *new.notes,
        ],
        caveats=timeline.caveats + of_filling + new.caveats,
        recording_names=timeline.recording_names,
    )

    def describe(row: int) -> str:
        return f"the mean number {row + 1}" if steps.times is None else f"the mean at {time_text(steps.times[row])}"

    rows_in_a_mean = dict.fromkeys(compress(series.columns, ~is_summed), steps.rows_per_step)
    return replace(
        series,
        source=LocalSource(means, new.layout),
        timeline=new,
        describe_row=describe,
        row_labels=None,
        rows_in_a_mean=rows_in_a_mean,
    )


def advice_on_clocks(series: CheckedSeries, sample: Sample) -> str:
    """A sentence for series that are rarely measured in the same row; or nothing."""
    recording = sample.source.layout.locate(np.arange(len(sample.rows)))[0]
    times = series.times(sample.rows) if series.timeline.time_at else None
    if times is None or times.nlevels > 1:
        times, stamps = None, pd.Index(sample.rows)
    else:
        stamps = times
    has_value = ~np.isnan(sample.values[:, : len(series.names)].T)
    distances = [usual_distance(stamps[own], recording[own], 0.75) if own.sum() > 2 else 0 for own in has_value]
    slowest = int(np.argmax(distances))
    # A series that has a few values here and there is sparse, and has no clock of its own.
    rarest = int(has_value.sum(axis=1).argmin())
    n_values = has_value[rarest].sum()
    covered = n_values * distances[rarest] / (len(stamps) * usual_distance(stamps, recording, 0.25))
    is_sparse = (
        has_value.any(axis=0).all()
        and has_value.mean(axis=1).max() > 0.9
        and (n_values < FEWEST_STEPS or covered < 0.5)
    )
    if (
        is_sparse
        or has_value.all(axis=0).sum() > 0.5 * has_value.any(axis=0).sum()
        or usual_distance(stamps, recording, 0.25) >= distances[slowest]
    ):
        return ""
    return (
        "The series are measured at different times, or are stamped a little apart, and "
        f"{quoted(series.names[slowest])} has the longest steps. Set "
        f"{setting('every', step_of(distances[slowest], times))} to average all over common steps."
    )


# The correlation that the filling gives two series, in its standard errors, from which it can make an edge.
LARGEST_Z = 1.2


def uneven_filling(
    read: Callable[[int, int], Any], times: pd.Index | None, steps: Steps, means: Floats, names: Sequence[Hashable]
) -> list[Caveat]:
    """A day without its night hours is warm, and a month with five weekends is quiet, in all series at once.

    The first and the last step are often partly filled, and two rows make no edge.
    """
    if not isinstance(times, pd.DatetimeIndex) or steps.times is None or len(names) < 2:
        return []
    n_rows = min(len(times), AT_A_TIME // len(names))
    values = np.asarray(read(0, n_rows), dtype=float)[:, : len(names)]
    step_of_row, length = steps.of_row[:n_rows], usual_distance(steps.times, steps.recording)
    cycles = {
        "hours": (times.hour, length > 1.5 * SECONDS["hour"]),
        "weekdays": (times.day_of_week, length > 8 * SECONDS["day"]),
    }
    for kind, (keys, is_within_a_step) in cycles.items():
        if not is_within_a_step:
            continue
        deviations = pd.DataFrame(values - means[step_of_row, : len(names)])
        profile = deviations.groupby(np.asarray(keys[:n_rows])).transform("mean").where(deviations.notna())
        owed = profile.groupby(step_of_row).mean().iloc[1:-1]
        if (
            kind == "hours" and length < SECONDS["day"]
        ):  # what recurs each day is a seasonality, which is taken out later
            owed -= owed.groupby(np.asarray(steps.times.hour)[owed.index]).transform("median")
        noise = pd.DataFrame(means[owed.index, : len(names)]).diff().std() / np.sqrt(2)
        scaled = ((owed - owed.mean()) / noise.where(noise > 0)).fillna(0).to_numpy()
        z_values = np.abs(np.triu(scaled.T @ scaled, 1)) / np.sqrt(max(len(scaled), 1))
        if z_values.max() > LARGEST_Z:
            pair = names_listed(names[place] for place in np.unravel_index(z_values.argmax(), z_values.shape))
            return [("uneven steps", _words(kind, pair))]
    return []


def _words(kind: str, pair: str) -> str:
    if kind == "hours":
        return (
            f"The steps of {argument('every')} are unevenly filled: some lack hours of the day, and {pair} both follow "
            "the time of day. So their means move together, which makes false edges. Leave out all rows of the partly "
            f"filled steps, or analyse the rows without {argument('every')}."
        )
    return (
        f"The steps of {argument('every')} are unevenly filled: they differ in their share of each weekday, and {pair} "
        f"both follow the week. So their means move together, which makes false edges. Set {setting('every', '4W')}, "
        "or another step of whole weeks."
    )


def note_on_weekends(steps: Steps) -> list[str]:
    """Daily steps give trading days an empty Saturday and Sunday."""
    times = steps.times
    if not isinstance(times, pd.DatetimeIndex) or usual_distance(times, steps.recording) != SECONDS["day"]:
        return []
    is_weekend = np.asarray(times.day_of_week >= 5)
    if not is_weekend.any() or is_weekend[steps.of_row].any():
        return []
    return [f"No row falls on a weekend, so each weekend is a gap; {setting('every', 'B')} counts working days alone"]
