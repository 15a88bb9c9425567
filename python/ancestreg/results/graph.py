"""What a graph holds, and the tables that follow from it.

A graph in words, in Graphviz's language DOT, and as the arrows of a picture.

Graphs drawn with Matplotlib.

An ancestor graph, with names.

Graphs from the p-values of all tests: those of a fit, or a user's own table of them.
"""

import html
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..base.arguments import level, pairs_named, positions_of
from ..base.arrays import Flags, Floats, Ints
from ..base.errors import DataError
from ..base.labels import name_index, pair_table
from ..base.phrases import counted, listed, p_text, printable, quoted, signed
from ..paper.graphs import Screened, Solution, instantaneous_evidence, summary_evidence
from .drawing.layout import FAINT, INFERRED, INK, NODE, Arrow, kind_of_size, laid_out, node_label, node_scale, short
from .drawing.plots import fonts_for, name_ticks
from .words import MOST_EDGES, NOTHING, aligned, wrapped

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class Sizes:
    """What a graph of direct effects knows of its edges, as lag × effect × cause."""

    found: Flags
    estimates: Floats
    standardised: Floats

    @property
    def strongest(self) -> Ints:
        """For each pair, the lag of the largest effect that was found."""
        return np.asarray(np.where(self.found, np.abs(self.standardised), -1).argmax(axis=0))


@dataclass(frozen=True, repr=False, eq=False)
class GraphContent:
    """The fields and the tables of a `Graph`."""

    kind: str
    names: list[Hashable]
    target_positions: Ints
    solution: Solution
    corrected: bool
    sizes: Sizes | None = None
    excluded: Flags | None = None
    tested: bool = True  # false for the instantaneous graph of a test that leaves lag 0 alone

    @property
    def alpha(self) -> float:
        """The level finally used. Breaking a cycle lowers it below `requested_alpha`."""
        return self.solution.alpha

    @property
    def requested_alpha(self) -> float:
        return self.solution.requested_alpha

    @property
    def adjacency(self) -> pd.DataFrame:
        """Whether the cause is an ancestor of the effect. On a cycle of the summary graph, a series is its own."""
        return self._table(self.solution.reach)

    @property
    def p_values(self) -> pd.DataFrame:
        """Before the correction. Pairs that were not tested have 1."""
        return self._table(self.solution.evidence.p_values)

    @property
    def adjusted_p_values(self) -> pd.DataFrame:
        return self._table(self.solution.evidence.adjusted)

    @property
    def edges(self) -> pd.DataFrame:
        """The pairs of different series in the graph, strongest first. `inferred` marks those that closure added.

        A graph of direct effects also has the `lag` and the `estimate` of each pair's largest effect.
        """
        effect, cause = self.solution.edge_pairs().T
        edges = self._pairs(effect, cause, inferred=~self.solution.direct[effect, cause])
        if self.sizes is None:
            return edges
        lag = self.sizes.strongest[effect, cause]
        return edges.assign(lag=lag, estimate=self.sizes.estimates[lag, effect, cause])

    @property
    def conflicts(self) -> pd.DataFrame:
        """The significant edges that were dropped to break cycles: a sign of a hidden common cause."""
        return self._pairs(*self.solution.conflict_pairs().T)

    def _table(self, square: Floats | Flags) -> pd.DataFrame:
        return pair_table(square[self.target_positions], [self.names[i] for i in self.target_positions], self.names)

    def _pairs(self, effect: Ints, cause: Ints, **more: Any) -> pd.DataFrame:
        names = name_index(self.names, "")
        p_values = {
            "p_value": self.solution.evidence.p_values[effect, cause],
            "adjusted_p_value": self.solution.evidence.adjusted[effect, cause],
        }
        return pd.DataFrame({"cause": names[cause], "effect": names[effect], **p_values, **more})

    def to_networkx(self) -> "networkx.DiGraph":
        """A directed graph whose edges point from cause to effect and carry the columns of `edges`."""
        import networkx

        graph = networkx.DiGraph(kind=self.kind, alpha=self.alpha)
        graph.add_nodes_from(self.names)
        graph.add_edges_from((edge.pop("cause"), edge.pop("effect"), edge) for edge in self.edges.to_dict("records"))
        return graph


def undirected(correlated: list[tuple[int, int, float]], now: GraphContent) -> list[tuple[int, int, float]]:
    """The links of the targets that the instantaneous graph leaves without a direction, strongest first."""
    directed, targets = now.solution.reach | now.solution.reach.T, set(now.target_positions.tolist())
    pairs = [(i, j, r) for i, j, r in correlated if not directed[i, j] and targets & {i, j}]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))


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


MOST_AS_ARROWS = 15
MOST_LABELLED_EDGES = 6
MOST_INFERRED = 20
BEND = 0.15
# More names than this stand outside the circle, like rays.
MOST_IN_BOXES = 8
# Where a label may stand along its arrow, the best first; and the room that it needs.
LABEL_SHARES = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74)
LABEL_ROOM = np.array([0.42, 0.14])


def plot_graphs(graphs: Sequence[GraphContent], ax: Axes | None = None) -> Figure:
    with fonts_for(graphs[0].names):
        if ax is None:
            return _plot_graphs(graphs)
        _draw_graph(ax, graphs[0])
    return cast(Figure, ax.figure.figure)


def _draw_graph(ax: Axes, graph: GraphContent) -> None:
    nothing = "" if graph.solution.edges.any() else ": none found" if graph.tested else ": not tested"
    ax.set_title(f"{TITLES[graph.kind]} (level {graph.requested_alpha:g}){nothing}", fontsize=11)
    (_draw_arrows if len(graph.names) <= MOST_AS_ARROWS else _draw_matrix)(ax, graph)


def _plot_graphs(graphs: Sequence[GraphContent]) -> Figure:
    count = len(graphs[0].names)
    side = 4.5 if count <= 6 else 6.5 if count <= MOST_AS_ARROWS else 7.5
    size = (side * len(graphs), 2.6 if count == 2 else side + 0.6)
    figure, axes = plt.subplots(1, len(graphs), figsize=size, squeeze=False, layout="constrained")
    for graph, ax in zip(graphs, axes[0], strict=True):
        _draw_graph(ax, graph)
    if count <= MOST_AS_ARROWS:
        keys: list[Any] = [Line2D([], [], color=INK), Line2D([], [], color=FAINT, linestyle="--")]
    else:
        keys = [Patch(color=INK), Patch(color=INFERRED)]
    labels = [
        "significant (numbers: adjusted p-values)" if count <= 6 else "significant",
        "follows from the other edges",
    ]
    figure.legend(keys, labels, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def draw_nodes(ax: Axes, names: Sequence[Hashable]) -> list[Any]:
    """The names on a circle, or side by side if there are two."""
    turn = np.pi / 2 if len(names) > 2 else 0
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names) - turn
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.2, 1.2) if len(names) > 2 else (-0.55, 0.55), aspect="equal")
    ax.axis("off")
    box = {"boxstyle": "round,pad=0.4", "facecolor": NODE, "edgecolor": INK}
    style: dict[str, Any] = {"ha": "center", "va": "center", "bbox": box, "parse_math": False, "zorder": 3}
    if len(names) > MOST_IN_BOXES:
        ax.set(xlim=(-1.65, 1.65), ylim=(-1.65, 1.65))
        for name, angle in zip(names, angles, strict=True):
            left = np.cos(angle) < -1e-9
            ray = {
                "rotation": np.degrees(angle) + 180 * left,
                "rotation_mode": "anchor",
                "ha": "right" if left else "left",
            }
            ax.text(
                1.09 * np.cos(angle),
                1.09 * np.sin(angle),
                node_label(name),
                fontsize=8.5,
                **style | ray | {"bbox": None},
            )
        style["bbox"] = box | {"boxstyle": "circle"}
        return [ax.text(np.cos(angle), np.sin(angle), " ", fontsize=7, **style) for angle in angles]
    labels = [node_label(name, 3) for name in names]
    return [
        ax.text(np.cos(angle), np.sin(angle), label, fontsize=10 * node_scale(label), **style)
        for label, angle in zip(labels, angles, strict=True)
    ]


def draw_arrow(
    ax: Axes, cause: Any, effect: Any, style: str, bend: float, label: str | None, share: float = 0.5
) -> None:
    start, end = np.array(cause.get_position()), np.array(effect.get_position())
    colour = INK if style == "-" else FAINT
    arrow = {
        "arrowstyle": "-|>",
        "color": colour,
        "linestyle": style,
        "linewidth": 1.4 if style == "-" else 1.0,
        "mutation_scale": 16,
        "connectionstyle": f"arc3,rad={bend}",
        "patchA": cause.get_bbox_patch(),
        "patchB": effect.get_bbox_patch(),
    }
    # Drawn after the nodes, whose boxes have no size before that.
    ax.annotate("", (end[0], end[1]), (start[0], start[1]), arrowprops=arrow, zorder=5 if style == "-" else 4)
    if label:
        x, y = _point_on_arc(start, end, bend, share)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(x, y, label, fontsize=8.5, color=colour, ha="center", va="center", bbox=box, zorder=6)


def _point_on_arc(start: Floats, end: Floats, bend: float, share: float) -> Floats:
    across = np.array([end[1] - start[1], start[0] - end[0]])
    bulge = 2 * share * (1 - share) * bend
    return start + share * (end - start) + bulge * across


def _draw_arrows(ax: Axes, graph: GraphContent) -> None:
    nodes, solution = draw_nodes(ax, graph.names), graph.solution
    labelled = solution.direct.sum() <= MOST_LABELLED_EDGES and len(nodes) <= 6
    inferred = solution.edges.sum() - solution.direct.sum()
    drawn = solution.edges if inferred <= MOST_INFERRED else solution.direct
    if inferred > MOST_INFERRED:
        note = f"{inferred} edges that follow from these are not drawn"
        ax.text(0.5, 0, note, transform=ax.transAxes, ha="center", va="top", fontsize=9, color=FAINT)
    places = np.array([node.get_position() for node in nodes])
    # A name's box is up to three labels high, and nearly two wide.
    taken = [place + LABEL_ROOM * (across, up) for place in places for across in (-0.35, 0.35) for up in (-0.9, 0, 0.9)]
    for effect, cause in np.argwhere(drawn):
        direct, bend, share = solution.direct[effect, cause], BEND * drawn[cause, effect], 0.5
        label = p_text(solution.evidence.adjusted[effect, cause]) if direct and labelled else None
        if label:
            points = np.array([_point_on_arc(places[cause], places[effect], bend, one) for one in LABEL_SHARES])
            room = (np.abs(points[:, None] - taken) / LABEL_ROOM).max(axis=2).min(axis=1)
            best = int(np.minimum(room, 1.3).argmax())
            share, label = LABEL_SHARES[best], label if room[best] >= 1 else None
            taken += [points[best]] * bool(label)
        draw_arrow(ax, nodes[cause], nodes[effect], "-" if direct else "--", bend, label, share)


def _draw_matrix(ax: Axes, graph: GraphContent) -> None:
    cells = graph.solution.edges.astype(int) + graph.solution.direct
    colours = ListedColormap(["white", INFERRED, INK])
    ax.imshow(cells[graph.target_positions], cmap=colours, vmin=0, vmax=2, interpolation="nearest", aspect="auto")
    names = [short(name, 24) for name in graph.names]
    name_ticks(ax, names, [names[i] for i in graph.target_positions])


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
        from .drawing.plots import plot_layout

        return plot_graphs([self], ax) if self.sizes is None else plot_layout(direct_layout(self), self.names, ax)

    def to_dot(self) -> str:
        """The graph in Graphviz's language. Inferred edges are dashed."""
        return dot_text(self)

    def __repr__(self) -> str:
        return "\n".join(graph_lines(self))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(frozen=True, eq=False)
class Tests:
    """The p-values that graphs are made from."""

    __test__ = False

    p_values: Floats  # lag × target × cause
    names: list[Hashable]
    targets: Ints
    screened: Screened

    def graph(
        self, kind: str, alpha: float, correction: str | None = "holm", exclude: Iterable[Any] | None = ()
    ) -> Graph:
        alpha = level(alpha)
        if correction not in ("holm", None):
            raise ValueError(f"correction must be 'holm', or None (NULL in R) for no correction, not {correction!r}.")
        options: dict[str, Any] = {"correct": correction is not None, "excluded": pairs_named(exclude, self.names)}
        evidence_of = instantaneous_evidence if kind == "instantaneous" else summary_evidence
        evidence = evidence_of(self.p_values, self.targets, screened=self.screened, **options)
        solution = Solution(evidence, alpha, *evidence.edges(alpha))
        return Graph(kind, self.names, self.targets, solution, correction is not None, excluded=options["excluded"])


def instantaneous_graph(
    p_values: pd.DataFrame, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
) -> Graph:
    """The paper's Algorithm 2 on a table shaped like `fit.p_values`, or on its part for lag 0.

    Examples
    --------
    >>> import ancestreg as ar
    >>> fit = ar.ancestor_regression(ar.datasets.geyser(shifted=True), lags=6)
    >>> ar.instantaneous_graph(fit.p_values).edges[["cause", "effect"]].values.tolist()
    [['duration', 'waiting']]
    """
    return tests_of(p_values).graph("instantaneous", alpha, correction, exclude)


def summary_graph(
    p_values: pd.DataFrame, alpha: float = 0.05, *, correction: str | None = "holm", exclude: Iterable[Any] = ()
) -> Graph:
    """The paper's Algorithm 3 on a table shaped like `fit.p_values`.

    Examples
    --------
    >>> import ancestreg as ar
    >>> fit = ar.ancestor_regression(ar.datasets.geyser(), lags=6)
    >>> ar.summary_graph(fit.p_values, alpha=0.01).edges[["cause", "effect"]].values.tolist()
    [['duration', 'waiting']]
    """
    return tests_of(p_values).graph("summary", alpha, correction, exclude)


def tests_of(table: pd.DataFrame) -> Tests:
    shape = "It needs the effects as its index and (lag, cause) as its columns, as fit.p_values has."
    if not isinstance(table, pd.DataFrame) or table.empty or table.columns.nlevels > 2:
        raise DataError(f"The p-values must be a DataFrame. {shape}")
    columns = list(table.columns) if table.columns.nlevels == 2 else [(0, name) for name in table.columns]
    lags, names = {lag for lag, _ in columns}, list(dict.fromkeys(name for _, name in columns))
    place = {column: i for i, column in enumerate(columns)}
    all_lags = set(range(len(lags)))
    has_each_once = len(place) == len(columns) == len(lags) * len(names)
    if lags != all_lags or not has_each_once:
        raise DataError(f"The table of p-values must have each cause once at each lag from 0 on. {shape}")
    targets = np.array(positions_of(list(table.index), names, "effect"))
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise DataError("The table of p-values holds text. It must hold numbers from 0 to 1.") from None
    places_by_lag = [[place[lag, name] for name in names] for lag in range(len(lags))]
    values = values[:, places_by_lag].transpose(1, 0, 2)  # lag × effect × cause
    values[:, np.arange(len(targets)), targets] = 1  # self-pairs are not used, so they may be missing
    invalid = ~((values >= 0) & (values <= 1))
    if invalid.any():
        lag, row, cause = np.argwhere(invalid)[0]
        raise DataError(
            f"The p-value of {quoted(names[cause])} on {quoted(table.index[row])} at lag {lag} is "
            f"{values[lag, row, cause]}. "
            "It must be from 0 to 1; put a pair that was not tested in exclude, with the p-value 1."
        )
    screened = table.attrs.get("screened")
    return Tests(values, names, targets, "everywhere" if screened == "everywhere" else bool(screened))
