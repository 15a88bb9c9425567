"""From the p-values of all tests to a graph."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

from ...basics.arguments import level, pairs_named
from ...basics.arrays import Floats, Ints
from ...graphs.solve import Screened, Solution, instantaneous_evidence, summary_evidence
from .result import Graph


@dataclass(frozen=True, eq=False)
class Tests:
    """The p-values that graphs are made from."""

    __test__ = False

    p_values: Floats  # lag × target × cause
    names: list[Hashable]
    targets: Ints
    screened: Screened

    def graph(
        self, kind: str, alpha: float, correction: str | None = "holm", exclude: Iterable[Any] | None = ()
    ) -> Graph:
        alpha = level(alpha)
        if correction not in ("holm", None):
            raise ValueError(f"correction must be 'holm', or None (NULL in R) for no correction, not {correction!r}.")
        options: dict[str, Any] = {"correct": correction is not None, "excluded": pairs_named(exclude, self.names)}
        evidence_of = instantaneous_evidence if kind == "instantaneous" else summary_evidence
        evidence = evidence_of(self.p_values, self.targets, screened=self.screened, **options)
        solution = Solution(evidence, alpha, *evidence.edges(alpha))
        return Graph(kind, self.names, self.targets, solution, correction is not None, excluded=options["excluded"])
