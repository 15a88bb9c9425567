"""An ancestor graph, with names."""

import html
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .content import GraphContent
from .formats import direct_layout, dot_text, graph_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Graph(GraphContent):
    """Which series are ancestors of which. In the tables a row is the effect and a column the cause.

    Attributes
    ----------
    kind
        "instantaneous" or "summary"; or "direct", which has the direct effects alone.
    names
        The series.
    """

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Arrows from cause to effect for up to 15 series, and a matrix for more. Direct effects show their size."""
        from ..drawing.plots import plot_layout
        from .plots import plot_graphs

        return plot_graphs([self], ax) if self.sizes is None else plot_layout(direct_layout(self), self.names, ax)

    def to_dot(self) -> str:
        """The graph in Graphviz's language. Inferred edges are dashed."""
        return dot_text(self)

    def __repr__(self) -> str:
        return "\n".join(graph_lines(self))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
