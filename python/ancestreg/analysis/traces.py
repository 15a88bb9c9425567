"""The outcomes over time, beside what their inputs explain. A result keeps these few points for its plots."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..data.adjustments.calendar_terms import Calendar
from ..data.tables.series import CheckedSeries
from .arguments import Knowledge
from .contributions import Rows, parts_at
from .findings import FEWEST_IN_A_MEAN, MOST_PANELS, Estimate, Pair, Trace, means_of
from .grades import Grades
from .input_sizes import InputSizes
from .prepared import Prepared

# A plot has room for so many panels, and for about so many points across.
MOST_POINTS = 800
MOST_WITH_PARTS = 3  # outcomes, which is as many as a report shows


def traces_of(
    prepared: Prepared,
    knowledge: Knowledge,
    grades: Grades,
    sizes: InputSizes | None,
    rows: Rows,
    estimates: dict[Pair, Estimate],
) -> list[Trace]:
    """Of the wanted outcomes that have the best evidence for a cause. Of long data they show a sample of the rows."""
    wanted = np.flatnonzero(knowledge.targets & ~knowledge.inputs)
    best_first = wanted[np.argsort(-grades.grade[wanted].max(axis=1), kind="stable")]
    traces = {outcome: _trace(prepared, outcome, sizes) for outcome in np.sort(best_first[:MOST_PANELS]).tolist()}
    for outcome in best_first[:MOST_WITH_PARTS].tolist() if sizes else ():
        edges = {
            pair: own
            for pair, own in estimates.items()
            if pair[0] == outcome and own.contribution and grades.grade[pair]
        }
        if edges and sizes:
            grid = sizes.rows.sample
            sampled, actual = grid.rows[grid.is_row], grid.values[grid.is_row, outcome]
            _, _, (_, *parts) = _points(
                prepared.given, sampled, [actual, *np.hstack(list(parts_at(rows, edges, sampled)))]
            )
            traces[outcome] = replace(
                traces[outcome], sources=np.array(list(edges), dtype=float)[:, 1], parts=np.array(parts)
            )
    return list(traces.values())


def _trace(prepared: Prepared, outcome: int, sizes: InputSizes | None) -> Trace:
    if sizes is None or outcome not in sizes.fits:
        times, axis, (actual,) = _points(prepared.given, prepared.raw.rows, [prepared.raw.values[:, outcome]])
        return Trace(outcome, times, axis, actual)
    grid, fit = sizes.rows.sample, sizes.fits[outcome]
    actual = grid.values[:, [outcome]]
    weights = np.isfinite(actual[:, 0]).astype(float)
    explained = fit.sampled_explained[:, : len(sizes.models.inputs)].sum(axis=1, keepdims=True)
    explained = explained + grid.steps.means(np.nan_to_num(actual) - explained, weights)
    around_the_mean = actual - grid.steps.means(np.nan_to_num(actual), weights)
    share = 1 - np.nansum((actual - explained) ** 2) / np.nansum(around_the_mean**2)
    in_units = [sizes.in_units(one[grid.is_row, 0], outcome) for one in (actual, explained)]
    times, axis, (actual, explained) = _points(prepared.given, grid.rows[grid.is_row], in_units)
    return Trace(outcome, times, axis, actual, explained, max(float(share), 0.0))


def _points(series: CheckedSeries, rows: Ints, columns: list[Floats]) -> tuple[Floats, str, list[Floats]]:
    """The times of a plot's points, what those count, and each column's values there.

    Several recordings may be persons, so each of their points is a mean over ten rows or more. The rows are taken in
    the order of their steps since each recording began, so that such a mean is across the persons.
    """
    layout = series.source.layout
    if layout.n_recordings == 1:
        times, axis = time_axis(series, rows)
        return thinned(times), axis, [thinned(column) for column in columns]
    recording, position = layout.locate(rows)
    age = position - layout.locate(layout.first_rows)[1][recording]
    known = np.flatnonzero(np.isfinite(columns[0]))
    by_age = known[np.argsort(age[known], kind="stable")]
    rows_in_a_point = max(FEWEST_IN_A_MEAN, len(np.unique(recording)), -(-len(known) // MOST_POINTS))
    ages, *values = (means_of(one[by_age], rows_in_a_point) for one in (age.astype(float), *columns))
    return ages, "steps since the start, on average over the recordings", values


def time_axis(series: CheckedSeries, rows: Ints) -> tuple[Floats, str]:
    """The rows' times as numbers, and what these count."""
    calendar = Calendar.of(series)
    if calendar.time_at is not None:
        return calendar.moments(rows).days, "date"
    times = series.times(rows)
    if times.nlevels == 1 and times.dtype.kind in "fiu":
        return times.to_numpy(dtype=float), "row" if times.name is None else str(times.name)
    return rows + 1.0, "row"


def thinned(values: Floats) -> Floats:
    """The means over equal stretches of the rows. A stretch without any value is missing."""
    firsts = np.arange(0, len(values), -(-len(values) // MOST_POINTS))
    counts = np.add.reduceat(np.isfinite(values).astype(float), firsts)
    return np.asarray(np.add.reduceat(np.nan_to_num(values), firsts) / np.where(counts > 0, counts, np.nan))
