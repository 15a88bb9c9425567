"""The outcomes over time, beside what their inputs explain. A result keeps these few points for its plots."""

import numpy as np

from ..adjustments.calendar_terms import Calendar
from ..basics.arrays import Floats, Ints
from ..data.series import CheckedSeries
from .findings import Trace
from .grades import Grades
from .input_sizes import InputSizes
from .knowledge import Knowledge
from .prepared import Prepared

# A plot has room for so many panels, and for about so many points across.
MOST_TRACES, MOST_POINTS = 12, 800


def traces_of(prepared: Prepared, knowledge: Knowledge, grades: Grades, sizes: InputSizes | None) -> list[Trace]:
    """Of the wanted outcomes that have the best evidence for a cause. Of long data they show a sample of the rows."""
    wanted = np.flatnonzero(knowledge.targets & ~knowledge.inputs)
    best_first = wanted[np.argsort(-grades.grade[wanted].max(axis=1), kind="stable")]
    return [_trace(prepared, int(outcome), sizes) for outcome in np.sort(best_first[:MOST_TRACES])]


def _trace(prepared: Prepared, outcome: int, sizes: InputSizes | None) -> Trace:
    if sizes is None or outcome not in sizes.fits:
        times, axis = time_axis(prepared.given, prepared.raw.rows)
        return Trace(outcome, thinned(times), axis, thinned(prepared.raw.values[:, outcome]))
    grid, fit = sizes.rows.sample, sizes.fits[outcome]
    actual = grid.values[:, [outcome]]
    weights = np.isfinite(actual[:, 0]).astype(float)
    explained = fit.sampled_explained.sum(axis=1, keepdims=True)
    explained = explained + grid.steps.means(np.nan_to_num(actual) - explained, weights)
    around_the_mean = actual - grid.steps.means(np.nan_to_num(actual), weights)
    share = 1 - np.nansum((actual - explained) ** 2) / np.nansum(around_the_mean**2)

    times, axis = time_axis(prepared.given, grid.rows[grid.is_row])
    in_units = [thinned(sizes.in_units(one[grid.is_row, 0], outcome)) for one in (actual, explained)]
    return Trace(outcome, thinned(times), axis, in_units[0], in_units[1], max(float(share), 0.0))


def time_axis(series: CheckedSeries, rows: Ints) -> tuple[Floats, str]:
    """The rows' times as numbers, and what these count. Several recordings stand one after another."""
    calendar = Calendar.of(series)
    if series.source.layout.n_recordings > 1:
        return rows + 1.0, "row, one recording after another"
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
