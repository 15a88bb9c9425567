"""What a discovery holds, and the tables that follow from it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ...analysis.estimates import PanelSlopes
from ...analysis.findings import NO_CONTROL, Estimate, Findings, Pair
from ...analysis.grades import GRADES, MODERATE, reason_text
from ...base.arguments import one_of
from ...base.arrays import Flags, Floats, Ints
from ...base.errors import DataError
from ...base.labels import name_index
from ...base.p_values import holm
from ...paper.graphs import Evidence, Solution
from ..effects.result import Effects
from ..fit import Fit, link_table
from ..graph import Graph
from ..stored import Facts

SLOPES = ("slope", "lower", "upper")
DRIVERS = {
    "group": object,
    "start": float,
    "end": float,
    "evidence": str,
    "delay": int,
    **dict.fromkeys(("first", "first_lower", "first_upper"), float),
    "horizon": int,
    **dict.fromkeys(("size", "lower", "upper", "time_constant"), float),
    "is_final": bool,
}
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
    horizon: int  # of the table of edges
    alpha: float
    longest_delay: int = 0  # for which the residuals were searched
    longest_input_lag: int = 0  # of the regression on the inputs

    @property
    def lags(self) -> int:
        return self.fit.lags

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
        last horizon in `sizes` at which that move is significant, and `curved` tells whether the edge is in `curves`.
        """
        pairs = ranked_edges(self)
        sizes = [self.findings.estimates[pair] for pair in pairs]
        lower, size, upper = np.reshape([one.response.at(self.horizon) for one in sizes], (-1, 3)).T
        return pd.DataFrame(
            {
                **self._pair_columns(pairs),
                "evidence": pd.Series([GRADES[self.grade[pair]] for pair in pairs], dtype=str),
                "reason": pd.Series([reason_text(self.reason[pair]) for pair in pairs], dtype=str),
                "p_value": np.array([self.adjusted_p_values[pair] for pair in pairs]),
                "lag": np.array([one.delay for one in sizes], dtype=int),
                "size": size,
                "lower": lower,
                "upper": upper,
                "settled": np.array([one.settled for one in sizes], dtype=bool),
                "clear_horizon": np.array([one.clear_horizon for one in sizes], dtype=float),
                "curved": np.array([bool(one.ranges) for one in sizes], dtype=bool),
            }
        )

    @property
    def drivers(self) -> pd.DataFrame:
        """The answer to "how much": a row for each edge, and for each input and wanted outcome that have none.

        A curved edge has a row for each range from `start` to `end`. `first` is the response at the `delay`, and `size`
        that at the `horizon`, both to a lasting rise by 1. `time_constant` counts the steps from the delay until 63% of
        the size is reached. `is_final` tells whether no later change is seen.
        """
        rows = []
        for pair in shown_pairs(self):
            own = self.findings.estimates[pair]
            for part in own.parts:
                reaches_its_delay = own.delay < len(part.estimate)
                first_lower, first, first_upper = part.at(own.delay) if reaches_its_delay else (np.nan,) * 3
                lower, size, upper = part.at(own.horizon)
                where = (np.nan if part.group is None else part.group, part.start, part.end)
                at_first = (own.delay, first, first_lower, first_upper)
                later = (own.horizon, size, lower, upper, part.time_constant(own.delay, own.horizon), own.is_final)
                rows.append((pair, *where, _evidence(self.grade[pair]), *at_first, *later))
        table = self._table(rows, DRIVERS)
        return table.assign(group=table["group"].infer_objects())

    @property
    def differences(self) -> pd.DataFrame:
        """With `by`: Holm's adjusted `p_value` for each input's effect being the same in all groups."""
        return self._table(list(differences_of(self).items()), {"p_value": float})

    @property
    def sizes(self) -> pd.DataFrame:
        """For each `horizon`, how far the effect has moved if the cause is held one unit higher.

        The edges come first, and then the other pairs of `drivers`.
        """
        pairs = list(dict.fromkeys([*ranked_edges(self), *shown_pairs(self)]))
        responses = [self.findings.estimates[pair].response for pair in pairs]
        lengths = np.array([len(one.estimate) for one in responses], dtype=int)
        columns = self._pair_columns(np.repeat(np.reshape(pairs, (-1, 2)), lengths, axis=0))
        columns["horizon"] = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        for name in ("estimate", "lower", "upper"):
            columns[name] = np.concatenate([np.zeros(0), *(getattr(one, name) for one in responses)])
        return pd.DataFrame(columns)

    @property
    def curves(self) -> pd.DataFrame:
        """For each curved edge and each range of its cause from `start` to `end`: the `slope` at that `horizon`."""
        _stored(self.findings.tested, "curves")
        rows = []
        for pair in ranked_edges(self):
            own = self.findings.estimates[pair]
            for part in own.ranges:
                lower, slope, upper = part.at(own.horizon)
                rows.append((pair, part.start, part.end, own.horizon, slope, lower, upper))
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


def shown_pairs(found: DiscoveryContent) -> list[Pair]:
    """The edges by their evidence; or with targets or inputs, effect by effect and the largest driver first."""
    findings, edges = found.findings, ranked_edges(found)
    if findings.targets is None and not findings.inputs:
        return edges

    def rank(pair: Pair) -> tuple[int, int, float]:
        spread = findings.spreads[pair[1]] if findings.spreads else 1
        return pair[0], -min(found.grade[pair], MODERATE), -spread * _sure_size(findings.estimates[pair])

    return sorted(findings.estimates, key=rank)


def slopes_of(found: DiscoveryContent) -> PanelSlopes | None:
    return found.effects.panel_slopes if found.panel else None


def differences_of(found: DiscoveryContent) -> dict[Pair, float]:
    estimates = found.findings.estimates
    pairs = [pair for pair in shown_pairs(found) if estimates[pair].p_differs is not None]
    p_values = np.array([[estimates[pair].p_differs for pair in pairs]], dtype=float)
    return (
        dict(zip(pairs, holm(p_values, np.ones(p_values.shape, dtype=bool))[0].tolist(), strict=True)) if pairs else {}
    )


def _sure_size(estimate: Estimate) -> float:
    """The end of the interval that is nearer to zero, or less than zero if that is within it. Parts are averaged."""
    lower, _, upper = np.array([part.at(estimate.horizon) for part in estimate.parts]).T
    return float(np.nan_to_num(np.maximum(lower, -upper)).mean())
