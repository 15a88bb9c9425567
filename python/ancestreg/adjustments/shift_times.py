"""Where the time of a level shift lies among the rows."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..basics.phrases import quoted
from ..data.series import CheckedSeries
from ..errors import DataError
from ..kernel.rows import Layout
from ..times.given import like
from ..times.timeline import time_text


def time_at(position: int, series: CheckedSeries) -> Any:
    """Without a time or numbers as row labels, it is the position itself."""
    has_numbers_as_labels = pd.api.types.is_numeric_dtype(series.times(np.arange(1)).dtype)
    if series.timeline.time_at is None and not has_numbers_as_labels:
        return position
    return label_at(position, series)


def label_at(position: int, series: CheckedSeries) -> Any:
    return series.times(np.array([_first_row(series.source.layout, position)]))[0]


def _first_row(layout: Layout, position: int) -> int:
    """Of those at the position, or else at the next that has one."""
    last_positions = layout.position + np.diff(layout.starts, append=layout.n_rows) - 1
    earliest = np.where(last_positions >= position, np.maximum(layout.position, position), np.inf)
    stretch = int(earliest.argmin())
    return int(layout.starts[stretch] + earliest[stretch] - layout.position[stretch])


def shift_positions(times: Sequence[Any], series: CheckedSeries, skips_outside: bool = False) -> list[int]:
    """For each time, the first position whose time is not before it."""
    if not times:
        return []
    layout = series.source.layout
    positions = range(int(layout.position.min()), layout.last_position + 1)
    first, last = time_at(positions[0], series), time_at(positions[-1], series)
    found = set()
    for time in times:
        try:
            wanted = like(time, first)
            is_inside = first < wanted <= last
        except (TypeError, ValueError):
            raise ValueError(
                f'shifts must be "auto", or times like those of the data ({time_text(first)}), not {time!r}.'
            ) from None
        if is_inside:
            found.add(positions[bisect_left(positions, wanted, key=lambda position: time_at(position, series))])
        elif not skips_outside:
            raise DataError(
                f"The shift at {quoted(time_text(wanted))} is outside the data, which run from {time_text(first)} "
                f"to {time_text(last)}. Give the first time that has the new level."
            )
    return sorted(found)
