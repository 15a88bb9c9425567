"""The order in which a discovery shows its pairs, which its tables, its words and its plots share."""

from typing import TypeVar

import numpy as np

from ...analysis.findings import MODERATE, Estimate, Pair
from ...analysis.grades import GRADES
from ...analysis.records import DiscoveryRecord, PanelSlopes
from ...base.arrays import Flags
from ...base.errors import DataError
from ...base.p_values import holm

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
CONTRIBUTIONS: dict[str, type] = {"group": object}
CONTRIBUTIONS |= dict.fromkeys(("start", "end", "reference", "total", "lower", "upper", "share"), float)
Stored = TypeVar("Stored")


def evidence_of(grade: int) -> str:
    return GRADES.get(grade, "none")


def kept(value: Stored | None, member: str, version: str = "0.3.0") -> Stored:
    if value is None:
        raise DataError(f"This discovery was stored by version {version}, which had no {member}. Run discover again.")
    return value


def ranked(found: DiscoveryRecord, chosen: Flags) -> list[Pair]:
    best_first = np.lexsort((found.adjusted_p_values[chosen], -found.grade[chosen]))
    return [(effect, cause) for effect, cause in np.argwhere(chosen)[best_first].tolist()]


def ranked_edges(found: DiscoveryRecord) -> list[Pair]:
    """The best evidence first."""
    return ranked(found, found.grade > 0)


def shown_pairs(found: DiscoveryRecord) -> list[Pair]:
    """The edges by their evidence; or with targets or inputs, effect by effect and the largest driver first."""
    findings, edges = found.findings, ranked_edges(found)
    if findings.targets is None and not findings.inputs:
        return edges

    def rank(pair: Pair) -> tuple[int, int, float]:
        spread = findings.spreads[pair[1]] if findings.spreads else 1
        return pair[0], -min(found.grade[pair], MODERATE), -spread * _sure_size(findings.estimates[pair])

    return sorted(findings.estimates, key=rank)


def slopes_of(found: DiscoveryRecord) -> PanelSlopes | None:
    return found.effects.panel_slopes if found.panel else None


def differences_of(found: DiscoveryRecord) -> dict[Pair, float]:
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
