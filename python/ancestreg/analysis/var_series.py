"""The series of a discovery's VAR, where they cannot simply be all series as they are."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.sample import draw_sample
from ..data.tables.series import CheckedSeries

DITHER = 0.01  # of a series' standard deviation


@dataclass(frozen=True)
class _Selection:
    columns: list[int]

    def __call__(self, values: Any, _start: int) -> Floats:
        return np.asarray(values[:, self.columns])


def only(series: CheckedSeries, places: Ints) -> CheckedSeries:
    """These series, and all covariates."""
    kept = places.tolist()
    names = [series.names[place] for place in kept]
    columns = kept + list(range(len(series.names), len(series.columns)))
    return replace(
        series,
        names=names,
        columns=[series.columns[place] for place in columns],
        source=series.source.changed(_Selection(columns)),
        logged=[name for name in series.logged if name in (*names, *series.covariates)],
    )


@dataclass(frozen=True)
class _Dither:
    sizes: dict[int, float]  # by column

    def __call__(self, values: Any, start: int) -> Floats:
        changed = np.array(values, dtype=float)
        for column, size in self.sizes.items():
            # Philox can start at any row, so every pass sees the same numbers. It gives four for each count.
            uniform = np.random.Generator(np.random.Philox(key=column, counter=start)).random(4 * len(changed))[::4]
            changed[:, column] += size * np.sqrt(12) * (uniform - 0.5)
        return changed


def dithered(series: CheckedSeries, names: Sequence[Hashable]) -> CheckedSeries:
    """An input such as a valve on a timer follows from the time alone, and a VAR needs noise in every series.

    With a little noise added, the VAR can still hold it fixed for the other series. Its own edges never see that noise.
    """
    spreads = np.nanstd(draw_sample(series.source, len(series.columns), 0).values, axis=0)
    sizes = {place: DITHER * float(spreads[place]) for place, name in enumerate(series.names) if name in names}
    return replace(series, source=series.source.changed(_Dither(sizes)))
