"""Local projections with HC3 standard errors, in the data's units.

`regressions.py` solves them from the first pass, and defines q, u, v, w, e and h. One more pass gives the variances of
any number of regressions, by `hc3.py` for few series, and as follows for many.

Solving each regression on its own takes d³ steps, and n·d² more for HC3. But each differs little from one of two
regressions that all share: that without any series at s, and that with all of them. Let Π project q on a regression's
own series. With all series, the weights are v + M·q, and the effects' slopes on q are F. Then the regression has

    w = v + M·Π·q,    e = u + F·(I − Π)·q,    h = h₀ + |Π·q|².

Either Π or I − Π is BᵀB for an orthonormal B of few rows. So with z = B·q, the factor of which many are wanted is
y + C·z for a shared y, and the other goes into a weight ω. Then Σ ω·(y + C·z)² takes a few matrix products.

HC3 sees almost no variance where the rare events of a series happen never to meet a large residual. For such a series
the classical variance is a floor on borderline z-values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.blocks import Block
from ..base.passes import Job, Sums
from ..paper.first_stage import FirstStage
from ..paper.moments import Moments, Scatter, solve_accurately
from .hc3 import LEAST_SLACK, exact_variances, variances_by_moments
from .regressions import Regressions, SharedColumns, Solved, solve_regressions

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


# Where the variances need not be exact, they come from the fourth moments within these bounds.
MANY_ROWS, FEW_SERIES, FEW_COEFFICIENTS = 100_000, 10, 30
# Rare events drive a series if half of its innovations lie within this many standard deviations of each other.
RARE_SPREAD = 0.55
# HC3 alone finds an effect if its z-value is above the first, and the classical one below the second.
FOUND_Z, CONFIRMED_Z = 2.0, 3.5


@dataclass(frozen=True)
class Coefficients:
    """As regression × effect × cause, in the data's units. A series that is no regressor has 0 in both."""

    estimates: Floats
    errors: Floats
    degrees: Floats  # of each regression


def rare_events(first_stage: FirstStage) -> Flags:
    """The series whose standardised innovations have a shortest half below `RARE_SPREAD`."""
    values, complete = first_stage.sampled
    thinned = np.flatnonzero(complete)[:: max(complete.sum() // 1024, 1)]
    ordered = np.sort(values[:, thinned])
    n = ordered.shape[1]
    half_widths = ordered[:, n // 2 :] - ordered[:, : (n + 1) // 2]
    return np.asarray(half_widths.min(axis=1, initial=1) < RARE_SPREAD)


def solve_leads(moments: Moments, wanted: Sequence[Regressions]) -> list[Solved]:
    """Regressions in the order of their leads, each on the windows that are complete up to its lead."""

    def solve(scatters: Iterator[Scatter]) -> list[Solved]:
        return [
            solve_regressions(moments.window, scatter, one)
            for lead, scatter in zip(range(wanted[-1].lead + 1), scatters, strict=False)
            for one in wanted
            if one.lead == lead
        ]

    return solve_accurately(moments, solve)


def is_wide(wanted: Regressions) -> bool:
    """Whether there are many series, and many regressions with one cause or one effect each."""
    n_regressions, count = wanted.present.shape
    return count > FEW_SERIES and n_regressions >= count


def _solved_with_variances(
    moments: Moments, wanted: Sequence[Regressions], exact: bool
) -> tuple[Sequence[Solved | WideSolved], list[Floats]]:
    if is_wide(wanted[0]):
        with_all = solve_leads(moments, [with_all_series(one) for one in wanted])
        wide = [solve_wide(full, one) for full, one in zip(with_all, wanted, strict=True)]
        return wide, wide_variances(moments, wide)
    leads = solve_leads(moments, wanted)
    is_narrow = moments.window.terms.n_series <= FEW_SERIES and wanted[0].causes.shape[1] <= FEW_COEFFICIENTS
    may_approximate = not exact and is_narrow and moments.counts[-1].sum() > MANY_ROWS
    variances = variances_by_moments(moments, leads) if may_approximate else None
    return leads, variances or exact_variances(moments, leads)


def project(moments: Moments, wanted: Sequence[Regressions], rare: Flags, exact: bool = True) -> list[Coefficients]:
    window, count = moments.window, moments.window.terms.n_series
    leads, variances = _solved_with_variances(moments, wanted, exact)
    found = []
    for solved, variance in zip(leads, variances, strict=True):
        causes, effects = solved.wanted.causes % count, solved.wanted.effects
        has_rare_end = rare[causes][:, None] | rare[effects][..., None]
        variance = with_floor(variance, solved.estimates, solved.classical, has_rare_end)
        # Means that were taken out beforehand have shrunk the residuals, and the leverages do not know of them.
        errors = np.sqrt(variance / window.terms.kept_share)
        units = window.scale[causes][:, None, :] / window.scale[effects][:, :, None]
        found.append(Coefficients(solved.estimates * units, errors * units, solved.degrees * window.terms.kept_share))
    return found


def with_floor(hc3: Floats, estimates: Floats, classical: Floats, has_rare_end: Flags) -> Floats:
    """max(HC3, classical) for a series of rare events, where HC3 finds an effect that the classical z does not confirm.

    Where rare events happen never to meet a large residual, HC3 sees almost no variance.
    """
    is_found = estimates**2 > FOUND_Z**2 * hc3
    is_confirmed = estimates**2 >= CONFIRMED_Z**2 * classical
    return np.where(has_rare_end & is_found & ~is_confirmed, np.maximum(hc3, classical), hc3)


def z_values(estimates: Floats, errors: Floats) -> Floats:
    return np.divide(estimates, errors, out=np.zeros_like(estimates), where=errors > 0)
