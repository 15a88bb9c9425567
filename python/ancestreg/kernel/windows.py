"""The complete windows themselves, for the jobs that hold their rows in memory."""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Floats, Ints
from .blocks import Block, Window
from .passes import Job, Source, Sums


@dataclass(frozen=True)
class Windows:
    """Rows are windows, and each column is centred within each recording."""

    rows: Ints  # where the newest row of each stands in the source
    recording: Ints  # numbered from 0 among those that have a window
    known: Floats  # the deterministic terms, and the covariates with their lags
    lags: Floats  # of the series, oldest first
    now: Floats
    means: Floats  # that were taken out, as recording × (known, lags, now)

    def centred(self, columns: Floats) -> Floats:
        """Other columns, as window × column, less their means within each recording."""
        return np.asarray(columns - _means(columns, self.recording)[self.recording])


def _means(columns: Floats, recording: Ints) -> Floats:
    firsts = np.flatnonzero(np.diff(recording, prepend=-1))
    return np.asarray(np.add.reduceat(columns, firsts) / np.bincount(recording)[:, None])


def _keep(block: Block) -> Sums:
    complete = np.flatnonzero(block.usable(0))
    return {"rows": [block.start + complete], "stacks": [block.stack()[1:, complete].T]}


def collect_windows(source: Source, window: Window) -> Windows | None:
    """The window looks no row ahead. None if no window is complete."""
    sums = source.total(Job(window, _keep))
    rows, stack = np.concatenate(sums["rows"]), np.concatenate(sums["stacks"])
    if not len(rows):
        return None
    recording = np.unique(source.layout.locate(rows)[0], return_inverse=True)[1]
    means = _means(stack, recording)
    known, lags, now = np.split(stack - means[recording], [window.first_series - 1, -window.terms.n_series], axis=1)
    return Windows(rows, recording, known, lags, now, means)
