"""What a discovery holds, and the tables that follow from it."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ...analysis.findings import NO_CONTROL, Findings, Pair
from ...analysis.grade_words import GRADES, reason_text
from ...basics.arguments import one_of
from ...basics.arrays import Flags, Floats, Ints
from ...basics.labels import name_index
from ...errors import DataError
from ...graphs.solve import Evidence, Solution
from ..effects.result import Effects
from ..facts import Facts
from ..fit.content import link_table
from ..fit.result import Fit
from ..graph.result import Graph

SIZES = ["cause", "effect", "horizon", "estimate", "lower", "upper"]
SLOPES = ("slope", "lower", "upper")
Stored = TypeVar("Stored")


@dataclass(frozen=True, repr=False, eq=False)
class DiscoveryContent(Facts):
    """The fields and the tables of a `Discovery`."""

    fit: Fit
    effects: Effects
    grade: Ints  # effect × cause; 0 for no edge
    reason: np.ndarray  # the keys of `reason_text`
    adjusted_p_values: Floats
    call: str
    findings: Findings
    longest_delay: int = 0  # for which the residuals were searched
    longest_input_lag: int = 0  # of the regression on the inputs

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
        return [self.names[place] for place in self.findings.inputs]

    @property
    def targets(self) -> list[Hashable]:
        """The series whose causes were asked for; all, unless some were named."""
        places = self.findings.targets
        return list(self.names) if places is None else [self.names[place] for place in places]

    def _pair_columns(self, pairs: Any) -> dict[str, Any]:
        effect, cause = np.asarray(pairs, dtype=int).reshape(-1, 2).T
        names = name_index(self.names, "")
        return {"cause": names[cause], "effect": names[effect]}

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each pair found, the best evidence first.

        `reason` says why the `evidence` is not higher. `lag` is the first lag at which the cause acts. `size`, `lower`,
        `upper` and `settled` are the move at the horizon, if the cause is held one unit higher. `clear_horizon` is the
        last horizon in `sizes` at which that move is clear, and `curved` tells whether the edge is in `curves`.
        """
        pairs = ranked_edges(self)
        sizes = [self.findings.sizes[pair] for pair in pairs]
        lower, size, upper = np.reshape([one.at(self.horizon) for one in sizes], (-1, 3)).T
        return pd.DataFrame(
            {
                **self._pair_columns(pairs),
                "evidence": pd.Series([GRADES[self.grade[pair]] for pair in pairs], dtype=str),
                "reason": pd.Series([reason_text(self.reason[pair]) for pair in pairs], dtype=str),
                "p_value": np.array([self.adjusted_p_values[pair] for pair in pairs]),
                "lag": np.array([self.findings.delays[pair] for pair in pairs], dtype=int),
                "size": size,
                "lower": lower,
                "upper": upper,
                "settled": np.array([one.settled for one in sizes], dtype=bool),
                "clear_horizon": np.array([one.clear_horizon for one in sizes], dtype=float),
                "curved": np.array([pair in (self.findings.curves or {}) for pair in pairs], dtype=bool),
            }
        )

    @property
    def sizes(self) -> pd.DataFrame:
        """For each edge and `horizon`, how far the effect has moved if the cause is held one unit higher."""
        rows = [
            (pair, horizon, *self.findings.sizes[pair].at(horizon))
            for pair in ranked_edges(self)
            for horizon in range(len(self.findings.sizes[pair].estimate))
        ]
        return self._table(rows, {"horizon": int, "lower": float, "estimate": float, "upper": float})[SIZES]

    @property
    def curves(self) -> pd.DataFrame:
        """For each curved edge and each range of its cause from `start` to `end`: the `slope` at that `horizon`."""
        curves = _stored(self.findings.curves, "curves")
        rows = [
            (pair, start, end, curve.horizon, *slopes)
            for pair in ranked_edges(self)
            if (curve := curves.get(pair))
            for (start, end), *slopes in zip(pairwise(curve.bounds), curve.slope, curve.lower, curve.upper, strict=True)
        ]
        return self._table(rows, {"start": float, "end": float, "horizon": int} | dict.fromkeys(SLOPES, float))

    @property
    def pairs(self) -> pd.DataFrame:
        """Every pair that was tested, found or not, with its adjusted `p_value`, its `strength` and its `evidence`."""
        strengths = _stored(self.findings.strengths, "pairs")
        pairs = _ranked(self, _stored(self.findings.tested, "pairs"))
        rows = [(pair, self.adjusted_p_values[pair], strengths[pair], _evidence(self.grade[pair])) for pair in pairs]
        return self._table(rows, {"p_value": float, "strength": float, "evidence": str})

    @property
    def controls(self) -> pd.DataFrame:
        """The known-false pairs, with the `evidence` that time order alone would have given each."""
        grades = _stored(self.findings.control_grades, "controls")
        pairs = list(map(tuple, np.argwhere(grades != NO_CONTROL).tolist()))
        pairs.sort(key=lambda pair: -grades[pair])
        return self._table([(pair, _evidence(grades[pair])) for pair in pairs], {"evidence": str})

    def _table(self, rows: list[Any], kinds: dict[str, type]) -> pd.DataFrame:
        """Each row begins with its pair."""
        columns = {
            name: pd.Series([row[place] for row in rows], dtype=kind)
            for place, (name, kind) in enumerate(kinds.items(), 1)
        }
        return pd.DataFrame(self._pair_columns([row[0] for row in rows]) | columns)

    @property
    def links(self) -> pd.DataFrame:
        """Pairs that move together within a time step, in no known direction, with their partial `correlation`.

        Its interval and its unadjusted `p_value` come from the jackknife, and in a panel are clustered by recording.
        They are missing in a discovery that version 0.3.0 stored.
        """
        table = link_table(self.findings.links, name_index(self.names, ""))
        tests = self.findings.link_tests or np.full((len(table), 3), np.nan)
        lower, upper, p_value = np.array(tests, dtype=float).T
        return table.assign(lower=lower, upper=upper, p_value=p_value)

    def graph(self, evidence: str = "moderate") -> Graph:
        """The edges with at least that evidence, and those that follow from them unless they are known to be false."""
        least = list(GRADES.values()).index(one_of(evidence, "evidence", list(GRADES.values()))) + 1
        chosen = self.grade >= least
        p_values = np.where(chosen, self.adjusted_p_values, 1)
        controls = self.findings.control_grades
        excluded = None if controls is None else controls != NO_CONTROL
        solution = Solution(
            Evidence(p_values, p_values, acyclic=False), self.alpha, chosen, self.alpha, excluded=excluded
        )
        targets = np.array(self.findings.targets or range(len(self.names)))
        return Graph("summary", self.names, targets, solution, corrected=True)


def _evidence(grade: int) -> str:
    return GRADES.get(grade, "none")


def _stored(value: Stored | None, member: str) -> Stored:
    if value is None:
        raise DataError(f"This discovery was stored by version 0.3.0, which had no {member}. Run discover again.")
    return value


def _ranked(found: DiscoveryContent, chosen: Flags) -> list[Pair]:
    best_first = np.lexsort((found.adjusted_p_values[chosen], -found.grade[chosen]))
    return [(effect, cause) for effect, cause in np.argwhere(chosen)[best_first].tolist()]


def ranked_edges(found: DiscoveryContent) -> list[Pair]:
    """The best evidence first."""
    return _ranked(found, found.grade > 0)
