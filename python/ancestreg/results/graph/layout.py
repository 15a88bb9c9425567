"""The picture of a graph of direct effects."""

from typing import Any

import numpy as np

from ...basics.phrases import counted, signed
from ..drawing.layout import Arrow, kind_of_size, laid_out
from .content import GraphContent


def direct_arrows(graph: GraphContent) -> list[Arrow]:
    """Each pair's largest effect. Those within a time step come first, so that they point down."""
    sizes = graph.sizes
    assert sizes is not None
    arrows = []
    for effect, cause in sorted(
        graph.solution.edge_pairs().tolist(), key=lambda pair: not sizes.found[0, pair[0], pair[1]]
    ):
        lag, found = sizes.strongest[effect, cause], sizes.found[:, effect, cause]
        label = f"{signed(sizes.estimates[lag, effect, cause])} at lag {lag}"
        label += f"\nand {counted(found.sum() - 1, 'smaller one')}" * bool(found.sum() > 1)
        size = float(np.clip(sizes.standardised[lag, effect, cause], -1, 1))
        has_both_signs = len(set(np.sign(sizes.estimates[found, effect, cause]))) > 1
        arrows.append(
            Arrow(
                effect,
                cause,
                label,
                str(lag),
                size,
                "both" if has_both_signs else kind_of_size(size),
            )
        )
    return arrows


def direct_layout(graph: GraphContent) -> dict[str, Any]:
    arrows = direct_arrows(graph)
    title = f"Direct effects (level {graph.requested_alpha:g})" + ": none found" * (not arrows)
    return laid_out(graph.names, arrows, title, "Numbers: the largest change for each unit of the cause" * bool(arrows))
