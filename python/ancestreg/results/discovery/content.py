"""What a discovery holds, and the tables that follow from it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...analysis.grade_words import DIRECTIONS_SHARE, GRADES, reason_text
from ...basics.arguments import one_of
from ...basics.arrays import Floats, Ints
from ...basics.labels import name_index
from ...graphs.solve import Evidence, Solution
from ..effects.result import Effects
from ..facts import Facts
from ..fit.content import link_table
from ..fit.result import Fit
from ..graph.result import Graph

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, repr=False, eq=False)
class DiscoveryContent(Facts):
    """The fields and the tables of a `Discovery`."""

    fit: Fit
    effects: Effects
    grade: Ints  # effect × cause; 0 for no edge
    reason: np.ndarray  # the keys of `reason_text`
    adjusted_p_values: Floats
    call: str
    longest_delay: int = 0  # for which the residuals were searched

    @property
    def lags(self) -> int:
        return self.fit.lags

    @property
    def horizon(self) -> int:
        return self.effects.horizon

    @property
    def alpha(self) -> float:
        return self.effects.alpha

    @property
    def inputs(self) -> list[Hashable]:
        return self.effects.inputs

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each pair found, the best evidence first.

        `reason` says why the `evidence` is not higher. `lag` is the first lag at which the cause acts. `size`,
        `lower`, `upper` and `settled` are the move at the horizon, if the cause is held one unit higher.
        """
        effect, cause, lag = ranked_edges(self).T
        names, lasting = name_index(self.names, ""), self.effects.lasting_columns
        assert lasting is not None
        return pd.DataFrame(
            {
                "cause": names[cause],
                "effect": names[effect],
                "evidence": pd.Series([GRADES[grade] for grade in self.grade[effect, cause]], dtype=str),
                "reason": pd.Series([reason_text(key) for key in self.reason[effect, cause]], dtype=str),
                "p_value": self.adjusted_p_values[effect, cause],
                "lag": lag,
                "size": lasting["estimate"][-1, effect, cause],
                **{name: lasting[name][-1, effect, cause] for name in ("lower", "upper", "settled")},
            }
        )

    @property
    def links(self) -> pd.DataFrame:
        """Pairs that move together within a time step, in no known direction: `first`, `second`, `correlation`."""
        return link_table(undirected_links(self), name_index(self.names, ""))

    def graph(self, evidence: str = "moderate") -> Graph:
        """The edges with at least that evidence, and those that follow from them."""
        least = list(GRADES.values()).index(one_of(evidence, "evidence", list(GRADES.values()))) + 1
        chosen = self.grade >= least
        p_values = np.where(chosen, self.adjusted_p_values, 1)
        solution = Solution(Evidence(p_values, p_values, acyclic=False), self.alpha, chosen, self.alpha)
        return Graph("summary", self.names, np.arange(len(self.names)), solution, corrected=True)


def ranked_edges(found: DiscoveryContent) -> Ints:
    """Each edge's effect, cause and first clear lag; the best evidence first."""
    is_edge = found.grade > 0
    within_step = np.isin(found.reason, ["direction", "input"])
    assert found.effects.delays is not None
    lag = np.where(within_step, 0, np.minimum(found.effects.delays, found.lags))
    rows = np.column_stack([np.argwhere(is_edge), lag[is_edge]]).astype(int)
    return rows[np.lexsort((found.adjusted_p_values[is_edge], -found.grade[is_edge]))]


def undirected_links(found: DiscoveryContent) -> list[tuple[int, int, float]]:
    """The strongest first. An edge within a time step, or an input, gives a link its direction."""
    is_input = np.isin(np.arange(len(found.names)), found.effects.input_positions)
    directed = found.fit.instantaneous_graph(DIRECTIONS_SHARE * found.alpha).solution.reach
    links = [
        (first, second, correlation)
        for first, second, correlation in found.fit.correlated
        if is_input[first] == is_input[second]
        and (is_input[first] or not (directed[first, second] or directed[second, first]))
    ]
    return sorted(links, key=lambda link: -abs(link[2]))
