"""An ancestor graph, with names."""

import html
from typing import TYPE_CHECKING

from ..findings.graph import PlainGraph
from ..output import text
from ..output.export import dot_text

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure


class Graph(PlainGraph):
    """Which series are ancestors of which. In the tables a row is the effect and a column the cause.

    Attributes
    ----------
    kind
        "instantaneous" or "summary"; or "direct", which has the direct effects alone.
    names
        The series.
    """

    def plot(self) -> "Figure":
        """Arrows from cause to effect for up to 15 series, and a matrix for more. Direct effects show their size."""
        from ..output.effect_plots import plot_direct
        from ..output.plots import plot_graphs

        return plot_graphs([self]) if self.sizes is None else plot_direct(self)

    def to_networkx(self) -> "networkx.DiGraph":
        """A directed graph whose edges point from cause to effect and carry the columns of `edges`."""
        import networkx

        graph = networkx.DiGraph(kind=self.kind, alpha=self.alpha)
        graph.add_nodes_from(self.names)
        graph.add_edges_from((edge.pop("cause"), edge.pop("effect"), edge) for edge in self.edges.to_dict("records"))
        return graph

    def to_dot(self) -> str:
        """The graph in Graphviz's language. Inferred edges are dashed."""
        return dot_text(self)

    def __repr__(self) -> str:
        return "\n".join(text.graph_lines(self))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
