"""What a record claims of each pair, and the record that is left when some of those claims are in doubt.

A fit has paid for the number of pairs. So another fit supports one of its claims if that pair's own p-value is below
the level there, without a correction. Two fits disagree on a pair if one claims it and the other does not support it,
or if both size it and their intervals do not meet.

A weakened pair gets the larger of the two p-values, and intervals that hold those of both fits. A void pair gets the
p-value 1, and no size. All matrices are as effect × cause.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..base.arrays import Flags, Floats
from ..base.phrases import listed, printable
from ..paper.graphs import instantaneous_evidence, summary_evidence
from ..svar.intervals import Columns
from ..svar.table import TESTS
from .findings import MODERATE, WEAK, Estimate, Pair
from .records import INTERVAL, DiscoveryRecord, EffectsRecord, FitRecord

AnyRecord = FitRecord | EffectsRecord | DiscoveryRecord
LEVEL = 0.05  # at which a fit prints its graphs


@dataclass(frozen=True)
class Claims:
    is_claimed: Flags
    p_values: Floats  # not corrected
    level: float

    @property
    def is_supported(self) -> Flags:
        return self.is_claimed | (self.p_values < self.level)


def claims_of(record: AnyRecord) -> Claims:
    if isinstance(record, FitRecord):
        screened = TESTS[record.test].screened
        of_all_lags = summary_evidence(record.p, record.target_positions, screened=screened)
        of_lag_0 = instantaneous_evidence(record.p, record.target_positions, screened=screened)
        return Claims(np.minimum(of_all_lags.adjusted, of_lag_0.adjusted) < LEVEL, of_all_lags.p_values, LEVEL)
    if isinstance(record, EffectsRecord):
        assert record.total_columns is not None
        adjusted = np.minimum(
            record.total_columns["adjusted_p_value"], record.direct_columns["adjusted_p_value"].min(axis=0)
        )
        is_claimed = (adjusted < record.alpha) & ~np.eye(len(adjusted), dtype=bool)
        return Claims(is_claimed, record.total_columns["p_value"], record.alpha)
    p_values, in_the_var = record.adjusted_p_values.copy(), _places_of_the_var(record)
    p_values[in_the_var] = np.minimum(p_values[in_the_var], claims_of(record.effects).p_values)
    return Claims(record.grade >= MODERATE, p_values, record.alpha)


def _places_of_the_var(record: DiscoveryRecord) -> Any:
    places = [record.names.index(name) for name in record.effects.names]
    return np.ix_(places, places)


def disagreements(record: AnyRecord, other: AnyRecord, compares_sizes: bool) -> Flags:
    own, theirs = claims_of(record), claims_of(other)
    differs = own.is_claimed & ~theirs.is_supported
    if isinstance(record, DiscoveryRecord) and isinstance(other, DiscoveryRecord):
        differs |= theirs.is_claimed & ~own.is_supported
        for pair in record.findings.estimates.keys() & other.findings.estimates.keys() if compares_sizes else ():
            first, second = (one.findings.estimates[pair].response for one in (record, other))
            last = min(len(first.lower), len(second.lower), record.horizon + 1) - 1
            are_apart = max(first.lower[last], second.lower[last]) > min(first.upper[last], second.upper[last])
            differs[pair] |= are_apart and own.is_claimed[pair]
    return differs


def pairs_text(chosen: Flags, names: list[Hashable]) -> str:
    return listed(
        (f"{printable(names[cause])} -> {printable(names[effect])}" for effect, cause in np.argwhere(chosen)), most=4
    )


def weakened(record: Any, pairs: Flags, other: Any) -> Any:
    """`other` is the second fit; or for void pairs, the words that say why."""
    least_p = np.where(pairs, 1.0 if isinstance(other, str) else claims_of(other).p_values, 0)
    if isinstance(record, FitRecord):
        p_values = np.maximum(record.p, least_p[record.target_positions])
        z_values = np.copysign(ndtri(np.maximum(p_values, 1e-300) / 2), record.z)
        return replace(record, p=p_values, z=np.where(p_values > record.p, z_values, record.z))
    if isinstance(record, EffectsRecord):
        return _weakened_effects(record, pairs, least_p, None if isinstance(other, str) else other)
    return _weakened_discovery(record, pairs, least_p, other)


def _holding_both(own: Columns | None, theirs: Columns | None, pairs: Flags, is_void: bool) -> Any:
    """Each column is as step × effect × cause. The two fits may differ in their number of steps."""
    if own is None:
        return None
    columns = dict(own)
    if is_void:
        sizes = columns.keys() & {*INTERVAL, "standardised", "std_error"}
        return columns | {name: np.where(pairs, np.nan, columns[name]) for name in sizes}
    for name, wider in (("lower", np.fmin), ("upper", np.fmax)) if theirs else ():
        assert theirs is not None
        both = slice(min(len(own[name]), len(theirs[name])))
        columns[name] = own[name].copy()
        columns[name][both] = np.where(pairs, wider(own[name][both], theirs[name][both]), own[name][both])
    return columns


def _weakened_effects(
    record: EffectsRecord, pairs: Flags, least_p: Floats, other: EffectsRecord | None
) -> EffectsRecord:
    def both(columns_of: Callable[[EffectsRecord], Columns | None]) -> Any:
        return _holding_both(
            columns_of(record), None if other is None else columns_of(other), pairs, is_void=other is None
        )

    def no_lower(columns: Columns) -> Columns:
        return {name: np.maximum(column, least_p) if "p_value" in name else column for name, column in columns.items()}

    assert record.total_columns is not None
    paths = {kind: both(attrgetter(f"implied.{kind}")) for kind in ("responses", "cumulative", "lasting")}
    slopes = record.panel_slopes
    if slopes:
        slopes = replace(slopes, p_value=np.maximum(slopes.p_value, least_p))
    return replace(
        record,
        direct_columns=no_lower(both(attrgetter("direct_columns"))),
        total_columns=no_lower(record.total_columns),
        projections=both(attrgetter("projections")),
        model=replace(record.implied, **paths),
        panel_slopes=slopes,
    )


def _weakened_discovery(record: DiscoveryRecord, pairs: Flags, least_p: Floats, other: Any) -> DiscoveryRecord:
    is_void = isinstance(other, str)
    grade, reason, estimates = record.grade.copy(), record.reason.copy(), dict(record.findings.estimates)
    is_weak = pairs & (grade > 0)
    if not is_void:
        own, theirs = claims_of(record), claims_of(other)
        is_weak = pairs & ~(own.is_claimed & theirs.is_supported)
    grade[is_weak], reason[is_weak] = WEAK, "void" if is_void else "doubt"
    for pair in ((effect, cause) for effect, cause in np.argwhere(pairs).tolist()):
        if is_void and pair in estimates:
            estimates[pair] = estimates[pair].withheld(other)
        elif not is_void:
            second = other.findings.estimates.get(pair) or _of_the_var(other, pair)
            estimates[pair] = (estimates.get(pair) or _of_the_var(record, pair)).holding(second)
    of_the_var = pairs[_places_of_the_var(record)]
    is_comparable = is_void or other.effects.names == record.effects.names
    parts = {
        name: weakened(getattr(record, name), of_the_var, other if is_void else getattr(other, name))
        for name in ("fit", "effects") * is_comparable
    }
    return replace(
        record,
        grade=grade,
        reason=reason,
        adjusted_p_values=np.maximum(record.adjusted_p_values, least_p * is_weak),
        findings=replace(record.findings, estimates=estimates),
        **parts,
    )


def _of_the_var(record: DiscoveryRecord, pair: Pair) -> Estimate:
    effect, cause = (record.effects.names.index(record.names[series]) for series in pair)
    lasting, delays = record.effects.lasting_columns, record.effects.delays
    assert lasting is not None and delays is not None
    return Estimate.of_the_var(lasting, (effect, cause), int(delays[effect, cause]), None)
