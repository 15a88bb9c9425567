"""Graphs with the names of their series: as tables, in words, in Graphviz's language DOT, and as pictures.

A graph is made from the p-values of all tests, which are those of a fit, or a user's own table of them.
"""

import html
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..base.arguments import level, pairs_named, positions_of
from ..base.arrays import Flags, Floats, Ints
from ..base.errors import DataError
from ..base.labels import name_index, pair_table
from ..base.phrases import counted, listed, p_text, printable, quoted, signed
from ..paper.graphs import Screened, Solution, instantaneous_evidence, summary_evidence
from .drawing.layout import (
    MOST_WITH_SIZES,
    Arrow,
    as_matrix,
    as_network,
    kind_of_size,
    laid_out,
)
from .stored import drawn, member
from .words import MOST_EDGES, NOTHING, aligned, wrapped

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
class GraphRecord:
    """A graph at one level, with the names of its series."""

    kind: str
    names: list[Hashable]
    target_positions: Ints
    solution: Solution
    corrected: bool
    sizes: Sizes | None = None
    excluded: Flags | None = None
    tested: bool = True  # false for the instantaneous graph of a test that leaves lag 0 alone


def undirected(correlated: list[tuple[int, int, float]], now: GraphRecord) -> list[tuple[int, int, float]]:
    """The links of the targets that the instantaneous graph leaves without a direction, strongest first."""
    directed, targets = now.solution.reach | now.solution.reach.T, set(now.target_positions.tolist())
    pairs = [(i, j, r) for i, j, r in correlated if not directed[i, j] and targets & {i, j}]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))


MOST_LABELLED = 6  # series and edges; with more, the p-values would cover each other
TITLES = {"instantaneous": "Instantaneous effects", "summary": "Effects at any lag", "direct": "Direct effects"}


def graph_lines(graph: GraphRecord, when: Callable[[int, int], str] | None = None, nothing: str = NOTHING) -> list[str]:
    """`when` tells, for an effect and its cause, at which lags the edge was found."""
    correction = "p-values adjusted by Holm's method" if graph.corrected else "p-values not adjusted"
    lines = [f"{TITLES[graph.kind]} (cause -> effect; level {graph.solution.requested_alpha:g}, {correction})"]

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


def dot_text(graph: GraphRecord) -> str:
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


def direct_arrows(graph: GraphRecord) -> list[Arrow]:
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


def direct_layout(graph: GraphRecord) -> dict[str, Any]:
    arrows = direct_arrows(graph)
    title = f"Direct effects (level {graph.solution.requested_alpha:g})" + ": none found" * (not arrows)
    return laid_out(graph.names, arrows, title, "Numbers: the largest change for each unit of the cause" * bool(arrows))


def graph_layout(graph: GraphRecord) -> dict[str, Any]:
    """Up to 15 series stand on a circle, so that two graphs of them can be compared. More make a matrix."""
    if graph.sizes is not None:
        return direct_layout(graph)
    solution, count = graph.solution, len(graph.names)
    n_direct = int(solution.direct.sum())
    n_inferred = int(solution.edges.sum()) - n_direct
    is_labelled = max(n_direct, count) <= MOST_LABELLED
    hides_inferred = count <= MOST_WITH_SIZES and n_inferred > MOST_EDGES
    arrows = []
    for pair in map(tuple, np.argwhere(solution.direct if hides_inferred else solution.edges).tolist()):
        label = p_text(solution.evidence.adjusted[pair]) * is_labelled
        look = (label, "", 1.0, "raises") if solution.direct[pair] else ("", "", 0.3, "raises", "dashed")
        arrows.append(Arrow(pair[0], pair[1], *look))
    nothing = "" if arrows else ": none found" if graph.tested else ": not tested"
    title = f"{TITLES[graph.kind]} (level {graph.solution.requested_alpha:g}){nothing}"
    if count > MOST_WITH_SIZES:
        caption = "Dark: significant. Pale: follows from the other edges."
        return as_matrix(graph.names, arrows, np.arange(count)) | {"title": title, "caption": caption}
    inferred = (
        f"{n_inferred} edges that follow from these are not drawn."
        if hides_inferred
        else "Dashed: follows from the other edges."
    )
    caption = "Numbers: adjusted p-values. " * bool(is_labelled and arrows) + inferred * bool(n_inferred)
    return as_network(graph.names, [replace(one, size=one.size / 3) for one in arrows]) | {
        "title": title,
        "caption": caption,
    }


class Graph:
    """Which series are ancestors of which. In the tables a row is the effect and a column the cause."""

    def __init__(self, record: GraphRecord) -> None:
        self._record = record

    names = member("names", "The series.")
    kind = member("kind", "One of instantaneous, summary and direct.")

    @property
    def alpha(self) -> float:
        """The level finally used. Breaking a cycle lowers it below `requested_alpha`."""
        return self._record.solution.alpha

    @property
    def requested_alpha(self) -> float:
        return self._record.solution.requested_alpha

    @property
    def adjacency(self) -> pd.DataFrame:
        """Whether the cause is an ancestor of the effect. On a cycle of the summary graph, a series is its own."""
        return self._table(self._record.solution.reach)

    @property
    def p_values(self) -> pd.DataFrame:
        """Before the correction. Pairs that were not tested have 1."""
        return self._table(self._record.solution.evidence.p_values)

    @property
    def adjusted_p_values(self) -> pd.DataFrame:
        return self._table(self._record.solution.evidence.adjusted)

    @property
    def edges(self) -> pd.DataFrame:
        """The pairs of different series in the graph, strongest first. `inferred` marks those that closure added.

        A graph of direct effects also has the `lag` and the `estimate` of each pair's largest effect.
        """
        effect, cause = self._record.solution.edge_pairs().T
        edges = self._pairs(effect, cause, inferred=~self._record.solution.direct[effect, cause])
        if self._record.sizes is None:
            return edges
        lag = self._record.sizes.strongest[effect, cause]
        return edges.assign(lag=lag, estimate=self._record.sizes.estimates[lag, effect, cause])

    @property
    def conflicts(self) -> pd.DataFrame:
        """The significant edges that were dropped to break cycles: a sign of a hidden common cause."""
        return self._pairs(*self._record.solution.conflict_pairs().T)

    def _table(self, square: Floats | Flags) -> pd.DataFrame:
        return pair_table(
            square[self._record.target_positions], [self.names[i] for i in self._record.target_positions], self.names
        )

    def _pairs(self, effect: Ints, cause: Ints, **more: Any) -> pd.DataFrame:
        names = name_index(self.names, "")
        p_values = {
            "p_value": self._record.solution.evidence.p_values[effect, cause],
            "adjusted_p_value": self._record.solution.evidence.adjusted[effect, cause],
        }
        return pd.DataFrame({"cause": names[cause], "effect": names[effect], **p_values, **more})

    def to_networkx(self) -> "networkx.DiGraph":
        """A directed graph whose edges point from cause to effect and carry the columns of `edges`."""
        import networkx

        graph = networkx.DiGraph(kind=self.kind, alpha=self.alpha)
        graph.add_nodes_from(self.names)
        graph.add_edges_from((edge.pop("cause"), edge.pop("effect"), edge) for edge in self.edges.to_dict("records"))
        return graph

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Arrows from cause to effect for up to 15 series, and a matrix for more. Direct effects show their size."""
        return drawn(graph_layout(self._record), ax=ax)

    def to_dot(self) -> str:
        """The graph in Graphviz's language. Inferred edges are dashed."""
        return dot_text(self._record)

    def __repr__(self) -> str:
        return "\n".join(graph_lines(self._record))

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
    ) -> GraphRecord:
        alpha = level(alpha)
        if correction not in ("holm", None):
            raise ValueError(f"correction must be 'holm', or None (NULL in R) for no correction, not {correction!r}.")
        options: dict[str, Any] = {"correct": correction is not None, "excluded": pairs_named(exclude, self.names)}
        evidence_of = instantaneous_evidence if kind == "instantaneous" else summary_evidence
        evidence = evidence_of(self.p_values, self.targets, screened=self.screened, **options)
        solution = Solution(evidence, alpha, *evidence.edges(alpha))
        return GraphRecord(
            kind, self.names, self.targets, solution, correction is not None, excluded=options["excluded"]
        )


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
    return Graph(tests_of(p_values).graph("instantaneous", alpha, correction, exclude))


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
    return Graph(tests_of(p_values).graph("summary", alpha, correction, exclude))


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
