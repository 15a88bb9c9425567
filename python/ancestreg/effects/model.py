"""What the coefficients of a model imply."""

import numpy as np

from ..basics.arrays import Floats
from ..kernel.capacity import n_regressors
from ..kernel.innovations import Innovations


def impact_of(now: Floats) -> Floats:
    """(I − B₀)⁻¹ = (I + B₀)(I + B₀²)(I + B₀⁴)… for an acyclic B₀.

    Unlike an inverse, that keeps zeros and ignores units.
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


def shock_sizes(innovations: Innovations, relative_sizes: Floats) -> Floats:
    """The standard deviations of the shocks, from their sizes relative to the innovations'.

    They have the degrees of freedom of step 1.
    """
    first, window = innovations.leads[0], innovations.window
    regressors = n_regressors(window.terms, window.behind, 0, innovations.n_recordings)
    degrees = first.n * window.terms.kept_share - regressors
    innovation_sd = first.residual_sd / window.scale[: len(first.mean)]
    return np.asarray(innovation_sd * relative_sizes * np.sqrt(first.n / degrees))
