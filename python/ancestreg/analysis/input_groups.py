"""An input's effect in groups of the rows: the edges that only groups show, and the search for effects that change."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from ..base.arrays import Flags, Ints
from ..base.p_values import holm
from ..base.phrases import argument, setting
from ..data.times.timeline import time_text
from ..outcome.filters import Filter
from ..outcome.grid import GridSource
from ..outcome.search import FEW_CHANGES, Search, Wanted, n_changes
from ..outcome.split import GroupColumns, p_differs, split
from .checks.inputs import Comparison
from .findings import Estimate, Pair
from .input_edges import InputEdges
from .input_sizes import MOST_SEARCHED, InputSizes, first_model, is_clustered, with_constants
from .prepared import Prepared

GROUPS_SHARE = 0.3  # of alpha, for the edges that only the groups show
# No shape is known before the edge is, so the tests take the first one, three and all six of these filters.
FILTERS, TRIED = (Filter(0), Filter(1), Filter(2), Filter(3, 2), Filter(5, 4), Filter(9, 8)), (1, 3, 6)
ROWS_PER_COEFFICIENT = 8  # in the smallest group; with fewer, a robust test rejects too often
FEWEST_ROWS, TWO_YEARS = 90, pd.Timedelta(days=700)  # to look for a change at all, and for one with the seasons


def with_group_tests(edges: InputEdges, prepared: Prepared, tested: Flags) -> InputEdges:
    """An effect that differs between the groups is not zero in all of them, even if its average is."""
    groups, table, inputs = prepared.given.groups, edges.table, list(edges.model.inputs)
    if groups is None:
        return edges
    covariates = list(edges.model.covariates)
    rows = GridSource(table.source, table.centre, table.spread, [*inputs, *covariates], groups)
    grid, p_values = rows.sample, np.ones(tested.shape)
    fewest_rows = np.bincount(grid.group[grid.is_row & (grid.group >= 0)]).min()
    tried = [count for count in TRIED if count == 1 or count * ROWS_PER_COEFFICIENT <= fewest_rows]
    for outcome in sorted({outcome for outcome, _ in edges.tests}):
        search = Search(grid, with_constants(first_model(rows, outcome, inputs, covariates, edges.terms), rows))
        search.run([Wanted(column, is_searched=False) for column in inputs], may_drop=lambda _: False)
        for place, cause in enumerate(inputs):
            columns = GroupColumns.of(grid.filled[:, [cause]], FILTERS, grid.steps, grid.group)
            sets = [columns.first(count) for count in tried]
            p_values[outcome, cause] = p_differs(search, search.others(place), sets, is_clustered(prepared))
    either = np.minimum(edges.p_values / (1 - GROUPS_SHARE), holm(p_values, tested) / GROUPS_SHARE)
    return replace(
        edges, p_values=np.minimum(either, 1), of_groups={pair: float(p_values[pair]) for pair in edges.tests}
    )


def comparisons(sizes: InputSizes, estimates: dict[Pair, Estimate]) -> Iterator[Comparison]:
    """An edge keeps its response, and each group gets a factor for it. Any other pair gets its first three lags."""
    grid, names = sizes.rows.sample, sizes.prepared.given.names
    if sizes.prepared.given.groups or len(grid.rows) < FEWEST_ROWS or sizes.prepared.panel:
        return
    ways = list(_ways_to_split(sizes))
    for outcome in sorted({outcome for outcome, _ in estimates}):
        fit = sizes.fits[outcome]
        if not len(fit.model.noise):  # a step test, whose errors are no guide
            continue
        search = Search(grid, fit.model)
        for place, transfer in enumerate(fit.model.transfers[:MOST_SEARCHED]):
            cause = transfer.column
            if (outcome, cause) not in estimates or n_changes(grid, cause) < 2 * FEW_CHANGES:
                continue
            own, others = estimates[outcome, cause], search.others(place)
            if sizes.is_edge[outcome, cause]:
                columns_by = partial(GroupColumns.of_the_response, fit, place)
                unit = 1 if own.ranges else own.response.estimate[own.horizon]
            else:
                columns_by = partial(GroupColumns.of, grid.filled[:, [cause]], FILTERS[:3], grid.steps)
                unit = sizes.rows.spread[outcome] / sizes.rows.spread[cause]
            for group, labels, remedy in ways:
                if unit and (found := split(search, others, columns_by(group))):
                    in_units = replace(found, sizes=unit * found.sizes, covariance=unit**2 * found.covariance)
                    yield Comparison(names[cause], names[outcome], in_units, labels, remedy, bool(own.ranges))


def _ways_to_split(sizes: InputSizes) -> Iterator[tuple[Ints, list[str], str]]:
    """Each with the group of each step, the groups in words, and the `by` that makes them."""
    times = sizes.prepared.given.times(sizes.rows.sample.rows)
    if times.nlevels > 1 or not times.is_monotonic_increasing or times.dtype.kind not in "Mfiu":
        return
    yield _stretches(times, 2)
    if times.dtype.kind == "M" and times[-1] - times[0] >= TWO_YEARS:
        quarters = pd.DatetimeIndex(times).quarter.to_numpy() - 1
        yield quarters, [f"in quarter {number}" for number in range(1, 5)], setting("by", "quarter")
    yield _stretches(times, 4)


def _stretches(times: pd.Index, count: int) -> tuple[Ints, list[str], str]:
    firsts = len(times) * np.arange(1, count) // count
    texts = [time_text(time) for time in times[firsts]]
    cuts = ", ".join(f'"{text}"' if times.dtype.kind == "M" else text for text in texts)
    between = [f"from {first} until {second}" for first, second in pairwise(texts)]
    labels = [f"before {texts[0]}", *between, f"from {texts[-1]} on"]
    group = np.searchsorted(firsts, np.arange(len(times)), side="right")
    return group, labels, f"{argument('by')} to the list of times [{cuts}]"
