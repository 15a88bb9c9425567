"""Let the edges among the outcomes allow for all that the inputs explain.

The VAR is linear in the inputs and has only their first lags. What it misses of a curve or of a slow response is a
hidden common cause of the outcomes. So an edge or a link between two of them must also show in a second VAR, of the
outcomes less their inputs' transfer functions.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.passes import LocalSource
from ..data.adjustments.choice import held_if_small
from ..errors import DataError
from ..outcome.fit import OutcomeFit
from ..outcome.grid import GridSource
from ..svar.links import significant_links
from .arguments import LagOrder
from .edges import Link, VarEdges
from .grades import Grades, granger_p_values
from .input_sizes import InputSizes
from .prepared import preparing_series
from .var_series import only


@dataclass(frozen=True)
class _UnexplainedRows:
    """Some columns, with each outcome less what its inputs explain. They are worked out as they are read."""

    rows: GridSource
    fits: dict[int, OutcomeFit]
    columns: list[int]

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.source.layout.n_rows, len(self.columns)

    def __getitem__(self, wanted: slice) -> Any:
        low, high, _ = wanted.indices(self.shape[0])
        memory = max(fit.model.memory for fit in self.fits.values())
        grid = self.rows.sample if self.rows.is_short else self.rows.grid([(max(low - memory, 0), high)])
        values: Floats = grid.values.copy()
        for outcome, fit in self.fits.items():
            explained = fit.sampled_explained if self.rows.is_short else fit.explained(grid)
            values[:, outcome] -= explained.sum(axis=1)
            values[~fit.model.is_known(grid), outcome] = np.nan
        is_wanted = grid.is_row & (grid.rows >= low) & (grid.rows < high)
        return values[is_wanted][:, self.columns]


def without_what_inputs_explain(grades: Grades, links: list[Link], sizes: InputSizes, of_var: VarEdges) -> list[Link]:
    """Take away the edges that the second VAR does not confirm, and return the links that it does."""
    knowledge, alpha = of_var.knowledge, of_var.grader.alpha
    is_driven = (sizes.is_edge & knowledge.inputs).any(axis=1) | ~knowledge.targets
    may_be_false = np.outer(is_driven & ~knowledge.inputs, is_driven & ~knowledge.inputs)
    in_doubt = may_be_false & (grades.grade > 0)
    pairs = [link[:2] for link in of_var.among_all(links)]
    if not (in_doubt.any() or any(may_be_false[pair] for pair in pairs)):
        return links

    outcomes: Ints = np.flatnonzero(~knowledge.inputs)
    p_values, is_linked = np.ones(in_doubt.shape), np.zeros(in_doubt.shape, dtype=bool)
    try:
        p_values[np.ix_(outcomes, outcomes)], own_links = _second_var(sizes, outcomes, of_var.var.lags)
    except DataError:  # too few rows are left once the inputs' delays are taken off, so nothing can be confirmed or not
        return links
    for first, second, _ in own_links:
        is_linked[outcomes[first], outcomes[second]] = is_linked[outcomes[second], outcomes[first]] = True

    # The first VAR has paid for the number of pairs, so the second tests each at the level alpha.
    rests_on_a_link = np.isin(grades.reason, ["direction", "order"])
    is_false = in_doubt & np.where(rests_on_a_link, ~is_linked, p_values >= alpha)
    grades.assign(is_false, 0, "")
    grades.p_values[is_false] = np.where(rests_on_a_link, 1, p_values)[is_false]
    return [link for link, pair in zip(links, pairs, strict=True) if is_linked[pair] or not may_be_false[pair]]


def _second_var(sizes: InputSizes, outcomes: Ints, lags: int) -> tuple[Floats, list[Link]]:
    """Its unadjusted p-values for Granger causality, and its links."""
    prepared = sizes.prepared
    fits = {outcome: sizes.fit_of(outcome) for outcome in outcomes.tolist()}
    rows = _UnexplainedRows(sizes.rows, fits, [*fits, *sizes.covariates])
    source = held_if_small(LocalSource(rows, sizes.rows.source.layout), len(rows.columns))
    series = replace(only(prepared.given, outcomes), source=source)
    settings = replace(prepared.settings, lag_order=LagOrder(lags, None), progress=False)
    with preparing_series(series, settings) as second:
        var = second.with_lags(lags, None)
        return granger_p_values(var), significant_links(var.first_stage.innovations.leads[0])
