"""What the coefficients of a model imply."""

import numpy as np

from ..basics.arrays import Floats, Ints
from ..kernel.capacity import n_regressors
from ..kernel.innovations import Innovations
from ..kernel.moments import triangle_of


def impact_of(now: Floats) -> Floats:
    """(I − B₀)⁻¹ for an acyclic B₀, as the sum over paths. Unlike an inverse, that keeps zeros and ignores units."""
    impact, power = np.eye(len(now)), now
    for _ in range(len(now).bit_length()):
        impact, power = impact + impact @ power, power @ power
    return impact


def implied_responses(coefficients: Floats, horizon: int) -> Floats:
    """To a shock of one unit, as horizon × effect × cause, from B₀ … Bₚ."""
    impact = impact_of(coefficients[0])
    lagged, found = impact @ coefficients[1:], [impact]
    for _ in range(horizon):
        found.append(sum((step @ earlier for step, earlier in zip(lagged, reversed(found), strict=False)), 0 * impact))
    return np.array(found)


def variance_shares(responses: Floats, shock_sizes: Floats) -> Floats:
    """Of the error of a forecast 1, 2, … steps ahead, from the responses at the horizons 0, 1, …."""
    parts = np.cumsum((responses * shock_sizes / shock_sizes[:, None]) ** 2, axis=0)
    return np.asarray(parts / parts.sum(axis=2, keepdims=True))


def shock_sizes(innovations: Innovations, order: Ints | None) -> Floats:
    """Of the residuals in the order, or else of the innovations, with the degrees of freedom of step 1."""
    first, window = innovations.leads[0], innovations.window
    sizes = first.residual_sd / window.scale[: len(first.mean)]
    if order is not None:
        sizes[order] *= np.abs(triangle_of(first.marginal[order].T).diagonal())
    return np.asarray(
        sizes
        * np.sqrt(
            first.n
            / (
                first.n * window.terms.kept_share
                - n_regressors(window.terms, window.behind, 0, innovations.n_recordings)
            )
        )
    )
