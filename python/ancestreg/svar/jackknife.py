"""The scatter of the windows in each jackknife block, and the jackknife, which leaves out one block at a time.

Any smooth function of the scatter then has a standard error, with no formula of its own. It tolerates a changing
volatility. The jackknife blocks are consecutive stretches, or in a panel the recordings, which gives the clustered
error.

With K blocks, and θ₋ₖ for the estimate without the block k, the standard error is

    √((K − 1)/K · Σ (θ₋ₖ − their mean)²),

and an estimate over it is taken to have Student's t with K − 1 degrees of freedom (Künsch 1989; for clusters,
MacKinnon, Nielsen and Webb 2023). An array of replicates has the estimate from all blocks first, and then the K
others.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.arrays import MOST_HELD, Floats, Ints, combine, self_cross
from ..base.blocks import Block
from ..base.p_values import FEWEST_CLUSTERS
from ..base.passes import Job, Sums
from ..paper.moments import Moments, Scatter, factorise, solve_accurately

BLOCKS = 40
MOST_BLOCKS_OF_A_PANEL = 1000
# Keeps a scatter positive if one jackknife block has all of a series' variation.
RIDGE = 1e-10


@dataclass(frozen=True)
class JackknifeScatters:
    """Of the series at s − p … s, oldest first, less the constants, the deterministic terms and the covariates.

    The scatters are whitened, so they add up to the identity and lose no digits near a unit root.
    """

    root: Floats  # upper triangular, of the total scatter
    scatters: Floats  # jackknife block × column × column
    halves: Floats | None  # in a panel the same for the first and the second halves of the recordings, each centred
    n_windows: int = 0  # in a panel

    @property
    def degrees(self) -> int:
        """Of Student's t for an estimate over its standard error."""
        return len(self.scatters) - 1

    def roots(self, half: int | None = None) -> Iterator[Floats]:
        """The triangular root of the total scatter, and then of that without each jackknife block."""
        scatters = self.scatters if half is None or self.halves is None else self.halves[half]
        total = scatters.sum(axis=0) + RIDGE * np.eye(len(self.root))
        yield self.root if half is None else np.linalg.cholesky(total).T @ self.root
        for scatter in scatters:
            yield np.linalg.cholesky(total - scatter).T @ self.root


def jackknife(replicates: Floats) -> tuple[Floats, Floats]:
    """The estimate and its standard error √((K − 1)/K · Σₖ (θ₋ₖ − their mean)²), from θ and the K values θ₋ₖ."""
    estimate, left_out = replicates[0], replicates[1:]
    return estimate, np.sqrt((len(left_out) - 1) * left_out.var(axis=0))


@dataclass(frozen=True)
class _JackknifeSums:
    weights: Floats  # from the stack's rows up to s, to the whitened columns
    constants: Floats  # column × recording
    part_starts: Ints  # the first time s of each part: a jackknife block, or in a panel half a recording
    part_keys: Ints  # the scatter to which each part belongs

    def __call__(self, block: Block) -> Sums:
        window = block.window
        out = block.workspace.take("whitened", len(self.weights), block.length)
        whitened = combine(self.weights, block.stack(window.behind + 1), out)
        whitened += self.constants[:, block.recording]
        complete = block.usable(0)
        if block.depth is not None:
            whitened *= complete
        times = block.start - window.ahead + np.arange(block.length)
        part = np.maximum(np.searchsorted(self.part_starts, times, side="right") - 1, 0)
        firsts = np.flatnonzero(np.diff(part, prepend=-1))
        columns = [complete[None], whitened]
        if window.terms.own_trends:
            age = (times - self.part_starts[part]) * complete
            columns += [age[None], age * whitened, age[None] ** 2]
        totals = np.add.reduceat(np.concatenate(columns), firsts, axis=1).T
        sums: Sums = {("total", int(part[first])): total for first, total in zip(firsts, totals, strict=True)}
        for first, end in zip(firsts, [*firsts[1:], block.length], strict=True):
            key = ("scatter", int(self.part_keys[part[first]]))
            sums[key] = sums.get(key, 0) + self_cross(whitened[:, first:end])
        return sums


def jackknife_scatters(moments: Moments, panel: bool) -> JackknifeScatters:
    """One pass."""
    window, layout = moments.window, moments.source.layout
    root, weights, constants = solve_accurately(moments, lambda scatters: _whitening(moments, next(scatters)))
    size = len(root)
    affordable = max(MOST_HELD // size**2, FEWEST_CLUSTERS)
    if panel:
        part_starts, part_keys = _halves_of_recordings(moments, min(MOST_BLOCKS_OF_A_PANEL, affordable))
    else:
        n_windows = layout.n_rows - window.behind
        n_blocks = min(BLOCKS, affordable, n_windows)
        part_keys = np.arange(n_blocks)
        length, n_longer = divmod(n_windows, n_blocks)
        part_starts = window.behind + part_keys * length + np.minimum(part_keys, n_longer)

    sums = moments.source.total(Job(window, _JackknifeSums(weights, constants, part_starts, part_keys)))
    empty = np.zeros((size, size))
    scatters = np.array([sums.get(("scatter", key), empty) for key in range(part_keys[-1] + 1)])
    if not panel:
        return JackknifeScatters(root, scatters[scatters.any(axis=(1, 2))], None)
    centred, n_windows = scatters.copy(), 0
    for part, key in enumerate(part_keys):
        totals = sums.get(("total", part), [0])
        n_windows += round(totals[0])
        if totals[0]:
            centred[key] -= _of_own_terms(totals, size)
    by_block = scatters[0::2] + scatters[1::2]
    has_rows = by_block.any(axis=(1, 2))
    halves = np.array([centred[0::2][has_rows], centred[1::2][has_rows]])
    return JackknifeScatters(root, by_block[has_rows], halves, n_windows)


def _of_own_terms(totals: Floats, size: int) -> Floats:
    """The part of half a recording's scatter that its own constant explains, and its own line if it has one.

    Each half must get the terms that the whole recording has, or their bias would not double in it.
    """
    count, total = totals[0], totals[1 : size + 1]
    explained: Floats = np.outer(total, total) / count
    if len(totals) > size + 1 and count > 1:
        ages, products, squares = totals[size + 1], totals[size + 2 : -1], totals[-1]
        with_line = products - total * ages / count
        explained += np.outer(with_line, with_line) / (squares - ages**2 / count)
    return explained


def _halves_of_recordings(moments: Moments, most_blocks: int) -> tuple[Ints, Ints]:
    """The first time s of each half of a recording, and its scatter's key. Only complete windows count."""
    window, layout = moments.window, moments.source.layout
    n_windows = np.rint(moments.counts[0]).astype(int)
    has_windows = n_windows > 0
    n_windows, starts = n_windows[has_windows], layout.first_rows[has_windows]
    if window.complete and len(layout.starts) == layout.n_recordings:
        middles = starts + window.behind + n_windows // 2
    else:
        times = np.concatenate(moments.source.total(Job(window, _complete_times))["times"])
        n_before = np.cumsum(n_windows) - n_windows
        middles = times[n_before + n_windows // 2]
    n_recordings = len(starts)
    jackknife_block = np.arange(n_recordings) * min(n_recordings, most_blocks) // n_recordings
    return np.column_stack([starts, middles]).ravel(), np.column_stack(
        [2 * jackknife_block, 2 * jackknife_block + 1]
    ).ravel()


def _complete_times(block: Block) -> Sums:
    return {"times": [block.start - block.window.ahead + np.flatnonzero(block.usable(0))]}


def _whitening(moments: Moments, scatter: Scatter) -> tuple[Floats, Floats, Floats]:
    """With the other regressors first, the last columns of R⁻¹ take those out of the series and whiten the rest."""
    window = moments.window
    now = window.series(0, 0)
    size = len(now) * (window.behind + 1)
    columns, root = factorise(window, scatter, np.concatenate([window.past(0), now]))
    weights = np.zeros((size, now[-1] + 1))
    weights[:, columns] = np.linalg.inv(root)[:, -size:].T
    origins = scatter.means if window.terms.intercept else -window.shift[None]
    constants = -weights @ origins[:, : now[-1] + 1].T
    return root[-size:, -size:], weights, constants
