"""From the p-values of all tests to a graph."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...basics.arguments import level, position_of
from ...basics.arrays import Flags, Floats, Ints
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
        options: dict[str, Any] = {"correct": correction is not None, "excluded": self._excluded(exclude)}
        evidence_of = instantaneous_evidence if kind == "instantaneous" else summary_evidence
        evidence = evidence_of(self.p_values, self.targets, screened=self.screened, **options)
        solution = Solution(evidence, alpha, *evidence.edges(alpha))
        return Graph(kind, self.names, self.targets, solution, correction is not None, excluded=options["excluded"])

    def _excluded(self, exclude: Any) -> Flags:
        excluded = np.zeros((len(self.names), len(self.names)), dtype=bool)
        if isinstance(exclude, pd.DataFrame):
            exclude = (exclude[["cause", "effect"]] if {"cause", "effect"} <= set(exclude) else exclude).to_numpy()
        for pair in () if exclude is None else exclude:
            if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
                raise ValueError(f"exclude must hold (cause, effect) pairs, as in [('a', 'b')], but holds {pair!r}.")
            cause, effect = (position_of(name, self.names, "excluded series") for name in pair)
            excluded[effect, cause] = True
        return excluded
