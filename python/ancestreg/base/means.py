"""Take a mean out of all columns for each season of a calendar, or for each time that recordings share.

The means are fitted together with the recordings' constants, so it does not matter which recordings have which times.

The model of a column is x[row] = m[key of the row] + c[its recording] + the rest, as in a two-way analysis of
variance. With N for the counts of rows by key and recording, and the diagonal D and E for their sums, the constants
drop out of

    (D − N·E⁻¹·Nᵀ)·m = the sums by key − N·(the means by recording).

That system is singular by one constant, and LSQR (Paige and Saunders 1982) finds its shortest solution.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Ints
from .blocks import Block, Layout, Terms, Window
from .passes import Job, Source, Sums
from .sample import Sample


@dataclass(frozen=True)
class Keys:
    """A number below `count` for each row."""

    layout: Layout
    count: int

    def of(self, rows: Ints) -> Ints:
        return self.layout.locate(rows)[1] % self.count


@dataclass(frozen=True)
class _Totals:
    keys: Keys
    n_recordings: int

    def __call__(self, block: Block) -> Sums:
        rows, complete = block.start + np.arange(block.length), block.usable(0)
        by = {
            "key": (self.keys.of(rows), self.keys.count),
            "recording": (np.broadcast_to(block.recording, block.length), self.n_recordings),
        }
        sums: Sums = {
            name: np.array([np.bincount(labels, column, count) for column in block.data]).T
            for name, (labels, count) in by.items()
        }
        return sums | {"missing": [rows[~complete]]}


@dataclass(frozen=True)
class _Subtraction:
    keys: Keys
    means: Floats

    def __call__(self, values: NDArray[Any], start: int) -> Floats:
        return np.asarray(values - self.means[self.keys.of(start + np.arange(len(values)))])


def without_means(source: Source, sample: Sample, keys: Keys, fewest: int) -> tuple[Source, float]:
    """A row whose key has fewer than `fewest` complete rows becomes a gap: its mean would leave nothing of it.

    Also returns the share of the other rows' degrees of freedom that the means leave: 1 − means / rows.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import LinearOperator, lsqr

    layout = source.layout
    window = Window(Terms(len(sample.centre)), 0, 0, sample.centre, sample.scale)
    sums = source.total(Job(window, _Totals(keys, layout.n_recordings)))
    rows = np.delete(np.arange(layout.n_rows), np.concatenate(sums["missing"]))
    counts = csr_matrix(
        (np.ones(len(rows)), (keys.of(rows), layout.locate(rows)[0])), (keys.count, layout.n_recordings)
    )
    by_key, by_recording = (np.maximum(np.asarray(counts.sum(axis=axis)).ravel(), 1) for axis in (1, 0))
    root = np.sqrt(by_key)

    def normal(scaled_means: Floats) -> Floats:
        """(D − N·E⁻¹·Nᵀ)·m: the normal equations of the means once the constants are solved for, scaled by D^−½.

        N is `counts`, and the diagonal D and E hold its sums by key and by recording.
        """
        constants = counts.T @ (scaled_means / root) / by_recording
        return np.asarray(scaled_means - counts @ constants / root)

    operator = LinearOperator((keys.count, keys.count), normal, normal, dtype=float)
    recording_means = sums["recording"] / by_recording[:, None]
    sides = (sums["key"] - counts @ recording_means) / root[:, None]
    means = np.array([lsqr(operator, side, atol=1e-14, btol=1e-14, iter_lim=5000)[0] / root for side in sides.T]).T
    means[by_key < fewest] = np.nan
    kept = by_key[by_key >= fewest]
    kept_share = 1 - len(kept) / max(kept.sum(), len(kept) + 1)
    return source.changed(_Subtraction(keys, means / sample.scale)), kept_share


def _line_sums(layout: Layout, block: Block) -> Sums:
    """For each recording, the sums of 1, t and t² over its complete rows, and those of x and t·x for each column."""
    recording, age = _ages(layout, block.start + np.arange(block.length))
    weight = block.usable(0)
    terms = [weight, weight * age, weight * age**2, *block.data, *(block.data * age)]
    return {"sums": np.array([np.bincount(recording, term, layout.n_recordings) for term in terms]).T}


def _ages(layout: Layout, rows: Ints) -> tuple[Ints, Floats]:
    """The recording of each row, and the steps since that began."""
    recording, position = layout.locate(rows)
    return recording, (position - layout.locate(layout.first_rows)[1][recording]).astype(float)


@dataclass(frozen=True)
class _LineSubtraction:
    layout: Layout
    mean_ages: Floats
    slopes: Floats  # recording × column

    def __call__(self, values: NDArray[Any], start: int) -> Floats:
        recording, age = _ages(self.layout, start + np.arange(len(values)))
        return np.asarray(values - self.slopes[recording] * (age - self.mean_ages[recording])[:, None])


def without_own_lines(source: Source, sample: Sample) -> Source:
    """Take a line out of each column within each recording. Its slope is Σ (t − t̄)·x / Σ (t − t̄)²."""
    window = Window(Terms(len(sample.centre)), 0, 0, sample.centre, sample.scale)
    sums = source.total(Job(window, partial(_line_sums, source.layout)))["sums"]
    counts, ages, squares = sums[:, :3].T
    totals, products = np.split(sums[:, 3:], 2, axis=1)
    mean_ages = ages / np.maximum(counts, 1)
    spreads = np.maximum(squares - mean_ages * ages, 0.5)
    slopes = (products - mean_ages[:, None] * totals) / spreads[:, None]
    return source.changed(_LineSubtraction(source.layout, mean_ages, slopes / sample.scale))
