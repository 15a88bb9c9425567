"""What the coefficients of a model imply."""

import numpy as np

from ..basics.arrays import Floats, Ints
from ..kernel.capacity import n_regressors
from ..kernel.innovations import Innovations
from ..kernel.moments import triangle_of


def impact_of(now: Floats) -> Floats:
    """(I − B₀)⁻¹ = (I + B₀)(I + B₀²)(I + B₀⁴)… for an acyclic B₀. Unlike an inverse, that keeps zeros and ignores
    units.
    """
    impact, power = np.eye(len(now)), now
    for _ in range(len(now).bit_length()):
        impact = impact + impact @ power
        power = power @ power
    return impact


def implied_responses(coefficients: Floats, horizon: int) -> Floats:
    """To a shock of one unit, as horizon × effect × cause, from B₀ … Bₚ.

    Θ₀ = (I − B₀)⁻¹, and Θₕ = Σᵢ Aᵢ·Θₕ₋ᵢ with the reduced form Aᵢ = Θ₀·Bᵢ.
    """
    impact = impact_of(coefficients[0])
    reduced_form = impact @ coefficients[1:]
    found = [impact]
    for _ in range(horizon):
        by_lag = [matrix @ earlier for matrix, earlier in zip(reduced_form, reversed(found), strict=False)]
        found.append(sum(by_lag, np.zeros_like(impact)))
    return np.array(found)


def variance_shares(responses: Floats, shock_sizes: Floats) -> Floats:
    """Of the error of a forecast H = 1, 2, … steps ahead: Σₕ (Θₕ[j, k]·σₖ)² over h < H, as a share
    of its sum over k.
    """
    # In units of the effect's own shock, so that the squares cannot overflow.
    relative = responses * shock_sizes / shock_sizes[:, None]
    parts = np.cumsum(relative**2, axis=0)
    return np.asarray(parts / parts.sum(axis=2, keepdims=True))


def shock_sizes(innovations: Innovations, order: Ints | None) -> Floats:
    """The standard deviations of the residuals in the order, or else of the innovations.

    The first are the diagonal of the Cholesky factor. Both have the degrees of freedom of step 1.
    """
    first, window = innovations.leads[0], innovations.window
    sizes = first.residual_sd / window.scale[: len(first.mean)]
    if order is not None:
        share_unexplained = np.abs(triangle_of(first.marginal[order].T).diagonal())
        sizes[order] *= share_unexplained
    regressors = n_regressors(window.terms, window.behind, 0, innovations.n_recordings)
    degrees = first.n * window.terms.kept_share - regressors
    return np.asarray(sizes * np.sqrt(first.n / degrees))
