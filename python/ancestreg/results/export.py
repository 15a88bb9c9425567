"""DOT and CSV, in which a user's name stays text."""

from __future__ import annotations

import csv
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..basics.phrases import p_text
from .graph_text import size_words

if TYPE_CHECKING:
    from .graph import Graph


def _dot_string(name: Hashable) -> str:
    return '"' + str(name).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("\r", "\\r") + '"'


def dot_text(graph: Graph) -> str:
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


def _inert(cell: Any) -> Any:
    """A spreadsheet shows a cell that begins with an apostrophe as text."""
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if risky else cell


def csv_text(table: pd.DataFrame) -> str:
    places = [place for place, kind in enumerate(table.dtypes) if kind.kind == "O"]
    safe = table.set_axis([_inert(name) for name in table.columns], axis=1)
    for place in places:
        safe.isetitem(place, table.iloc[:, place].map(_inert))
    texts = {*table.columns, *(text for place in places for text in table.iloc[:, place].unique())}
    # Quotes keep a name whole where a spreadsheet splits at semicolons or tabs.
    split = any(mark in str(text) for text in texts for mark in ";\t\r")
    return str(
        safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if split else csv.QUOTE_MINIMAL)
    )
