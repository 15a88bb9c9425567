"""Step 1: the regressions that take the past out of the series, for every lead τ.

The paper calls τ a lag, because it looks back from the effect. A window looks ahead from the cause, and also holds the
model's p lags behind it, so the kernel says `lead` to keep the two apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from .blocks import Block, Window
from .design import factorise, solve_accurately
from .moments import Moments, Scatter
from .passes import Job, Source, Sums
from .products import combine, unit_rows


@dataclass(frozen=True)
class Lead:
    """On the windows that are whole up to the lead τ: the innovations at s, and the residuals ξ^τ at s + τ."""

    n: int
    mean: Floats  # of the innovations
    whitener: Floats  # upper triangular; (innovations − mean) @ whitener has orthonormal columns
    residual_mean: Floats
    residual_sd: Floats

    @cached_property
    def marginal(self) -> Floats:
        """Each series' innovation, as a unit vector on the whitened innovations."""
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
        """ξ^τ at s + τ, as lead × series × window, with the innovations first. Zero where a window is not whole."""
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
    """In an array of lead × … × window, zero the windows that are not whole up to the lead."""
    if depth is not None:
        for lead, part in enumerate(values):
            part[..., np.flatnonzero(depth < lead)] = 0
    return values


def select(residuals: Floats, targets: Ints) -> Floats:
    """The targets' part of lead × series × window; no copy if that is all of it."""
    return residuals if targets.tolist() == list(range(residuals.shape[1])) else residuals.take(targets, axis=1)


def collect_innovations(source: Source, innovations: Innovations) -> tuple[Floats, Flags]:
    """The innovations as series × row, and which rows have them. This is for data that fit in memory."""

    def keep(block: Block) -> Sums:
        return {"values": [innovations.residuals(block)[0].copy()], "whole": [block.usable(0)]}

    pieces = source.total(Job(innovations.window, keep, any_thread=False))
    rows = slice(innovations.window.ahead, innovations.window.ahead + source.layout.n_rows)
    return np.concatenate(pieces["values"], axis=1)[:, rows], np.concatenate(pieces["whole"])[rows]


def fit_innovations(moments: Moments) -> Innovations:
    return solve_accurately(moments, lambda scatters: _solve(moments.window, scatters))


def _solve(window: Window, scatters: Iterator[Scatter]) -> Innovations:
    """Step 1 of the paper's Algorithm 1: for each τ, the regression of x[s + τ] on x[s − 1] … x[s − p].

    With the regressors first, the triangular root of the scatter holds the slopes in its upper blocks and the scatter
    of the residuals ξ^τ in its last. Step 2 regresses on the innovations of τ = 0, which are not fitted again, so each
    `Lead` keeps their mean and whitener on the windows that its τ can use.
    """
    count, lags = window.terms.n_series, window.behind
    present = window.series(0, 0)
    weights = np.zeros((lags + 1, count, present[0]))
    constants, leads = [], []
    for lead, scatter in enumerate(scatters):
        wanted = np.concatenate([window.past(lead), window.series(lead, lead)])
        columns, root = factorise(window, scatter, wanted)
        split = len(columns) - count
        # OpenBLAS's triangular routines wake its threads however small the matrix. The general ones do not.
        slopes = np.linalg.solve(root[:split, :split], root[:split, split:])
        weights[lead][:, columns[:split]] = slopes.T
        mix = np.concatenate([-slopes, np.eye(count)])
        # Without an intercept, the constant only undoes the shift that centred the stack.
        level = scatter.means[:, columns] @ mix
        constants.append(
            level if window.terms.intercept else np.broadcast_to(-window.shift[columns] @ mix, level.shape)
        )
        if lead == 0:
            first, first_columns, first_mix = scatter, columns, mix

        n = int(scatter.counts.sum())
        mean, between = _pool(scatter.counts, scatter.means[:, first_columns] @ first_mix - constants[0])
        residual_mean: Floats = np.zeros(count)
        if window.terms.intercept:
            squares = (root[split:, split:] ** 2).sum(axis=0)
        else:
            residual_mean, spread = _pool(scatter.counts, level - constants[lead])
            squares = (scatter.triangle(columns, spread, mix) ** 2).sum(axis=0)
        own = lead == 0 and window.terms.intercept
        whitener = np.linalg.inv(root[split:, split:] if own else scatter.triangle(first_columns, between, first_mix))
        leads.append(Lead(n, mean, whitener, residual_mean, np.sqrt(squares / n)))

    flat, by_recording = weights.reshape(-1, present[0]), np.concatenate(constants, axis=1).T
    single = by_recording.shape[1] == 1
    if single:
        flat[:, 0] = by_recording[:, 0]
    series_mean = first.counts @ (first.means + window.shift)[:, present] / leads[0].n
    series_sd = np.sqrt(first.squares(present) / leads[0].n)
    used = int(np.count_nonzero(first.counts))
    return Innovations(window, flat, None if single else by_recording, leads, series_mean, series_sd, used)


def _pool(counts: Floats, means: Floats) -> tuple[Floats, Floats]:
    """The overall mean, and rows whose outer products add up to the scatter between the recordings."""
    mean = counts @ means / counts.sum()
    return mean, np.sqrt(counts)[:, None] * (means - mean)
