"""The picture of the effects."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...basics.phrases import signed
from ..drawing.layout import Arrow, kind_of_size, laid_out
from ..graph.layout import direct_arrows, direct_layout
from ..text import duration
from .content import EffectsContent
from .text import is_order_void


def effects_layout(effects: EffectsContent) -> dict[str, Any]:
    """The direct graph, and the pairs that only all lags together show."""
    graph = effects.direct_graph()
    if effects.total_columns is None or effects.lasting_columns is None:
        return direct_layout(graph)
    arrows, caption = direct_arrows(graph), ["Numbers: the largest change for each unit of the cause."]
    if is_order_void(effects):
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
