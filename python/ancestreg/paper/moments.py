"""The first pass: the scatter of the windows, from which every regression of the first stage is solved.

A window w[s] stacks the terms, the covariates and the series at the times s − p … s + p. For the lead τ, the scatter
is

    S = Σ (w[s] − m)·(w[s] − m)ᵀ

over the windows that are complete up to s + τ, where m is the mean of their recording. If the part of S for
(regressors, responses) has the upper triangular root [[R, C], [0, E]], the slopes are R⁻¹·C, and the residuals have
the scatter EᵀE. So no regression needs the rows again.

The quick way adds products. Over all windows, partial ones included, the product of two slots depends only on their
distance. One slot against the whole stack therefore gives every entry, at a cost of O(T·d²·p), and the few partial
windows are then subtracted.

Products square the condition number. Where that leaves fewer than about nine digits, as with a unit root or with
nearly collinear series, a second pass keeps the R of a QR decomposition in their place (Golub and Van Loan, Matrix
Computations, section 5.3). Only then can a column be told to be constant, or a function of the others. `factorise`
refuses such a series, and leaves out such a term.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ..base.arrays import Floats, Ints, cross, self_cross
from ..base.blocks import Block, Window
from ..base.errors import ConstantColumn, DependentColumn, HugeValue
from ..base.passes import Job, Source, Sums

# The smallest eigenvalue of the scaled scatter at which the quick way still gives about nine digits.
LEAST_EIGENVALUE = 1e-7


class IllConditioned(Exception):
    """The products have lost too many digits. QR factors are needed."""


class Outer:
    """A sum of outer products, kept as the rows themselves while they take less room."""

    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        self.product: Floats | float = 0.0

    def __iadd__(self, other: "Outer") -> "Outer":
        self.rows, self.product = np.concatenate([self.rows, other.rows]), self.product + other.product
        if len(self.rows) > self.rows.shape[1]:
            self.rows, self.product = self.rows[:0].copy(), self.matrix()
        return self

    def matrix(self) -> Floats:
        return self.rows.T @ self.rows + self.product


class Factor:
    """A sum of outer products, kept as the R of a QR decomposition."""

    def __init__(self, rows: Floats) -> None:
        self.rows = triangle_of(rows)

    def __iadd__(self, other: "Factor") -> "Factor":
        self.rows = triangle_of(np.concatenate([self.rows, other.rows]))
        return self


def triangle_of(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))


@dataclass(frozen=True)
class LowRankProducts:
    """The matrix `whole` − leftᵀ·right. A long horizon makes it large, and each lead needs few of its columns."""

    whole: Floats
    left: Floats
    right: Floats

    def of(self, columns: Ints) -> Floats:
        return np.asarray(self.whole[np.ix_(columns, columns)] - self.left[:, columns].T @ self.right[:, columns])


@dataclass
class Scatter:
    """Of the windows that are complete up to one lead: the scatter about each recording's mean, in one of two forms."""

    counts: Floats  # by recording
    means: Floats  # recording × stack row
    product: LowRankProducts | None  # the matrix itself
    factor: Floats | None  # rows whose outer products add up to it
    size: Floats  # for each stack row, the sum of squares before anything was subtracted

    def squares(self, columns: Ints) -> Floats:
        """The diagonal of the scatter."""
        if self.factor is not None:
            return np.asarray((self.factor[:, columns] ** 2).sum(axis=0))
        assert self.product is not None
        return np.maximum(self.product.of(columns).diagonal(), 0)

    def triangle(self, columns: Ints, extra: Floats | None = None, mix: Floats | None = None) -> Floats:
        """The upper triangular root of the scatter of `columns`, times `mix`, with the rows `extra` added."""
        if self.factor is not None:
            rows = self.factor[:, columns] if mix is None else self.factor[:, columns] @ mix
            return triangle_of(rows if extra is None else np.concatenate([rows, extra]))
        assert self.product is not None
        matrix, size = self.product.of(columns), self.size[columns]
        if mix is not None:
            matrix, size = mix.T @ matrix @ mix, size @ mix**2
        if extra is not None:
            matrix, size = matrix + extra.T @ extra, size + (extra**2).sum(axis=0)
        if not size.all():
            raise IllConditioned
        norm = np.sqrt(size)
        root, failed = lapack.dpotrf(matrix / norm / norm[:, None])
        if failed or not lapack.dpocon(root, 1.0)[0] > LEAST_EIGENVALUE:
            raise IllConditioned
        return np.asarray(root * norm)


class Moments:
    """Runs the first pass, and hands out the scatter for each lead."""

    def __init__(self, source: Source, window: Window) -> None:
        self._sums = source.total(Job(window, _product_sums))
        self.n_missing: int = self._sums["missing"]
        self.source, self.window = source, replace(window, complete=not self.n_missing)
        # depth × recording × stack row. The stack's first row is the constant, so its sum is the count.
        self._totals = np.zeros((window.ahead + 1, source.layout.n_recordings, window.height))
        for key, value in self._sums.items():
            if isinstance(key, tuple) and key[0] == "total":
                self._totals[key[1], key[2]] = value
        self._up_to = np.cumsum(self._totals[::-1], axis=0)[::-1]
        self.counts: Floats = self._up_to[:, :, 0]

    def from_products(self) -> Iterator[Scatter]:
        """Σ x·xᵀ − Σ n·mean·meanᵀ over the recordings. From lead to lead, the windows that end there are subtracted."""
        product = _assemble(self.window, self._sums)
        size = product.diagonal().copy()
        if not np.isfinite(size).all():
            origin = self.window.origin_of(int(np.argmin(np.isfinite(size))))
            raise HugeValue(origin[0] if origin else 0)
        ended = np.zeros((0, len(product)))  # the windows that are still to be subtracted
        for lead, totals in enumerate(self._up_to):
            if outer := self._sums.get(("partial", lead - 1)):
                ended = np.concatenate([ended, outer.rows])
                if np.ndim(outer.product) or len(ended) > len(product) / 4:
                    product, ended = product - ended.T @ ended - outer.product, ended[:0]
            means = _means(totals)
            products = LowRankProducts(product, np.concatenate([ended, totals]), np.concatenate([ended, means]))
            yield Scatter(self.counts[lead], means, products, None, size)

    def from_factors(self) -> Iterator[Scatter]:
        """Within each depth, about its own means; then between the depths, as rows √n·(its mean − the lead's mean)."""
        own_means = _means(self._totals)
        factors = self.source.total(Job(self.window, partial(_factor_sums, own_means)))
        for lead, totals in enumerate(self._up_to):
            means, pieces = _means(totals), []
            for depth in range(lead, self.window.ahead + 1):
                if depth in factors:
                    between = np.sqrt(self._totals[depth, :, :1]) * (own_means[depth] - means)
                    pieces += [factors[depth].rows, between]
            factor = triangle_of(np.concatenate(pieces))
            size = (factor**2).sum(axis=0) + self.counts[lead] @ (means + self.window.shift) ** 2
            yield Scatter(self.counts[lead], means, None, factor, size)


def _means(totals: Floats) -> Floats:
    return totals / np.maximum(totals[..., :1], 1)


def _product_sums(block: Block) -> Sums:
    """The products with the newest slot and with the deterministic terms, and the totals by depth and recording."""
    slots, window = block.slots, block.window
    newest = slots[-1]
    sums: Sums = {"missing": block.n_missing}
    sums["newest"] = np.concatenate([cross(slots[:-1], newest), [self_cross(newest)]])
    if window.first_covariate > 1:
        sums["deterministic"] = cross(block.stack(), block.deterministic)
    else:
        by_slot, count = block.slot_sums(), window.terms.n_series
        totals = np.concatenate([[block.length], by_slot[:, count:], by_slot[:, :count]], axis=None)
        sums["deterministic"] = totals[:, None]

    if block.depth is None:
        sums["total", window.ahead, int(block.recording[0])] = sums["deterministic"][:, 0].copy()
        return sums
    stack = block.stack()
    for depth in (np.flatnonzero(np.bincount(block.depth + 1)) - 1).tolist():
        chosen = block.depth == depth
        if depth < window.ahead:
            sums["partial", depth] = Outer(stack.compress(chosen, axis=1).T)
        if depth >= 0 and len(block.recording) == 1:
            sums["total", depth, int(block.recording[0])] = np.dot(stack, chosen.astype(float))
        elif depth >= 0:
            recordings, firsts = np.unique(block.recording[chosen], return_index=True)
            totals = np.add.reduceat(stack.compress(chosen, axis=1), firsts, axis=1).T
            sums.update({("total", depth, recording): totals[i] for i, recording in enumerate(recordings.tolist())})
    return sums


def _assemble(window: Window, sums: Sums) -> Floats:
    """The product of the stack with itself over all windows, from the products with the newest slot."""
    count = len(window.centre)
    against_newest = sums["newest"].reshape(-1, count)
    by_slot = np.empty((len(against_newest), len(against_newest)))
    for end in range(count, len(by_slot) + 1, count):
        by_slot[:end, end - count : end] = against_newest[-end:]
        by_slot[end - count : end, :end] = against_newest[-end:].T
    if window.terms.n_covariates:
        order = np.argsort(np.arange(len(by_slot)) % count < window.terms.n_series, kind="stable")
        by_slot = by_slot[np.ix_(order, order)]
    product = np.empty((window.height, window.height))
    product[window.first_covariate :, window.first_covariate :] = by_slot
    product[:, : window.first_covariate] = sums["deterministic"]
    product[: window.first_covariate] = sums["deterministic"].T
    return product


def _factor_sums(means: Floats, block: Block) -> Sums:
    stack = block.stack()
    if block.depth is None:
        return {len(means) - 1: Factor(stack.T - means[-1, block.recording])}
    sums: Sums = {}
    for depth in np.unique(block.depth[block.depth >= 0]).tolist():
        chosen = block.depth == depth
        recording = block.recording if len(block.recording) == 1 else block.recording[chosen]
        sums[depth] = Factor(stack[:, chosen].T - means[depth, recording])
    return sums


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
