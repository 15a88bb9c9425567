"""What the coefficients B₀ … Bₚ of a model imply: its responses, its true ancestors, its shocks and their history.

    the impact of the shocks      Θ₀ = (I − B₀)⁻¹
    the responses                 Θₕ = A₁·Θₕ₋₁ + … + Aₚ·Θₕ₋ₚ,    Aᵢ = Θ₀·Bᵢ
    the shocks                    ε[t] = x[t] − B₀·x[t] − … − Bₚ·x[t − p]
    what the shocks of k made     Σ Θₕ[:, k]·ε[t − h, k] over h

The last is the historical decomposition (Kilian and Lütkepohl 2017, section 4.3). Coefficients are as
lag × effect × cause.
"""

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.least_squares import residuals_of
from ..base.sample import Windows
from ..paper.first_stage import Innovations
from ..paper.graphs import closure
from ..paper.lag_order import n_regressors
from .reduced_forms import propagate


def impact_of(now: Floats) -> Floats:
    """(I − B₀)⁻¹ = (I + B₀)(I + B₀²)(I + B₀⁴)… for an acyclic B₀.

    Unlike an inverse, that keeps zeros and ignores units.
    """
    impact, power = np.eye(len(now)), now
    for _ in range(len(now).bit_length()):
        impact = impact + impact @ power
        power = power @ power
    return impact


def _reduced_form(coefficients: Floats) -> tuple[Floats, Floats]:
    """The transition Aᵢ = Θ₀·Bᵢ and the impact Θ₀ = (I − B₀)⁻¹, each as the only replicate."""
    impact = impact_of(coefficients[0])
    transition = (impact @ coefficients[1:]).swapaxes(0, 1).reshape(len(impact), -1)
    return transition[None], impact[None]


def implied_responses(coefficients: Floats, horizon: int) -> Floats:
    """Θₕ = Σᵢ Aᵢ·Θₕ₋ᵢ: the response to a shock of one unit, as horizon × effect × cause, from B₀ … Bₚ."""
    return propagate(*_reduced_form(coefficients), horizon)[0]


def shock_sizes(innovations: Innovations, relative_sizes: Floats) -> Floats:
    """The standard deviations of the shocks, from their sizes relative to the innovations'.

    They have the degrees of freedom of the first stage.
    """
    first, window = innovations.leads[0], innovations.window
    regressors = n_regressors(window.terms, window.behind, 0, innovations.n_recordings)
    degrees = first.n * window.terms.kept_share - regressors
    innovation_sd = first.residual_sd / window.scale[: len(first.mean)]
    return np.asarray(innovation_sd * relative_sizes * np.sqrt(first.n / degrees))


def structural_shocks(windows: Windows, coefficients: Floats, scale: Floats) -> Floats:
    """ε[t] = x[t] − B₀x[t] − … − Bₚx[t − p] − the constants, terms and covariates, as window × series.

    This fits all but B again, for a result that has not kept the rest or cannot place it in these data.
    """
    count = len(scale)
    newest_first = (
        np.concatenate([windows.lags, windows.now], axis=1).reshape(len(windows.now), -1, count)[:, ::-1] / scale
    )
    residuals = newest_first[:, 0] - np.einsum("ijk,tik->tj", coefficients, newest_first)
    return residuals_of(residuals, windows.known)


def contributions(shocks: Floats, rows: Ints, starts: Ints, coefficients: Floats, impact: Floats) -> Floats:
    """The historical decomposition, as window × series × source, for sources with these impacts.

    For the source k: y[t] = Σᵢ Aᵢ·y[t − i] + impact[:, k]·εₖ[t]. It starts from zero after a gap and at each of the
    rows `starts`, because no earlier shock is known there.
    """
    transition, _ = _reduced_form(coefficients)
    starts_anew = (np.diff(rows, prepend=-2) != 1) | np.isin(rows, starts)
    stretches = np.split(shocks, np.flatnonzero(starts_anew)[1:])
    return np.concatenate([propagate(transition, impact[None], len(own) - 1, pulses=own)[0] for own in stretches])


def own_parts(covariance: Floats, held: Flags) -> tuple[Floats, Floats]:
    """What the series that are `held` for each series leave of its innovation: the weights, and that part's impacts.

    With w for the weights and Σ for the covariance, the impact is Σ·w / (wᵀ·Σ·w). Both are as series × source.
    """
    spread = np.sqrt(covariance.diagonal())
    correlation, weights = covariance / np.outer(spread, spread), np.eye(len(held))
    for series, others in enumerate(held):
        weights[others, series] = -np.linalg.solve(correlation[np.ix_(others, others)], correlation[others, series])
    impacts = correlation @ weights / ((correlation @ weights) * weights).sum(axis=0)
    return weights / spread[:, None], impacts * spread[:, None]


def paths_by_lag(coefficients: Floats, lags: int) -> Flags:
    """Whether a path leads from the cause to the effect, at each of the lags 0 … `lags`."""
    now, steps = closure(coefficients[0] != 0), reduced_form_edges(coefficients)
    reach = [now | np.eye(len(now), dtype=bool)]
    for _ in range(lags):
        found = np.zeros_like(now)
        for step, earlier in zip(steps, reversed(reach), strict=False):
            found |= step @ earlier
        reach.append(found)
    return np.array([now, *reach[1:]])


def summary_paths(coefficients: Floats) -> Flags:
    return closure((coefficients != 0).any(axis=0))


def reduced_form_edges(coefficients: Floats) -> Flags:
    """Where (I − B₀)⁻¹Bₗ is non-zero, for l from 1: the paths that begin with a lagged effect."""
    edges = coefficients[1:] != 0
    return np.asarray(edges | closure(coefficients[0] != 0) @ edges)
