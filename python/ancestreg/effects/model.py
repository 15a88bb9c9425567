"""What the coefficients of a model imply."""

import numpy as np

from ..basics.arrays import Floats
from ..kernel.capacity import n_regressors
from ..kernel.innovations import Innovations
from ..kernel.reduced_forms import propagate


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
    count = len(impact)
    transition = (impact @ coefficients[1:]).swapaxes(0, 1).reshape(count, -1)
    return propagate(transition[None], impact[None], horizon)[0]


def shock_sizes(innovations: Innovations, relative_sizes: Floats) -> Floats:
    """The standard deviations of the shocks, from their sizes relative to the innovations'.

    They have the degrees of freedom of the first stage.
    """
    first, window = innovations.leads[0], innovations.window
    regressors = n_regressors(window.terms, window.behind, 0, innovations.n_recordings)
    degrees = first.n * window.terms.kept_share - regressors
    innovation_sd = first.residual_sd / window.scale[: len(first.mean)]
    return np.asarray(innovation_sd * relative_sizes * np.sqrt(first.n / degrees))
