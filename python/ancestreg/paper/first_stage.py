"""The first stage of the paper's Algorithm 1: the regressions that take the past out of the series.

    ξ    ← the residual of x[t] on x[t − 1] … x[t − p]                      `_regress` at the lead 0
    for τ = 0 … p:                                                          `_solve`
        ξ^τ  ← the residual of x[t] on x[t − τ − 1] … x[t − τ − p]          `_regress` at the lead τ

ξ = ξ⁰ are the innovations. ξ^τ[t] is what the shocks of the times t − τ … t have added to x[t], so it holds the shock
of series k at t − τ only if k is a τ-ancestor. `Innovations.residuals` gives both for any block of rows.

With s = t − τ, all these regressions have the same regressors x[s − 1] … x[s − p], and differ in the response x[s +
τ]. So one window of rows around s serves them all. The paper calls τ a lag, because it looks back from the effect. A
window looks ahead from the cause, and also holds the p lags behind it, so the code says `lead` to keep the two apart.

Beyond the paper, each regression may have a constant for each recording, a trend, seasonal terms, and covariates from
s − p up to s + τ. The paper's section 5.1 suggests the last. A regression at the lead τ uses every s for which the
rows s − p … s + τ are all there, and in one recording.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Flags, Floats, Ints, combine, unit_rows
from ..base.blocks import Block, Layout, Terms, Window
from ..base.passes import Job, LocalSource, Source, Sums
from ..base.sample import Sample, draw_sample
from .lag_order import checked_moments
from .moments import Moments, Scatter, factorise, solve_accurately


@dataclass(frozen=True)
class Lead:
    """On the windows that are complete up to the lead τ: the innovations at s, and the residuals ξ^τ at s + τ."""

    n: int
    mean: Floats  # of the innovations
    whitener: Floats  # upper triangular; (innovations − mean) @ whitener has orthonormal columns
    residual_mean: Floats
    residual_sd: Floats

    @cached_property
    def marginal(self) -> Floats:
        """Each series' innovation, as a unit vector on the whitened innovations. Products of two are correlations."""
        return unit_rows(np.linalg.inv(self.whitener).T)

    @cached_property
    def partial(self) -> Floats:
        """The same for the part of each innovation that the others do not explain."""
        return unit_rows(self.whitener)


@dataclass(frozen=True)
class Innovations:
    """The fitted regressions. They turn a block into residuals."""

    window: Window
    weights: Floats  # (lead, series) × the stack's rows before the time s
    constants: Floats | None  # (lead, series) × recording; None if one recording's constant is among the weights
    leads: list[Lead]
    series_mean: Floats
    series_sd: Floats
    n_recordings: int  # those that have a usable row
    lead_in: int = 0  # the windows before a block's own that `residuals` needs

    def residuals(self, block: Block) -> Floats:
        """ξ^τ at s + τ, as lead × series × window, with the innovations first. Zero where a window is not complete."""
        flat = block.workspace.take("residuals", len(self.weights), block.length)
        combine(self.weights, block.stack(self.window.behind), flat)
        if self.constants is not None:
            flat += self.constants[:, block.recording]
        out = flat.reshape(len(self.leads), -1, block.length)
        np.subtract(block.slots[self.window.behind :, : out.shape[1]], out, out=out)
        return blank_partial(out, block.depth)

    @property
    def transition(self) -> Floats:
        """The reduced-form coefficients of the lags 1 … p, as effect × (lag, cause)."""
        lags, count = self.window.behind, self.window.terms.n_series
        oldest_first = self.weights[:count, self.window.first_series :].reshape(count, lags, count)
        return oldest_first[:, ::-1].reshape(count, lags * count)


def blank_partial(values: Floats, depth: Ints | None) -> Floats:
    """In an array of lead × … × window, zero the windows that are not complete up to the lead."""
    if depth is not None:
        for lead, part in enumerate(values):
            part[..., np.flatnonzero(depth < lead)] = 0
    return values


def select(residuals: Floats, targets: Ints) -> Floats:
    """The targets' part of lead × series × window; no copy if that is all of it."""
    is_all = targets.tolist() == list(range(residuals.shape[1]))
    return residuals if is_all else residuals.take(targets, axis=1)


def collect_innovations(source: Source, innovations: Innovations) -> tuple[Floats, Flags]:
    """The innovations as series × row, and which rows have them. This is for data that fit in memory."""

    def keep(block: Block) -> Sums:
        return {"values": [innovations.residuals(block)[0].copy()], "complete": [block.usable(0)]}

    pieces = source.total(Job(innovations.window, keep, any_thread=False))
    rows = slice(innovations.window.ahead, innovations.window.ahead + source.layout.n_rows)
    return np.concatenate(pieces["values"], axis=1)[:, rows], np.concatenate(pieces["complete"])[rows]


def fit_innovations(moments: Moments) -> Innovations:
    return solve_accurately(moments, lambda scatters: _solve(moments.window, scatters))


@dataclass(frozen=True)
class _Regression:
    """Of the first stage at one lead. Its residuals are (the stack's `columns`) · `mix` − `constants`."""

    columns: Ints  # the regressors that were kept, then the series
    mix: Floats  # minus the slopes, above an identity matrix
    constants: Floats  # recording × series
    residual_root: Floats  # triangular, of the residuals' scatter

    @property
    def n_regressors(self) -> int:
        return len(self.columns) - self.mix.shape[1]


def _regress(window: Window, scatter: Scatter, lead: int) -> _Regression:
    """x[s + τ] on x[s − 1] … x[s − p].

    If the scatter of (past, x) has the root [[R, S], [0, E]], the slopes are R⁻¹S.
    """
    count = window.terms.n_series
    columns, root = factorise(window, scatter, np.concatenate([window.past(lead), window.series(lead, lead)]))
    split = len(columns) - count
    # OpenBLAS's triangular routines wake its threads however small the matrix. The general ones do not.
    slopes = np.linalg.solve(root[:split, :split], root[:split, split:])
    mix = np.concatenate([-slopes, np.eye(count)])
    constants = scatter.means[:, columns] @ mix
    if not window.terms.intercept:  # the constant then only undoes the shift that centred the stack
        constants = np.broadcast_to(-window.shift[columns] @ mix, constants.shape)
    return _Regression(columns, mix, constants, root[split:, split:])


def _moments_of_residuals(scatter: Scatter, regression: _Regression) -> tuple[Floats, Floats]:
    """Their mean, and the root of their scatter about it.

    Both are on the windows of `scatter`, which need not be those fitted.
    """
    by_recording = scatter.means[:, regression.columns] @ regression.mix - regression.constants
    mean = scatter.counts @ by_recording / scatter.counts.sum()
    between_recordings = np.sqrt(scatter.counts)[:, None] * (by_recording - mean)
    return mean, scatter.triangle(regression.columns, between_recordings, regression.mix)


def _lead(window: Window, scatter: Scatter, regression: _Regression, first: _Regression) -> Lead:
    """The second stage regresses on the innovations of τ = 0, which are not fitted again on τ's windows."""
    n = int(scatter.counts.sum())
    residual_mean: Floats = np.zeros(window.terms.n_series)
    residual_root = regression.residual_root
    if not window.terms.intercept:
        residual_mean, residual_root = _moments_of_residuals(scatter, regression)
    mean, root = (residual_mean, residual_root) if regression is first else _moments_of_residuals(scatter, first)
    residual_sd = np.sqrt((residual_root**2).sum(axis=0) / n)
    return Lead(n, mean, np.linalg.inv(root), residual_mean, residual_sd)


def _solve(window: Window, scatters: Iterator[Scatter]) -> Innovations:
    """The first stage of the paper's Algorithm 1, for each τ = 0 … p."""
    now = window.series(0, 0)
    weights = np.zeros((window.behind + 1, window.terms.n_series, now[0]))
    regressions, leads = [], []
    for lead, scatter in enumerate(scatters):
        regression = _regress(window, scatter, lead)
        regressions.append(regression)
        leads.append(_lead(window, scatter, regression, regressions[0]))
        split = regression.n_regressors
        weights[lead][:, regression.columns[:split]] = -regression.mix[:split].T
        if lead == 0:
            series_mean = scatter.counts @ (scatter.means + window.shift)[:, now] / leads[0].n
            series_sd = np.sqrt(scatter.squares(now) / leads[0].n)
            n_recordings = int(np.count_nonzero(scatter.counts))

    flat = weights.reshape(-1, now[0])
    constants = np.concatenate([regression.constants for regression in regressions], axis=1).T
    if constants.shape[1] > 1:
        return Innovations(window, flat, constants, leads, series_mean, series_sd, n_recordings)
    flat[:, 0] = constants[:, 0]
    return Innovations(window, flat, None, leads, series_mean, series_sd, n_recordings)


@dataclass(frozen=True)
class FirstStage:
    source: Source
    sample: Sample
    moments: Moments
    innovations: Innovations
    kept: dict[Hashable, Any] = field(default_factory=dict)  # what several tests share, such as the search over orders

    @classmethod
    def of(cls, source: Source, sample: Sample, terms: Terms, lags: int) -> "FirstStage":
        moments = checked_moments(source, Window(terms, lags, lags, sample.centre, sample.scale))
        return cls(source, sample, moments, fit_innovations(moments))

    @classmethod
    def of_array(cls, values: Floats, lags: int, intercept: bool = True) -> "FirstStage":
        """For an unbroken array, such as a simulation gives."""
        source, count = LocalSource(values, Layout.unbroken(len(values))), values.shape[1]
        return cls.of(source, draw_sample(source, count, lags), Terms(count, intercept=intercept), lags)

    @cached_property
    def sampled(self) -> tuple[Floats, Flags]:
        """The standardised innovations of the sample, as series × row, and which rows have them."""
        values, complete = collect_innovations(self.sample.source, self.innovations)
        first = self.innovations.leads[0]
        values -= first.mean[:, None]
        values *= 1 / first.residual_sd[:, None]
        return values, complete
