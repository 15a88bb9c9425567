"""Find the columns that never change within a recording."""

import numpy as np

from ..basics.arrays import Flags
from .blocks import Block, Terms, Window
from .passes import Job, Source, Sums
from .sample import Sample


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
