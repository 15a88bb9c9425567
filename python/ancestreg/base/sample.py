"""Rows that are held in memory: a bounded sample of them, and the complete windows of a small source.

The sample is all rows of short data. Of long data it is eight evenly spaced stretches, so that lags and seasons can
still be seen in it. It gives the centre and the scale of the columns, clears most of them of being constant, and feeds
the checks. No estimate comes from it.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Floats, Ints
from .blocks import Block, Terms, Window
from .passes import Job, LocalSource, Source, Sums

LEAST_ROWS = 4096
MOST_NUMBERS = 1_000_000
STRETCHES = 8
MOST_STATES = 4
# Beyond 2^±80 the sixth powers that the cube needs come near overflow or underflow.
SAFE_EXPONENT = 80


@dataclass(frozen=True)
class Sample:
    source: LocalSource
    values: Floats
    rows: Ints  # where each sampled row stands in the data
    centre: Floats
    scale: Floats  # powers of two, so scaling rounds nothing


def draw_sample(source: Source, n_columns: int, lags: int) -> Sample:
    """All rows of short data; else evenly spaced stretches that hold one row in 64."""
    n_rows = source.layout.n_rows
    size = max(LEAST_ROWS, min(n_rows // 64, MOST_NUMBERS // n_columns), 8 * STRETCHES * lags)
    if 2 * size >= n_rows:
        ranges, rows, layout = [(0, n_rows)], np.arange(n_rows), source.layout
    else:
        length = size // STRETCHES
        starts = [(n_rows - length) * i // (STRETCHES - 1) for i in range(STRETCHES)]
        ranges = [(start, start + length) for start in starts]
        rows = np.concatenate([np.arange(*stretch) for stretch in ranges])
        layout = source.layout.part(rows)
    values = np.asarray(source.read(ranges), dtype=float)
    return Sample(LocalSource(values, layout), values, rows, *_centre_and_scale(values))


def _centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    few = values[:: max(len(values) // 64, 1)]
    if not np.isfinite(few).all():
        few = values[np.isfinite(values).all(axis=1)]
        few = few[:: max(len(few) // 64, 1)]
    if not len(few):
        return np.zeros(values.shape[1]), np.ones(values.shape[1])
    ordered = np.sort(few, axis=0)
    # A median that is one of the values, so that a constant column becomes exactly zero.
    centre = ordered[len(few) // 2]
    half_range = ordered[-1] / 2 - ordered[0] / 2
    exponent = np.frexp(half_range)[1]
    return centre, np.where(np.abs(exponent) > SAFE_EXPONENT, np.ldexp(1.0, -np.clip(exponent, -1000, 1000)), 1.0)


def complete_rows_of(sample: Sample) -> Sample:
    """Without the rows that have a missing value. A panel's empty rows then change nothing that the sample decides."""
    kept = np.flatnonzero(~np.isnan(sample.values).any(axis=1))
    if not 0 < len(kept) < len(sample.rows):
        return sample
    values = sample.values[kept]
    source = LocalSource(values, sample.source.layout.part(kept))
    return Sample(source, values, sample.rows[kept], *_centre_and_scale(values))


def on_off_series(sample: Sample, n_series: int) -> Flags:
    """The series that take at most four values, as a flag for holidays or a valve does."""
    columns = sample.values[:, :n_series].T
    return np.array([len(np.unique(column[np.isfinite(column)])) <= MOST_STATES for column in columns])


def constant_columns(source: Source, sample: Sample) -> Flags:
    """Only complete rows count. The sample clears most data, so that they need no pass."""
    complete = np.isfinite(sample.values).all(axis=1)
    recording = source.layout.locate(sample.rows)[0][complete]
    is_within = np.diff(recording) == 0
    is_suspect = ~np.diff(sample.values[complete], axis=0)[is_within].any(axis=0) & is_within.any()
    if not is_suspect.any() or len(sample.rows) == source.layout.n_rows:
        return np.asarray(is_suspect)
    window = Window(Terms(len(sample.centre)), 1, 0, sample.centre, sample.scale)
    return np.asarray(is_suspect & (source.total(Job(window, _changes))["changes"] == 0))


def _changes(block: Block) -> Sums:
    before, now = block.slots
    return {"changes": np.count_nonzero((before != now) & block.usable(0), axis=1)}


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
