"""Least squares for a distributed-lag model in two passes: one for the coefficients, and one for their covariance."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import fdtrc

from ..base.arrays import Floats, Ints
from ..base.least_squares import LARGEST_LEVERAGE, Products, add_by_recording, wald
from .lag_design import Chunk, LagMeans, LagTable

MOST_NUMBERS = 20_000_000


@dataclass(frozen=True)
class Equation:
    """One outcome on its groups of regressors, the terms, and a constant for each recording.

    It is fitted twice if there are `extra` groups: without them and with them, on the same rows.
    """

    outcome: int
    groups: dict[Hashable, LagMeans]
    extra: dict[Hashable, LagMeans]

    @cached_property
    def places(self) -> dict[Hashable, Ints]:
        """Where each group's coefficients stand."""
        places: dict[Hashable, Ints] = {}
        start = 0
        for key, regressors in (self.groups | self.extra).items():
            places[key] = np.arange(start, start + len(regressors.spans))
            start += len(regressors.spans)
        return places

    @cached_property
    def sizes(self) -> list[int]:
        """The number of regressors in each fit."""
        n_groups, n_extra = (sum(len(one.spans) for one in part.values()) for part in (self.groups, self.extra))
        return [n_groups, n_groups + n_extra] if n_extra else [n_groups]

    @property
    def longest_lag(self) -> int:
        return max(last for regressors in (self.groups | self.extra).values() for _, last in regressors.spans)

    def rows_of(self, chunk: Chunk) -> tuple[Floats, Ints]:
        """The complete rows, as (terms, regressors, outcome) × row; and their recordings."""
        means = [chunk.means(regressors) for regressors in (self.groups | self.extra).values()]
        columns = np.concatenate([chunk.terms.T, *means, chunk.present(self.outcome)[None]])
        is_complete = np.isfinite(columns[chunk.terms.shape[1] :].sum(axis=0))
        return (
            (columns, chunk.recording) if is_complete.all() else (columns[:, is_complete], chunk.recording[is_complete])
        )


@dataclass(frozen=True)
class Estimates:
    """Of the regressors, in standard deviations. Each test takes the less favourable of two covariances."""

    coefficients: Floats
    robust: Floats  # HC3's covariance; in a panel, that clustered by recording
    classical: Floats
    degrees: float
    n_clusters: int  # 0 unless it is a panel

    @property
    def t_degrees(self) -> float:
        return self.n_clusters - 1 if self.n_clusters else self.degrees

    def wald(self, places: Ints, covariance: Floats) -> tuple[float, int]:
        return wald(self.coefficients[places], covariance[np.ix_(places, places)])

    def p_value(self, places: Ints) -> float:
        """That these k coefficients are all zero. W/k has the F distribution, or in a panel Hotelling's."""
        classical, n_tested = self.wald(places, self.classical)
        if not n_tested or n_tested >= self.n_clusters > 0:
            return 1.0
        robust, _ = self.wald(places, self.robust)
        degrees = self.degrees
        if self.n_clusters:
            degrees = self.n_clusters - n_tested
            robust *= degrees / (self.n_clusters - 1)
        return float(
            max(fdtrc(n_tested, degrees, robust / n_tested), fdtrc(n_tested, self.degrees, classical / n_tested))
        )

    def errors(self, places: Ints, jacobian: Floats) -> Floats:
        """The delta method's √(J·V·Jᵀ), for a `jacobian` as value × coefficient."""
        parts = (covariance[np.ix_(places, places)] for covariance in (self.robust, self.classical))
        robust, classical = (((jacobian @ part) * jacobian).sum(axis=1) for part in parts)
        return np.sqrt(np.maximum(robust, np.maximum(classical, 0)))


def _chunks(table: LagTable, equations: Sequence[Equation]) -> Iterator[Chunk]:
    longest_lag = max(one.longest_lag for one in equations)
    most_regressors = max(one.sizes[-1] for one in equations)
    return table.chunks(longest_lag, most_regressors)


def in_batches(table: LagTable, equations: Sequence[Equation]) -> Iterator[Sequence[Equation]]:
    """So many at a time that their sums take little memory."""
    width = table.n_terms + max((one.sizes[-1] for one in equations), default=1)
    at_a_time = max(MOST_NUMBERS // (4 * width * (width + table.source.layout.n_recordings)), 1)
    return (equations[low : low + at_a_time] for low in range(0, len(equations), at_a_time))


def products_of(table: LagTable, equations: Sequence[Equation]) -> list[Products]:
    n_recordings = table.source.layout.n_recordings
    found = [Products.empty(table.n_terms + one.sizes[-1] + 1, n_recordings) for one in equations]
    for chunk in _chunks(table, equations):
        for equation, products in zip(equations, found, strict=True):
            products.add(*equation.rows_of(chunk))
    return found


class _Fitting:
    """One equation between the two passes. z are its orthonormal regressors, of which each fit takes the first few."""

    def __init__(self, equation: Equation, products: Products, n_terms: int, panel: bool) -> None:
        self.equation, self.products, self.n_terms, self.panel = equation, products, n_terms, panel
        self.root = products.root(np.arange(n_terms), least_share=1e-6)
        self.first = self.root.shape[1]  # the z before this one stand for the terms
        self.ends, start = [], 0
        for size in equation.sizes:
            self.root = products.root(n_terms + np.arange(start, size), earlier=self.root)
            self.ends.append(self.root.shape[1])
            start = size
        self.slopes = self.root.T @ products.centred[:, -1]
        n_sums = [len(products.counts) if panel else end - self.first for end in self.ends]
        self.sums = [np.zeros((rows, end - self.first)) for rows, end in zip(n_sums, self.ends, strict=True)]

    def add(self, chunk: Chunk) -> None:
        """HC3's Σ z·zᵀ·e²/(1 − h)²; or in a panel, each recording's Σ z·e."""
        columns, recording = self.equation.rows_of(chunk)
        columns = columns - self.products.means[recording].T
        z = self.root.T @ columns
        for end, sums in zip(self.ends, self.sums, strict=True):
            residuals = columns[-1] - self.slopes[:end] @ z[:end]
            if self.panel:
                add_by_recording(sums, z[self.first : end] * residuals, recording)
                continue
            leverage = 1 / self.products.counts[recording] + np.einsum("it,it->t", z[:end], z[:end])
            influence = z[self.first : end] * (residuals / (1 - np.minimum(leverage, LARGEST_LEVERAGE)))
            sums += influence @ influence.T

    def estimates(self, kept_share: float) -> list[Estimates]:
        """`kept_share` is that of the degrees of freedom which means that were taken out beforehand have left."""
        n_clusters = int(np.count_nonzero(self.products.counts)) if self.panel else 0
        found = []
        for size, end, sums in zip(self.equation.sizes, self.ends, self.sums, strict=True):
            to_coefficients = self.root[self.n_terms : self.n_terms + size, self.first : end]
            degrees = max(self.products.degrees * kept_share - end, 1)
            squares = self.products.centred[-1, -1]
            residual_squares = max(squares - self.slopes[:end] @ self.slopes[:end], 1e-12 * squares)
            middle = sums.T @ sums * n_clusters / max(n_clusters - 1, 1) if self.panel else sums
            estimates = Estimates(
                coefficients=to_coefficients @ self.slopes[self.first : end],
                robust=to_coefficients @ middle @ to_coefficients.T / kept_share,
                classical=to_coefficients @ to_coefficients.T * residual_squares / degrees,
                degrees=degrees,
                n_clusters=n_clusters,
            )
            found.append(estimates)
        return found


def fitted(table: LagTable, equations: Sequence[Equation], panel: bool, kept_share: float) -> Iterator[list[Estimates]]:
    """For each equation, its fit without the extra groups and, if it has any, with them."""
    for batch in in_batches(table, equations):
        by_equation = zip(batch, products_of(table, batch), strict=True)
        fittings = [_Fitting(equation, products, table.n_terms, panel) for equation, products in by_equation]
        for chunk in _chunks(table, batch):
            for fitting in fittings:
                fitting.add(chunk)
        yield from (fitting.estimates(kept_share) for fitting in fittings)
