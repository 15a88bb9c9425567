"""A graph in words, in Graphviz's language DOT, and as the arrows of a picture."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ...base.phrases import counted, listed, p_text, printable, signed
from ..drawing.layout import Arrow, kind_of_size, laid_out
from ..text import MOST_EDGES, NOTHING, aligned, wrapped
from .content import GraphContent, Sizes

TITLES = {"instantaneous": "Instantaneous effects", "summary": "Effects at any lag", "direct": "Direct effects"}


def graph_lines(
    graph: GraphContent, when: Callable[[int, int], str] | None = None, nothing: str = NOTHING
) -> list[str]:
    """`when` tells, for an effect and its cause, at which lags the edge was found."""
    correction = "p-values adjusted by Holm's method" if graph.corrected else "p-values not adjusted"
    lines = [f"{TITLES[graph.kind]} (cause -> effect; level {graph.requested_alpha:g}, {correction})"]

    def row(effect: int, cause: int) -> tuple[str, str]:
        finding = "follows from the other edges"
        if graph.solution.direct[effect, cause]:
            finding = f"p = {p_text(graph.solution.evidence.adjusted[effect, cause])}".replace("= <", "< ")
            if graph.sizes is not None:
                finding = f"{finding:14}{'; '.join(size_words(graph.sizes, effect, cause))}"
            elif when is not None:
                finding = f"{finding:14}{when(effect, cause)}"
        return f"{printable(graph.names[cause])} -> {printable(graph.names[effect])}", finding

    pairs = graph.solution.edge_pairs()
    nothing = nothing if graph.tested else "Not tested: this test directs nothing within a time step."
    shown = [row(*pair) for pair in pairs[:MOST_EDGES]]
    lines += aligned(shown, len(pairs), "the graph's edges") or [f"  {nothing}"]
    if graph.excluded is not None and len(back := np.argwhere(graph.excluded & graph.solution.edges)):
        implied = listed(
            f"{printable(graph.names[cause])} -> {printable(graph.names[effect])}" for effect, cause in back
        )
        lines += wrapped(f"The edges contradict the exclusion: they imply {implied}, which was excluded.", "  ")
    dropped = len(graph.solution.conflict_pairs())
    if dropped:
        lines.append(
            f"  To break cycles, {counted(dropped, 'significant edge was', 'significant edges were')} "
            "dropped; see the graph's conflicts."
        )
    return lines


def size_words(sizes: Sizes, effect: int, cause: int) -> list[str]:
    lags = np.flatnonzero(sizes.found[:, effect, cause])
    return [f"{signed(sizes.estimates[lag, effect, cause])} at lag {lag}" for lag in lags]


def _dot_string(name: Hashable) -> str:
    return '"' + str(name).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("\r", "\\r") + '"'


def dot_text(graph: GraphContent) -> str:
    nodes = [_dot_string(name) for name in graph.names]
    # Graphviz renames a node that begins with %, so each has a label. It reads HTML entities even in plain labels.
    lines = [f"  {node} [label={node.replace('&', '&amp;')}];" for node in nodes]
    for effect, cause in graph.solution.edge_pairs():
        words = (
            size_words(graph.sizes, effect, cause)
            if graph.sizes
            else [p_text(graph.solution.evidence.adjusted[effect, cause])]
        )
        label = f"label={_dot_string(chr(10).join(words))}"
        style = label if graph.solution.direct[effect, cause] else "style=dashed"
        lines.append(f"  {nodes[cause]} -> {nodes[effect]} [{style}];")
    return "\n".join([f"digraph {graph.kind} {{", *lines, "}", ""])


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
