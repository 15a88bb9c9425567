"""Local projections: regressions of x[s + τ] on some of x[s] and on the past, with HC3 standard errors.

The coefficients come from the first pass. A coefficient is Σ wₜyₜ, and its HC3 variance is Σ wₜ²eₜ²/(1 − hₜ)², with the
residual e and the leverage h (MacKinnon and White 1985). w, e and h all follow from a window by linear maps, so one
more pass serves any number of regressions.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Ints
from .blocks import Block, Window
from .design import factorise, solve_accurately
from .moments import Moments, Scatter
from .passes import Job, Sums
from .products import combine, cross
from .step_one import StepOne

# Rare events drive a series if half of its innovations lie within this many standard deviations of each other.
RARE_SPREAD = 0.55
# HC3 alone finds an effect if its z-value is above the first, and the classical one below the second.
FOUND_Z, CONFIRMED_Z = 2.0, 3.5
# A row that has a coefficient to itself has the leverage 1 and no residual.
LEAST_FREEDOM = 1e-8
NUMBERS_AT_A_TIME = 200_000


@dataclass(frozen=True)
class Regressions:
    """Several regressions at one lead. The first axis counts them."""

    present: Flags  # which series at s are among the regressors
    causes: Ints  # the coefficients that are wanted, each as lag · d + series
    effects: Ints  # the series that are regressed


@dataclass(frozen=True)
class Coefficients:
    """As regression × effect × cause, in the data's units. A series that is no regressor has 0 in both."""

    estimates: Floats
    errors: Floats
    degrees: Floats  # of each regression


@dataclass(frozen=True)
class _Projection:
    """The regressions of one lead. Their basis is the whitened past, the whitened innovations, and the residuals."""

    lead: int
    wanted: Regressions
    weights: Floats  # from the stack's rows up to s, to the basis; but for the residuals, to the fitted values
    constants: Floats | None  # by recording, unless the only one is among the weights
    shares: Floats  # the leverage of each recording's constant
    maps: Floats  # regression × (its whitened regressors at s, w, e) × the end of the basis
    estimates: Floats
    classical: Floats
    degrees: Floats

    def sums(self, block: Block, stack: Floats) -> Floats:
        take, count, length = block.workspace.take, block.window.terms.n_series, block.length
        basis = combine(self.weights, stack, take("basis", len(self.weights), length))
        if self.constants is not None:
            basis += self.constants[:, block.recording]
        np.subtract(block.slots[block.window.behind + self.lead, :count], basis[-count:], out=basis[-count:])
        past = basis[: -2 * count]
        free = 1 - self.shares[block.recording] - np.einsum("ij,ij->j", past, past)
        if block.depth is not None:
            free[~block.usable(self.lead)] = np.inf

        _, height, width = self.maps.shape
        causes, effects = self.wanted.causes.shape[1], self.wanted.effects.shape[1]
        step, totals = max(NUMBERS_AT_A_TIME // (height * length), 1), []
        for maps in (self.maps[low : low + step] for low in range(0, len(self.maps), step)):
            rows = combine(maps.reshape(-1, width), basis[-width:], take("mapped", len(maps) * height, length))
            rows = np.square(rows, out=rows).reshape(len(maps), height, length)
            present, w, e = np.split(rows, [height - causes - effects, height - effects], axis=1)
            left = np.maximum(free - present.sum(axis=1), LEAST_FREEDOM)
            fewer = w if causes <= effects else e
            fewer /= np.square(left, out=left)[:, None]
            totals.append(cross(e, w[0]) if len(maps) == 1 else e @ w.swapaxes(1, 2))
        return np.concatenate(totals)


@dataclass(frozen=True)
class _SandwichSums:
    projections: list[_Projection]

    def __call__(self, block: Block) -> Sums:
        stack = block.stack(block.window.behind + 1)
        return {place: projection.sums(block, stack) for place, projection in enumerate(self.projections)}


def rare_events(step: StepOne) -> Flags:
    values, whole = step.sampled
    rows = np.sort(values[:, np.flatnonzero(whole)[:: max(whole.sum() // 1024, 1)]])
    return np.asarray(
        (rows[:, rows.shape[1] // 2 :] - rows[:, : (rows.shape[1] + 1) // 2]).min(axis=1, initial=1) < RARE_SPREAD
    )


def project(moments: Moments, wanted: Mapping[int, Regressions], rare: Flags) -> dict[int, Coefficients]:
    """The regressions of each lead, on the windows that are whole up to it.

    Where the `rare` events of two series happen never to meet, HC3 sees almost no variance and finds an effect. So
    between such series the classical variance is a floor wherever HC3 alone finds one.
    """
    window = moments.window

    def solve(scatters: Iterator[Scatter]) -> list[_Projection]:
        return [_solve(window, one, lead, wanted[lead]) for lead, one in enumerate(scatters) if lead in wanted]

    projections = solve_accurately(moments, solve)
    load = max(len(one.weights) + one.maps.shape[1] for one in projections)
    sums = moments.source.total(Job(replace(window, load=2 * load), _SandwichSums(projections)))
    found = {}
    for place, one in enumerate(projections):
        causes, effects = one.wanted.causes % window.terms.n_series, one.wanted.effects
        units = window.scale[causes][:, None, :] / window.scale[effects][:, :, None]
        doubtful = (FOUND_Z**2 * sums[place] < one.estimates**2) & (one.estimates**2 < CONFIRMED_Z**2 * one.classical)
        doubtful &= rare[causes][:, None] & rare[effects][..., None]
        errors = np.sqrt(np.maximum(sums[place], one.classical * doubtful))
        found[one.lead] = Coefficients(one.estimates * units, errors * units, one.degrees)
    return found


def _solve(window: Window, scatter: Scatter, lead: int, wanted: Regressions) -> _Projection:
    count, now = window.terms.n_series, window.series(0, 0)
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
    return _Projection(
        lead=lead,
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
