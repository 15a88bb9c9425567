"""What the fitted model implies over time: responses, their sums, lasting changes, variance shares and delays.

From the reduced form's A₁ … Aₚ, every path is

    y[h] = A₁·y[h − 1] + … + Aₚ·y[h − p] + c·δ[h],    c = cov(ξ, ξₖ | S) / var(ξₖ | S),

where S are the series that precede the cause k within a time step, and c is the impact of its shock on the
innovations.

    the response Θₕ to a shock      δ = 1 at h = 0, and then 0
    the cumulative response         the running sum of that
    a lasting change                δ[h] is whatever keeps the cause at 1
    k's share of j's variance       Σ (Θₕ[j, k]·σₖ)² over h < H, as a share of its sum over k

These are the impulse responses and the forecast error variance decomposition of Lütkepohl (2005, section 2.3). Unlike
local projections, they assume that the lag order is high enough.

Each is a smooth function of the scatter, so its error is the jackknife's. Its interval is the hull over the plausible
S. None needs the data, so a `FittedModel` makes them when they are first wanted.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import AT_A_TIME, Flags, Floats, Ints
from ..base.p_values import critical_value
from ..base.threads import single_threaded_blas
from ..paper.graphs import closure
from .intervals import Columns, hull, stacked
from .jackknife import jackknife
from .projections import Coefficients, z_values
from .reduced_forms import ReducedForms, propagate
from .regressions import Regressions


@dataclass(frozen=True)
class Paths:
    """Each column is horizon × effect × cause."""

    responses: Columns
    cumulative: Columns
    shares: Columns  # from the horizon 1


def impact(forms: ReducedForms, cause: int, preceding: Flags) -> tuple[Floats, Floats]:
    """c = cov(ξ, ξₖ | S) / var(ξₖ | S) as replicate × series, and that variance. c is 0 for S and 1 for the cause k."""
    covariance, others = forms.covariance, np.flatnonzero(~preceding)
    with_cause = np.zeros(covariance.shape[:2])
    if len(others) < len(preceding) / 4:
        # Given S, the other series' covariance is the inverse of their part of the precision.
        given_set = np.linalg.inv(forms.precision[:, others[:, None], others])
        with_cause[:, others] = given_set[:, :, np.searchsorted(others, cause)]
    else:
        with_set = covariance[:, :, preceding]
        slopes = np.linalg.solve(with_set[:, preceding], covariance[:, preceding, cause, None])
        with_cause[:, others] = (covariance[:, :, cause] - (with_set @ slopes)[..., 0])[:, others]
    variance = with_cause[:, cause]
    return with_cause / variance[:, None], variance


def paths(
    forms: ReducedForms, preceding: list[Flags], shock_variances: Floats, horizon: int, alpha: float, is_open: bool
) -> Paths:
    """`preceding` has each cause's plausible sets, the best first. `shock_variances` is replicate × series."""
    count = len(preceding)
    critical = critical_value(alpha, forms.degrees)
    responses, cumulative, best_parts, parts_by_set = [], [], [], []
    for causes, cause_of, impacts, variances in _impacts(forms, preceding, range(count), horizon):
        to_shock = propagate(forms.transition, impacts, horizon)
        for cause in causes:
            its = cause_of == cause
            of_shock, per_unit = to_shock[..., its], forms.per_unit[:, cause, None]
            responses.append(_interval(of_shock * per_unit, critical))
            cumulative.append(_interval(of_shock.cumsum(axis=1) * per_unit, critical))
            squares = np.cumsum(of_shock[:, :horizon] ** 2, axis=1)
            best_parts.append(squares[..., 0] * shock_variances[:, cause, None, None])
            parts_by_set.append(squares * variances[:, None, None, its])
    whole = forecast_variances(forms, horizon)
    if is_open:  # a cause has only what every plausible order gives it, and the rest is not assigned
        best_parts = [own.min(axis=3) for own in parts_by_set]
    total = np.maximum(sum(best_parts), whole * is_open)
    shares = _shares(best_parts, parts_by_set, total, whole, critical)
    return Paths(stacked(responses, 2), stacked(cumulative, 2), shares)


def lasting(forms: ReducedForms, preceding: list[Flags], causes: Sequence[int], horizon: int, alpha: float) -> Columns:
    """The responses to a lasting change of each of these causes, as horizon × effect × cause."""
    critical, everyone, found = critical_value(alpha, forms.degrees), np.arange(len(preceding)), []
    for batch, cause_of, impacts, _ in _impacts(forms, preceding, causes, horizon):
        moves = propagate(forms.transition, impacts, horizon, held=everyone[:, None] == cause_of)
        found += [_interval(moves[..., cause_of == one] * forms.per_unit[:, one, None], critical) for one in batch]
    return stacked(found, 2)


def _impacts(
    forms: ReducedForms, preceding: list[Flags], causes: Sequence[int], horizon: int
) -> Iterator[tuple[Sequence[int], Ints, Floats, Floats]]:
    """For a few causes at a time: these; and for each of their sets, its cause, its impact and its variance."""
    numbers_each = len(forms.transition) * (horizon + 1) * len(preceding) * max(map(len, preceding))
    at_a_time = max(AT_A_TIME // numbers_each, 1)
    for low in range(0, len(causes), at_a_time):
        batch = causes[low : low + at_a_time]
        found = [impact(forms, cause, one) for cause in batch for one in preceding[cause]]
        impacts = np.stack([vector for vector, _ in found], axis=2)
        variances = np.stack([variance for _, variance in found], axis=1)
        yield batch, np.repeat(batch, [len(preceding[cause]) for cause in batch]), impacts, variances


def _interval(replicates: Floats, critical: float) -> Columns:
    """From replicate × horizon × effect × set."""
    return hull(*jackknife(np.moveaxis(replicates, 3, 1)), critical)


def forecast_variances(forms: ReducedForms, horizon: int) -> Floats:
    """Σₕ Ψₕ·Σ·Ψₕᵀ over h < H: its diagonal as replicate × H × series, for the reduced form's responses Ψ."""
    identity = np.broadcast_to(np.eye(forms.covariance.shape[1]), forms.covariance.shape)
    psi = propagate(forms.transition, identity, horizon)[:, :horizon]
    return np.asarray(((psi @ forms.covariance[:, None]) * psi).sum(axis=3).cumsum(axis=1))


def _shares(
    best_parts: Sequence[Floats], parts_by_set: Sequence[Floats], total: Floats, whole: Floats, critical: float
) -> Columns:
    """Of the error of a forecast H steps ahead: Σₕ (Θₕ[j, k]·σₖ)² over h < H, as a share of its sum over the causes k.

    In any order that `total` is the `whole` variance. The interval also spans each plausible set's share of the whole.
    It is made for arcsin √share, whose error is nearly constant.
    """
    by_cause = []
    for best, by_set in zip(best_parts, parts_by_set, strict=True):
        shares = np.concatenate([(best / total)[..., None], by_set / whole[..., None]], axis=3)
        angles = _interval(np.arcsin(np.sqrt(np.minimum(shares, 1))), critical)
        ends = {end: np.sin(np.clip(angles[end], 0, np.pi / 2)) ** 2 for end in ("lower", "upper")}
        share = shares[0, ..., 0]
        by_cause.append(
            {"share": share, "lower": np.minimum(ends["lower"], share), "upper": np.maximum(ends["upper"], share)}
        )
    return stacked(by_cause, 2)


def structural_coefficients(forms: ReducedForms, effect: int, preceding: Flags) -> tuple[Floats, Floats]:
    """One row of B₀ … Bₚ as replicate × (lag, cause), and the residual squares, from the reduced form.

    b₀ are the slopes of the effect's innovation on those of S, and the lags' coefficients are Aⱼ − b₀ᵀ·A_S.
    """
    covariance = forms.covariance
    now = np.zeros(covariance.shape[:2])
    if preceding.any():
        among = covariance[:, preceding][:, :, preceding]
        now[:, preceding] = np.linalg.solve(among, covariance[:, preceding, effect, None])[..., 0]
    lagged = forms.transition[:, effect] - (now[:, None] @ forms.transition)[:, 0]
    residual_squares = covariance[:, effect, effect] - (now * covariance[:, effect]).sum(axis=1)
    return np.concatenate([now, lagged], axis=1), residual_squares


def jackknifed(forms: ReducedForms, wanted: Regressions, degrees: float) -> Coefficients:
    """The results of `direct_regressions`, with the jackknife's errors in place of HC3's."""
    estimates, errors = [], []
    for effect, preceding in zip(wanted.effects[:, 0], wanted.present, strict=True):
        replicates, _ = structural_coefficients(forms, effect, preceding)
        estimate, error = jackknife(replicates * np.tile(forms.per_unit[effect], forms.lags + 1))
        estimates.append(estimate[None])
        errors.append(error[None])
    return Coefficients(np.array(estimates), np.array(errors), np.full(len(estimates), degrees))


# The chance that a delay comes out too short, over all the lags before the true one.
LEVEL = 0.02
# A lag just before a significant one belongs to the same effect if it has the same sign and this z-value.
LEADING_Z, EARLIER_LAGS = 2.5, 2
# An effect through other series is sought up to this many times the lag order.
LONGEST_CHAIN = 3


def first_lags(
    forms: ReducedForms, lasting: Columns, causes: list[int], within_step: Callable[[], Floats], alpha: float
) -> Ints:
    """As effect × these causes. It is 0 where the effect within a time step is significant in every plausible order.

    That takes a path of direct effects, whose p-values `within_step` gives, and a significant total effect. Otherwise
    it is the first lag h at which the reduced form's response Ψₕ is significant, or else the lag at which it comes
    nearest to that. Ψₕ holds the other series fixed at the start, so shocks that merely correlate do not blur it.
    """
    count, lags = len(forms.per_unit), forms.lags
    if not lags:
        return np.zeros((count, len(causes)), dtype=int)
    reach = lags * min(count - 1, LONGEST_CHAIN)
    with np.errstate(over="ignore", invalid="ignore"):
        responses = _responses(forms, causes, reach)
        z = np.nan_to_num([z_values(*jackknife(at_lag)) for at_lag in responses])
    level = LEVEL / (lags + 1)
    is_clear = np.abs(z) > critical_value(level, forms.degrees)
    is_clear[lags:] &= np.abs(z[lags:]) > critical_value(level / reach, forms.degrees)
    place = np.where(is_clear.any(axis=0), is_clear.argmax(axis=0), np.abs(z[:lags]).argmax(axis=0))

    sign = np.sign(np.take_along_axis(z, place[None], axis=0)[0])
    for earlier in range(reach - 2, -1, -1):
        pairs = np.nonzero(place == earlier + 1)
        given_earlier = _z_given_earlier(responses[max(earlier - EARLIER_LAGS, 0) : earlier + 1, :, pairs[0], pairs[1]])
        place[pairs] -= np.maximum(sign[pairs] * z[earlier][pairs], sign[pairs] * given_earlier) > LEADING_Z

    lower, upper = lasting["lower"][0], lasting["upper"][0]
    widening = critical_value(level) / critical_value(alpha)
    acts_at_once = np.abs(lower + upper) > widening * (upper - lower)
    acts_at_once[causes, np.arange(len(causes))] = False
    if acts_at_once.any():
        acts_at_once &= closure(within_step() < LEVEL / 10)[:, causes]
    return np.where(acts_at_once, 0, place + 1)


def _z_given_earlier(responses: Floats) -> Floats:
    """The z-value of the last lag's response if the earlier ones are zero, from lag × replicate × pair.

    The responses to a smooth cause have correlated errors, so each alone says little. Gram and Schmidt's steps take
    out of each what the errors of the earlier ones predict.
    """
    left = np.nan_to_num(responses, posinf=0, neginf=0)
    while len(left) > 1:
        errors = left[:, 1:] - left[:, 1:].mean(axis=1, keepdims=True)
        slopes = (errors[1:] * errors[0]).sum(axis=1) / np.maximum((errors[0] ** 2).sum(axis=0), 1e-300)
        left = left[1:] - slopes[:, None] * left[0]
    return z_values(*jackknife(left[0]))


def _responses(forms: ReducedForms, causes: list[int], reach: int) -> Floats:
    """Ψ₁ … as lag × replicate × effect × cause."""
    impacts = np.tile(np.eye(len(forms.per_unit))[:, causes], (len(forms.transition), 1, 1))
    return propagate(forms.transition, impacts, reach)[:, 1:].swapaxes(0, 1)


@dataclass(frozen=True)
class Implied:
    """Each column is horizon × effect × cause. What version 0.2.0 stored lacks the last three."""

    responses: Columns
    shares: Columns  # from the horizon 1
    cumulative: Columns | None = None
    lasting: Columns | None = None
    delays: Ints | None = None  # effect × cause: the first lag at which the cause acts


@dataclass(frozen=True)
class FittedModel:
    forms: ReducedForms
    preceding: list[Flags]  # for each cause, the plausible sets that its shock leaves unmoved, the best first
    shock_variances: Floats  # replicate × series
    within_step: Floats  # the p-values of the direct effects at lag 0
    horizon: int
    alpha: float
    is_open: bool  # whether the direction of some linked pair is

    @cached_property
    def implied(self) -> Implied:
        forms, everyone = self.forms, list(range(len(self.preceding)))
        # An explosive model may overflow at a long horizon.
        with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
            of_shocks = paths(forms, self.preceding, self.shock_variances, self.horizon, self.alpha, self.is_open)
            of_lasting = lasting(forms, self.preceding, everyone, self.horizon, self.alpha)
            delays = first_lags(forms, of_lasting, everyone, lambda: self.within_step, self.alpha)
        return Implied(of_shocks.responses, of_shocks.shares, of_shocks.cumulative, of_lasting, delays)
