"""Many regressions among many series, each of which wants one cause or one effect.

`regressions.py` defines q, u, v, w, e and h, and `hc3_sums` defines the variances. Solving each regression on its own
takes d³ steps and n·d² more for HC3. But each differs little from one of two regressions that all share: that without
any series at s, and that with all of them. Let Π project q on a regression's own series. With all series, the weights
are v + M·q, and the effects' slopes on q are F. Then the regression has

    w = v + M·Π·q,    e = u + F·(I − Π)·q,    h = h₀ + |Π·q|².

Either Π or I − Π is BᵀB for an orthonormal B of few rows. So with z = B·q, the factor of which many are wanted is
y + C·z for a shared y, and the other goes into a weight ω. Then Σ ω·(y + C·z)² takes a few matrix products.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.blocks import Block
from ..base.passes import Job, Sums
from ..paper.moments import Moments
from .hc3 import LEAST_SLACK
from .regressions import Regressions, SharedColumns, Solved

# Where 1 − h is below this, the expanded squares would cancel, so such rows are added up one by one.
SMALL_SLACK = 1e-3
MOST_DIRECTIONS_AT_A_TIME = 512


@dataclass(frozen=True)
class _Batch:
    """Regressions whose B have the same number of rows. The first axis of each array counts them."""

    members: Ints
    has_few: bool  # whether Π is BᵀB; otherwise I − Π is
    directions: Floats  # B
    single_on_q: Floats  # the slopes on q of the one cause's w, or of the one effect's e
    many_on_z: Floats  # C


@dataclass(frozen=True)
class WideSolved:
    """The regressions of one lead, in the stack's units. The last three are as on a `Solved`."""

    wanted: Regressions
    full: Solved
    slopes: Floats  # F, as effect × q
    batches: list[_Batch]
    estimates: Floats
    classical: Floats
    degrees: Floats


def has_one_cause(wanted: Regressions) -> bool:
    return wanted.causes.shape[1] == 1


def with_all_series(wanted: Regressions) -> Regressions:
    """The regression from which the wanted ones follow. They have one cause at lag 0, or all causes at all lags."""
    everyone = np.arange(wanted.present.shape[1])[None]
    causes = everyone if has_one_cause(wanted) else wanted.causes[:1]
    return Regressions(wanted.lead, np.ones(everyone.shape, dtype=bool), causes, everyone)


def solve_wide(full: Solved, wanted: Regressions) -> WideSolved:
    """A coefficient is Σ w·x[s + τ], so it is that with all series, less M·(I − Π)·Fᵀ."""
    count = wanted.present.shape[1]
    weights = full.weight_on_q[0]
    slopes = np.linalg.solve(weights[:count], full.estimates[0, :, :count].T).T
    from_the_past = full.estimates[0] - slopes @ weights.T
    u_squares = full.residual_variances[0] * full.degrees[0]
    v_squares = (full.v_on_past**2).sum(axis=1) if len(full.v_on_past) else np.zeros(len(weights))
    degrees = full.degrees[0] + count - wanted.present.sum(axis=1)

    shape = (len(wanted.present), wanted.effects.shape[1], wanted.causes.shape[1])
    estimates, classical, batches = np.empty(shape), np.empty(shape), []
    for members, has_few, directions in _directions(weights[:count], wanted):
        weights_on_z, slopes_on_z = weights @ directions.swapaxes(1, 2), slopes @ directions.swapaxes(1, 2)
        kept_weights = _kept_squares(weights, weights_on_z, has_few)
        left_slopes = _kept_squares(slopes, slopes_on_z, not has_few)
        residual_variances = (u_squares + left_slopes) / degrees[members, None]
        each = np.arange(len(members))
        if has_one_cause(wanted):
            cause = wanted.causes[members, 0]
            single_on_q = _projected(weights[cause], directions, has_few)
            many_on_z = -slopes_on_z if has_few else slopes_on_z
            estimates[members, :, 0] = single_on_q @ slopes.T
            classical[members, :, 0] = residual_variances * kept_weights[each, cause, None]
        else:
            effect = wanted.effects[members, 0]
            single_on_q = _projected(slopes[effect], directions, not has_few)
            many_on_z = weights_on_z if has_few else -weights_on_z
            estimates[members, 0] = from_the_past[effect] + (slopes[effect] - single_on_q) @ weights.T
            classical[members, 0] = residual_variances[each, effect, None] * (v_squares + kept_weights)
        batches.append(_Batch(members, has_few, directions, single_on_q, many_on_z))
    return WideSolved(wanted, full, slopes, batches, estimates, classical, degrees)


def _directions(weights: Floats, wanted: Regressions) -> Iterator[tuple[Ints, bool, Floats]]:
    """The regressions in batches, each with its B.

    The innovations are (M⁻ᵀ·q), so the columns of M⁻¹ span the series, and the absent series' rows of M span the rest.
    """
    count, n_present = len(weights), wanted.present.sum(axis=1)
    innovations = np.linalg.inv(weights).T
    for size in np.unique(n_present).tolist():
        has_few = 2 * size <= count
        n_directions = size if has_few else count - size
        alike = np.flatnonzero(n_present == size)
        at_a_time = max(MOST_DIRECTIONS_AT_A_TIME // (n_directions + 1), 1)
        for members in np.split(alike, range(at_a_time, len(alike), at_a_time)):
            series = np.nonzero(wanted.present[members] == has_few)[1].reshape(len(members), n_directions)
            spanning = (innovations if has_few else weights)[series]
            yield members, has_few, np.linalg.qr(spanning.swapaxes(1, 2))[0].swapaxes(1, 2)


def _projected(vectors: Floats, directions: Floats, is_onto: bool) -> Floats:
    """Each regression's vector, projected onto its directions or away from them."""
    along = (directions @ vectors[..., None]).swapaxes(1, 2) @ directions
    return np.asarray(along[:, 0] if is_onto else vectors - along[:, 0])


def _kept_squares(vectors: Floats, on_z: Floats, is_onto: bool) -> Floats:
    """The squared lengths of all vectors after the same projections, as regression × vector."""
    along = (on_z**2).sum(axis=2)
    return np.asarray(along if is_onto else np.maximum((vectors**2).sum(axis=1) - along, 0))


def wide_variances(moments: Moments, leads: Sequence[WideSolved]) -> list[Floats]:
    load = len(leads[0].full.basis.weights) + 4 * moments.window.terms.n_series
    sums = moments.source.total(Job(replace(moments.window, load=load), _WideSums(leads)))
    return [np.maximum(total, 0) for total in sums.values()]


@dataclass(frozen=True)
class _WideSums:
    leads: Sequence[WideSolved]

    def __call__(self, block: Block) -> Sums:
        stack = block.stack(block.window.behind + 1)
        return {place: _hc3_sums(one, one.full.basis.rows(block, stack)) for place, one in enumerate(self.leads)}


def _hc3_sums(solved: WideSolved, rows: SharedColumns) -> Floats:
    wanted, q = solved.wanted, rows.q
    slack_with_all = rows.slack - np.einsum("it,it->t", q, q)
    sums = np.empty(solved.estimates.shape)
    for has_few in {batch.has_few for batch in solved.batches}:
        shared = _shared_factor(solved, rows, has_few)
        shared_squares = shared**2
        for batch in (batch for batch in solved.batches if batch.has_few == has_few):
            stacked = batch.directions.reshape(-1, len(q))
            z = (stacked @ q).reshape(*batch.directions.shape[:2], q.shape[1])
            leverage = np.einsum("rit,rit->rt", z, z)
            slack = rows.slack - leverage if has_few else slack_with_all + leverage
            single = batch.single_on_q @ q
            if not has_one_cause(wanted):
                single += rows.u[wanted.effects[batch.members, 0]]
            single /= np.maximum(slack, LEAST_SLACK)
            omega = np.square(single, out=single)
            is_fragile = slack.min(axis=0) < SMALL_SLACK
            found = _weighted_squares(omega, shared, shared_squares, batch.many_on_z, z, is_fragile)
            sums[batch.members] = found.reshape(-1, *sums.shape[1:])
    return sums


def _shared_factor(solved: WideSolved, rows: SharedColumns, has_few: bool) -> Floats:
    """y: the residuals or the weights of the regression without any series at s, or of that with all."""
    if has_one_cause(solved.wanted):
        return rows.u + solved.slopes @ rows.q if has_few else rows.u
    weights = solved.full.weight_on_q[0]
    v = rows.v if len(rows.v) else np.zeros((len(weights), rows.q.shape[1]))
    return v if has_few else v + weights @ rows.q


def _weighted_squares(omega: Floats, y: Floats, y_squares: Floats, slopes: Floats, z: Floats, fragile: Flags) -> Floats:
    """Σ ω·(y + C·z)² = Σ ω·y² + 2·C·Σ ω·z·y + C·(Σ ω·z·zᵀ)·Cᵀ, as regression × row of y, for the `slopes` C."""
    sums = np.zeros(slopes.shape[:2])
    for row in np.flatnonzero(fragile):
        factor = y[:, row] + np.einsum("rji,ri->rj", slopes, z[:, :, row])
        sums += omega[:, row, None] * factor**2
        omega[:, row] = 0
    weighted_z = z * omega[:, None]
    stacked = weighted_z.reshape(-1, y.shape[1])
    with_y = (stacked @ y.T).reshape(*z.shape[:2], len(y))
    with_z = weighted_z @ z.swapaxes(1, 2)
    through_z = (2 * with_y.swapaxes(1, 2) + slopes @ with_z) * slopes
    return np.asarray(sums + omega @ y_squares.T + through_z.sum(axis=2))
