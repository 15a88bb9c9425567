"""The delay of an input's effect, to the single lag."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy.special import chdtri

from ..basics.arrays import Floats, Ints
from .design import LagTable, Regressors
from .least_squares import LEAST_SHARE, Equation, Products, products_of
from .model import FURTHER, HINGE, LINE, Model

LEVEL = 0.01
# A lag just before a clear one belongs to the same effect if it is significant at this level by itself.
LEADING_LEVEL = 0.01
# The lags before a clear one count too if they are significant at this level all together.
JOINT_LEVEL = 0.002
CAUSES_AT_A_TIME = 6
LONGEST_OF_A_CURVE = 8


def delays_of(
    table: LagTable, model: Model, outcome: int, causes: Sequence[int], curved: Sequence[int]
) -> dict[int, int]:
    """Each cause's spans are replaced by its single lags, which enter from the longest down.

    Once all lags from the delay on are in, a shorter one adds nothing but chance. So the delay is the shortest lag that
    adds something. That test keeps its power for a smooth input, whose single coefficients are all unclear.
    """
    found = {}
    for low in range(0, len(causes), CAUSES_AT_A_TIME):
        batch = causes[low : low + CAUSES_AT_A_TIME]
        equation = _with_single_lags(model, outcome, batch, curved)
        (products,) = products_of(table, [equation])
        for cause in batch:
            found[cause] = _first_lag(*_gains(equation, products, table.n_terms, cause))
    return found


def _with_single_lags(model: Model, outcome: int, causes: Sequence[int], curved: Sequence[int]) -> Equation:
    equation = model.equation(outcome)
    hinges = {key: group for key, group in equation.extra.items() if group.column in curved}
    singles: dict[Hashable, Regressors] = {}
    for cause in causes:
        for knot in (None, *(model.knots[cause] if cause in curved else ())):
            last = model.last if knot is None else min(model.last, LONGEST_OF_A_CURVE)
            spans = tuple((lag, lag) for lag in range(last + 1))
            singles[cause, knot] = Regressors(cause, spans, knot, fills_gaps=True)
    return Equation(outcome, equation.groups | hinges, singles)


def _gains(equation: Equation, products: Products, n_terms: int, cause: int) -> tuple[Floats, Floats]:
    """For each lag: the squares that it explains beyond the longer lags, over σ²; and how many columns it has."""
    replaced = [(LINE, cause), (FURTHER, cause), *((HINGE, cause, group.knot) for group in equation.groups.values())]
    others = np.concatenate([equation.places[key] for key in equation.groups if key not in replaced])
    root = products.extended(products.of_the_terms(n_terms), n_terms + others, LEAST_SHARE)
    singles = [equation.places[key] for key, group in equation.extra.items() if group.column == cause]
    gains, n_columns = np.zeros((2, _n_distinct(products, n_terms + singles[0])))
    for lag in reversed(range(len(gains))):
        n_before = root.shape[1]
        columns = np.array([places[lag] for places in singles if lag < len(places)])
        root = products.extended(root, n_terms + columns, LEAST_SHARE)
        gains[lag] = ((root[:, n_before:].T @ products.centred[:, -1]) ** 2).sum()
        n_columns[lag] = max(root.shape[1] - n_before, 1)
    squares = products.centred[-1, -1]
    residual_squares = max(squares - ((root.T @ products.centred[:, -1]) ** 2).sum(), 1e-12 * squares)
    return gains / residual_squares * max(products.degrees - root.shape[1], 1), n_columns


def _n_distinct(products: Products, lags: Ints) -> int:
    """The lags before the first that repeats earlier ones, as those of a periodic input do.

    The shorter delay is taken.
    """
    root: Floats = np.zeros((len(products.sizes), 0))
    for lag, column in enumerate(lags):
        root = products.extended(root, np.array([column]), LEAST_SHARE)
        if root.shape[1] <= lag:
            return max(lag, 1)
    return len(lags)


def _first_lag(gains: Floats, n_columns: Floats) -> int:
    """Most effects begin early, so lag l gets the share 1/(l + 1) of the level, relative to the others.

    An effect that builds up slowly may have no clear lag at its start. Without an effect the gains are independent
    χ² values, so their sum tests the earlier lags together. If that is significant, the likeliest of them is taken.
    """
    shares = 1 / np.arange(1, len(gains) + 1)
    needed = chdtri(n_columns, LEVEL * shares / shares.sum())
    is_clear = gains > needed
    lag = int(is_clear.argmax() if is_clear.any() else (gains / needed).argmax())
    while lag and gains[:lag].sum() > chdtri(n_columns[:lag].sum(), JOINT_LEVEL):
        lag = int((gains / needed)[:lag].argmax())
    while lag and gains[lag - 1] > chdtri(n_columns[lag - 1], LEADING_LEVEL):
        lag -= 1
    return lag
