"""The triangular factor of one regression of the first stage, with the checks that it can be solved."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from scipy.linalg import solve_triangular

from ..base.arrays import Floats, Ints
from ..base.blocks import Window
from ..base.faults import ConstantColumn, DependentColumn
from .moments import IllConditioned, Moments, Scatter

Outcome = TypeVar("Outcome")

# A column counts as a function of the others if less than this share of its length is left. R's `lm` uses the same.
RANK_TOLERANCE = 1e-7
# A column counts as constant if it varies by less than this share of its size: that is rounding.
ROUNDING = 1e-14


def solve_accurately(moments: Moments, solve: Callable[[Iterator[Scatter]], Outcome]) -> Outcome:
    """Solve from the products, and from QR factors if they prove too inexact."""
    try:
        return solve(moments.from_products())
    except IllConditioned:
        return solve(moments.from_factors())


def factorise(window: Window, scatter: Scatter, columns: Ints, responses: Ints | None = None) -> tuple[Ints, Floats]:
    """The columns that are kept, and the triangular factor of these and the `responses`, which may have any rank.

    Covariates and deterministic terms that repeat earlier ones are left out, which changes no residual: the lags of an
    age or of a month's dummy do that. A series that repeats earlier columns is a fault.
    """
    offsets = None
    if not window.terms.intercept:
        offsets = np.sqrt(scatter.counts)[:, None] * (scatter.means + window.shift)
    if scatter.factor is not None:
        rows = scatter.factor if offsets is None else np.concatenate([scatter.factor, offsets])
        _refuse_constants(window, scatter, columns[columns >= window.first_series])
        columns = _without_repeats(window, rows, scatter.size, columns)
    every = columns if responses is None else np.concatenate([columns, responses])
    root = scatter.triangle(every, None if offsets is None else offsets[:, every])
    if scatter.factor is not None:
        _refuse_dependence(window, root[: len(columns), : len(columns)], columns, scatter.size[columns])
    return columns, root


def _refuse_constants(window: Window, scatter: Scatter, columns: Ints) -> None:
    flat = scatter.squares(columns) <= ROUNDING**2 * scatter.size[columns]
    if flat.any():
        row = int(columns[flat][-1])
        column = (row - window.first_series) % window.terms.n_series
        levels = scatter.means[scatter.counts > 0, row] / window.scale[column] + window.centre[column]
        same = np.allclose(levels, levels[0], rtol=1e-12, atol=0)
        raise ConstantColumn(column, float(levels[0]) if same else None, int(scatter.counts.sum()))


def _without_repeats(window: Window, rows: Floats, size: Floats, columns: Ints) -> Ints:
    """By Gram and Schmidt, twice over for accuracy: a column stays if the earlier ones leave enough of its length."""
    keep = columns >= window.first_series
    basis = np.empty((int((~keep).sum()), len(rows)))
    rank = 0
    for place in np.flatnonzero(~keep):
        rest = rows[:, columns[place]]
        length = np.linalg.norm(rest)
        for _ in range(2):
            rest = rest - (basis[:rank] @ rest) @ basis[:rank]
        left = np.linalg.norm(rest)
        if left > max(RANK_TOLERANCE * length, ROUNDING * np.sqrt(size[columns[place]])):
            basis[rank], keep[place] = rest / left, True
            rank += 1
    return columns[keep]


def _refuse_dependence(window: Window, root: Floats, columns: Ints, size: Floats) -> None:
    """A diagonal entry of the root is the length that the earlier columns leave. Those with a slope are named."""
    lengths = np.linalg.norm(root, axis=0)
    dependent = np.abs(root.diagonal()) <= np.maximum(RANK_TOLERANCE * lengths, ROUNDING * np.sqrt(size))
    if not dependent.any():
        return
    place = int(np.argmax(dependent))
    weights = np.abs(solve_triangular(root[:place, :place], root[:place, place])) * lengths[:place] if place else []
    is_involved = np.asarray(weights) > 1e-5 * lengths[place]
    involved = [*columns[:place][is_involved].tolist(), int(columns[place])]
    origins = [origin for origin in map(window.origin_of, involved) if origin]
    # Name the newest series in the relation, so that the others are its past and not its future.
    column, slot = max(origins, key=lambda origin: (origin[0] < window.terms.n_series, origin[1], origin[0]))
    others = [(other, slot - other_slot) for other, other_slot in origins if (other, other_slot) != (column, slot)]
    raise DependentColumn(column, others, len(origins) < len(involved))
