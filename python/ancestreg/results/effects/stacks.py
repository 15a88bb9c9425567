"""What the stacked plots of both languages show: the largest sources by name, and the rest together."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ...analysis.decomposition import baseline_name
from ..drawing.layout import short

MOST_SOURCES = 7
# Okabe and Ito's colours, and grey for the rest.
SOURCE_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")


def largest_sources(parts: np.ndarray, names: list[Hashable]) -> tuple[np.ndarray, list[str]]:
    """`parts` has the sources on its last axis."""
    if len(names) <= MOST_SOURCES + 1:
        return parts, [short(name, 24) for name in names]
    sizes = np.abs(parts).reshape(-1, len(names)).mean(axis=0)
    kept = np.sort(np.argsort(-sizes)[:MOST_SOURCES])
    rest = np.delete(parts, kept, axis=-1).sum(axis=-1, keepdims=True)
    labels = [*(short(names[i], 24) for i in kept), "all others"]
    return np.concatenate([parts[..., kept], rest], axis=-1), labels


def history_stack(
    history: pd.DataFrame, series: Hashable, names: list[Hashable]
) -> tuple[pd.Index, np.ndarray, list[str]]:
    """The times, time × source, and the sources' names. Recordings stand one after another, by their rows."""
    is_its_own = history["series"].astype(str) == str(series)
    rows = history[is_its_own & (history["source"] != baseline_name(names))]
    parts = rows["value"].to_numpy().reshape(-1, len(names))
    times = pd.Index(rows["time"][:: len(names)], name="time")
    if "recording" in rows or times.dtype.kind not in "fiuM":
        times = pd.RangeIndex(len(parts), name="row")
    return times, *largest_sources(parts, names)
