"""What the plots of effects show in both languages: the graph, and the stacks of the largest sources."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.decomposition import baseline_name
from ...base.phrases import signed
from ..drawing.layout import Arrow, kind_of_size, laid_out, short
from ..graph.formats import direct_arrows, direct_layout
from ..text import duration
from .content import EffectsContent, is_order_unreliable

MOST_SOURCES = 7
# Okabe and Ito's colours, and grey for the rest.
SOURCE_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")


def effects_layout(effects: EffectsContent) -> dict[str, Any]:
    """The direct graph, and the pairs that only all lags together show."""
    graph = effects.direct_graph()
    if effects.total_columns is None or effects.lasting_columns is None:
        return direct_layout(graph)
    arrows, caption = direct_arrows(graph), ["Numbers: the largest change for each unit of the cause."]
    if is_order_unreliable(effects):
        assert graph.sizes is not None
        lagged = effects.total_columns["lagged_p_value"] < effects.alpha
        arrows = [one if lagged[one.effect, one.cause] else replace(one, line="dashed") for one in arrows]
        caption += ["Dashed: a check fails, so the direction is unreliable."] * any(
            one.line == "dashed" for one in arrows
        )
    spread = (effects.total_columns["lagged_p_value"] < effects.alpha) & ~graph.solution.edges
    for effect, cause in np.argwhere(spread).tolist():
        estimate, lower, upper = (
            effects.lasting_columns[name][-1, effect, cause] for name in ("estimate", "lower", "upper")
        )
        kind = kind_of_size(estimate) if lower * upper > 0 else "both"
        arrows.append(
            Arrow(
                effect,
                cause,
                f"{signed(estimate)} lasting",
                "L",
                float(np.copysign(0.3, estimate)),
                kind,
            )
        )
    if spread.any():
        caption.append(
            f"Lasting: the move within {duration(effects.horizon, effects.step)}, if the cause is held one unit higher."
        )
    title = f"Effects (level {effects.alpha:g})" + ": none found" * (not arrows)
    return laid_out(effects.names, arrows, title, "\n".join(caption) * bool(arrows))


def largest_sources(parts: np.ndarray, names: list[Hashable]) -> tuple[np.ndarray, list[str]]:
    """`parts` has the sources on its last axis."""
    if len(names) <= MOST_SOURCES + 1:
        return parts, [short(name, 24) for name in names]
    sizes = np.abs(parts).reshape(-1, len(names)).mean(axis=0)
    kept = np.sort(np.argsort(-sizes)[:MOST_SOURCES])
    rest = np.delete(parts, kept, axis=-1).sum(axis=-1, keepdims=True)
    labels = [*(short(names[i], 24) for i in kept), "all others"]
    return np.concatenate([parts[..., kept], rest], axis=-1), labels


def stacked_history(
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
