"""Local projections: regressions of x[s + τ] on some of x[s] and on the past, with HC3 standard errors.

The coefficients come from the first pass. A coefficient is Σ wₜyₜ, and its HC3 variance is Σ wₜ²eₜ²/(1 − hₜ)², with the
residual e and the leverage h (MacKinnon and White 1985). w, e and h all follow from a window by linear maps, so one
more pass serves any number of regressions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Flags, Floats
from .blocks import Window
from .design import factorise, solve_accurately
from .moments import Moments, Scatter
from .sandwich import Projection, Regressions, variances_by_moments, variances_by_row
from .step_one import StepOne

# Where the variances need not be exact, they come from the fourth moments within these bounds.
MANY_ROWS, FEW_SERIES, FEW_REGRESSORS = 100_000, 10, 40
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


def rare_events(step: StepOne) -> Flags:
    values, whole = step.sampled
    rows = np.sort(values[:, np.flatnonzero(whole)[:: max(whole.sum() // 1024, 1)]])
    return np.asarray(
        (rows[:, rows.shape[1] // 2 :] - rows[:, : (rows.shape[1] + 1) // 2]).min(axis=1, initial=1) < RARE_SPREAD
    )


def project(moments: Moments, wanted: Sequence[Regressions], rare: Flags, exact: bool = True) -> list[Coefficients]:
    """Regressions in the order of their leads, each on the windows that are whole up to its lead.

    Where the `rare` events of two series happen never to meet, HC3 sees almost no variance and finds an effect. So
    for such series the classical variance is a floor wherever HC3 alone finds one.
    """
    window = moments.window

    def solve(scatters: Iterator[Scatter]) -> list[Projection]:
        return [
            _solve(window, scatter, one) for lead, scatter in enumerate(scatters) for one in wanted if one.lead == lead
        ]

    projections = solve_accurately(moments, solve)
    few = window.terms.n_series <= FEW_SERIES and projections[0].maps.shape[2] <= FEW_REGRESSORS
    quick = not exact and few and moments.counts[-1].sum() > MANY_ROWS
    sums = (variances_by_moments if quick else variances_by_row)(moments, projections)
    found = []
    for place, one in enumerate(projections):
        causes, effects = one.wanted.causes % window.terms.n_series, one.wanted.effects
        units = window.scale[causes][:, None, :] / window.scale[effects][:, :, None]
        doubtful = (FOUND_Z**2 * sums[place] < one.estimates**2) & (one.estimates**2 < CONFIRMED_Z**2 * one.classical)
        doubtful &= rare[causes][:, None] | rare[effects][..., None]
        errors = np.sqrt(np.maximum(sums[place], one.classical * doubtful))
        found.append(Coefficients(one.estimates * units, errors * units, one.degrees))
    return found


def _solve(window: Window, scatter: Scatter, wanted: Regressions) -> Projection:
    count, now, lead = window.terms.n_series, window.series(0, 0), wanted.lead
    future = window.series(lead, lead)
    columns, root = factorise(window, scatter, np.concatenate([window.past(lead), now]), future if lead else None)
    size = len(columns)
    past, own = slice(size - count), slice(size - count, size)
    inverse, fitted = np.linalg.inv(root[:size, :size]), root[:size, -count:]

    weights = np.zeros((size + count, now[-1] + 1))
    weights[:, columns] = np.concatenate([inverse, inverse @ fitted], axis=1).T
    origins = scatter.means if window.terms.intercept else -window.shift[None]
    constants = -weights @ origins[:, : now[-1] + 1].T
    constants[size:] += origins[:, future].T
    if len(origins) == 1:
        weights[:, 0] = constants[:, 0]

    # Each regression's series at s, orthonormalised. A unit vector stands in for each series that it leaves out.
    lengths = np.linalg.norm(root[own, own], axis=0)
    chosen = root[own, own] / lengths * wanted.present[:, None]
    q, r = np.linalg.qr(np.concatenate([chosen, np.eye(count) * ~wanted.present[:, None]], axis=1))
    basis = (q[:, :count] * wanted.present[:, None]).swapaxes(1, 2)
    of_present = np.linalg.inv(r) @ basis / lengths[:, None]
    unexplained = fitted[own].T - (basis @ fitted[own]).swapaxes(1, 2) @ basis

    which = np.arange(len(basis))[:, None]
    lag, cause = np.divmod(wanted.causes, count)
    w = np.zeros((*cause.shape, size + count))
    w[..., own] = of_present[which, cause]
    if lag.any():
        of_past = inverse[size - count - np.maximum(lag, 1) * count + cause, past]
        w[..., past] = of_past * (lag > 0)[..., None]
        w[..., own] = np.where((lag > 0)[..., None], -of_past @ root[past, own] @ of_present, w[..., own])
    e = np.zeros((*wanted.effects.shape, size + count))
    e[..., own], e[..., size:] = unexplained[which, wanted.effects], np.eye(count)[wanted.effects]
    used = np.argsort(~wanted.present, axis=1, kind="stable")[:, : wanted.present.sum(axis=1).max()]
    present = np.zeros((*used.shape, size + count))
    present[..., own] = basis[which, used]

    constant_terms = window.terms.intercept * np.count_nonzero(scatter.counts)
    degrees = scatter.counts.sum() - constant_terms - (size - count) - wanted.present.sum(axis=1)
    squares = (e[..., own] ** 2).sum(axis=2) + (root[size:, -count:] ** 2).sum(axis=0)[wanted.effects]
    maps = np.concatenate([present, w, e], axis=1)
    return Projection(
        wanted=wanted,
        weights=weights,
        constants=constants if len(origins) > 1 else None,
        shares=window.terms.intercept / np.maximum(scatter.counts, 1),
        maps=maps if lag.any() else maps[..., size - count :].copy(),
        estimates=fitted.T[wanted.effects] @ w[..., :size].swapaxes(1, 2),
        classical=(squares / degrees[:, None])[..., None] * (w**2).sum(axis=2)[:, None],
        degrees=degrees,
    )


def z_values(estimates: Floats, errors: Floats) -> Floats:
    return np.divide(estimates, errors, out=np.zeros_like(estimates), where=errors > 0)
