"""Graphviz's language, in which a user's name stays text."""

from collections.abc import Hashable

from ...basics.phrases import p_text
from .content import GraphContent
from .text import size_words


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
