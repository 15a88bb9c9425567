"""What a graph holds, and the tables that follow from it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...base.arrays import Flags, Floats, Ints
from ...base.labels import name_index, pair_table
from ...paper.graphs import Solution

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class Sizes:
    """What a graph of direct effects knows of its edges, as lag × effect × cause."""

    found: Flags
    estimates: Floats
    standardised: Floats

    @property
    def strongest(self) -> Ints:
        """For each pair, the lag of the largest effect that was found."""
        return np.asarray(np.where(self.found, np.abs(self.standardised), -1).argmax(axis=0))


@dataclass(frozen=True, repr=False, eq=False)
class GraphContent:
    """The fields and the tables of a `Graph`."""

    kind: str
    names: list[Hashable]
    target_positions: Ints
    solution: Solution
    corrected: bool
    sizes: Sizes | None = None
    excluded: Flags | None = None
    tested: bool = True  # false for the instantaneous graph of a test that leaves lag 0 alone

    @property
    def alpha(self) -> float:
        """The level finally used. Breaking a cycle lowers it below `requested_alpha`."""
        return self.solution.alpha

    @property
    def requested_alpha(self) -> float:
        return self.solution.requested_alpha

    @property
    def adjacency(self) -> pd.DataFrame:
        """Whether the cause is an ancestor of the effect. On a cycle of the summary graph, a series is its own."""
        return self._table(self.solution.reach)

    @property
    def p_values(self) -> pd.DataFrame:
        """Before the correction. Pairs that were not tested have 1."""
        return self._table(self.solution.evidence.p_values)

    @property
    def adjusted_p_values(self) -> pd.DataFrame:
        return self._table(self.solution.evidence.adjusted)

    @property
    def edges(self) -> pd.DataFrame:
        """The pairs of different series in the graph, strongest first. `inferred` marks those that closure added.

        A graph of direct effects also has the `lag` and the `estimate` of each pair's largest effect.
        """
        effect, cause = self.solution.edge_pairs().T
        edges = self._pairs(effect, cause, inferred=~self.solution.direct[effect, cause])
        if self.sizes is None:
            return edges
        lag = self.sizes.strongest[effect, cause]
        return edges.assign(lag=lag, estimate=self.sizes.estimates[lag, effect, cause])

    @property
    def conflicts(self) -> pd.DataFrame:
        """The significant edges that were dropped to break cycles: a sign of a hidden common cause."""
        return self._pairs(*self.solution.conflict_pairs().T)

    def _table(self, square: Floats | Flags) -> pd.DataFrame:
        return pair_table(square[self.target_positions], [self.names[i] for i in self.target_positions], self.names)

    def _pairs(self, effect: Ints, cause: Ints, **more: Any) -> pd.DataFrame:
        names = name_index(self.names, "")
        p_values = {
            "p_value": self.solution.evidence.p_values[effect, cause],
            "adjusted_p_value": self.solution.evidence.adjusted[effect, cause],
        }
        return pd.DataFrame({"cause": names[cause], "effect": names[effect], **p_values, **more})

    def to_networkx(self) -> "networkx.DiGraph":
        """A directed graph whose edges point from cause to effect and carry the columns of `edges`."""
        import networkx

        graph = networkx.DiGraph(kind=self.kind, alpha=self.alpha)
        graph.add_nodes_from(self.names)
        graph.add_edges_from((edge.pop("cause"), edge.pop("effect"), edge) for edge in self.edges.to_dict("records"))
        return graph


def undirected(correlated: list[tuple[int, int, float]], now: GraphContent) -> list[tuple[int, int, float]]:
    """The links of the targets that the instantaneous graph leaves without a direction, strongest first."""
    directed, targets = now.solution.reach | now.solution.reach.T, set(now.target_positions.tolist())
    pairs = [(i, j, r) for i, j, r in correlated if not directed[i, j] and targets & {i, j}]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))
