"""Descriptions of pictures: the layout of a graph, and sheets of panels with lines and bands.

A graph is laid out in layers (Sugiyama, Tagawa and Toda 1981), with causes above effects. Every name, every label and
every arrow that passes a row has a cell of the grid to itself, so nothing covers a label. Graphviz does the same, but
it is a program to install, and R must be able to draw a saved graph alone. Where the layers do not fit on a page, the
series stand on a circle, and many of them make a matrix.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...base.arrays import Flags, Floats, Ints
from ...base.phrases import printable
from ...data.times.calendar import DAYS_IN_A_YEAR

MOST_ROWS, MOST_COLUMNS = 13, 9
MOST_WITH_SIZES = 15
NODE_WIDTH, LONGEST_WORD = 14, 24  # letters
SWEEPS = 6
CELL = (1.3, 0.68)  # inches across and down
# An arrow runs straight down for this share of a row, above and below the middle of a cell.
STRAIGHT = 0.22
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = {"raises": "#0072B2", "lowers": "#D55E00", "both": "#555555"}
INK, FAINT, NODE = "#1f4e79", "#8c8c8c", "#eaf1f8"
MATRIX_CAPTION = (
    "Cells: the lag of each pair's largest effect, or L if only all lags together are significant.\n"
    "Blue raises, and orange lowers."
)
BEND = 0.14  # of an arrow's length, to its right, so that two opposite arrows lie apart
LOOP = 0.27  # inches, as all lengths on a circle
ALONG = np.linspace(0, 1, 61)[:, None]


@dataclass(frozen=True)
class Arrow:
    effect: int
    cause: int
    label: str
    mark: str  # the label in a matrix
    size: float  # from −1 to 1: the sign, and the weight of the line
    kind: str  # its colour: "raises", "lowers", or "both" for no significant sign
    line: str = "solid"  # or "dashed"; or "link", which is dotted and has no head


def short(name: Hashable, width: int, lines: int = 1) -> str:
    """Broken only between words. What is still too long is cut in the middle, as names tend to differ at their ends."""
    rows = [""]
    for word in re.findall(r"[^ _/-]+[ _/-]*|[ _/-]+", printable(name)):
        is_too_wide = len(rows[-1] + word.rstrip()) > width
        if rows[-1] and is_too_wide and len(rows) < lines:
            rows.append("")
        rows[-1] += word
    return "\n".join(_cut_in_the_middle(row.strip(), width) for row in rows)


def _cut_in_the_middle(text: str, width: int) -> str:
    if len(text) <= width:
        return text
    n_first, n_last = width // 2 - 1, (width - 1) // 2
    return f"{text[:n_first]}..{text[-n_last:]}"


def node_label(name: Hashable, lines: int = 2) -> str:
    """A word of up to 24 letters stays whole, in a font that `node_scale` makes smaller."""
    longest_word = max(map(len, re.findall(r"[^ _/-]+[_/-]?", printable(name))), default=0)
    return short(name, min(max(longest_word, NODE_WIDTH), LONGEST_WORD), lines)


def node_scale(label: str) -> float:
    return NODE_WIDTH / max([NODE_WIDTH, *map(len, label.splitlines())])


def kind_of_size(size: float) -> str:
    return "raises" if size > 0 else "lowers"


def laid_out(
    names: Sequence[Hashable], arrows: list[Arrow], title: str, caption: str, matrix_caption: str = ""
) -> dict[str, Any]:
    """`nodes`, `labels` and `paths` for arrows; or `cells` and `series` for a matrix.

    Where the layers do not fit on a page, up to 15 series stand on a circle, and more make a matrix. The earlier arrows
    have the first claim to point down.
    """
    layer = _layers(np.array([(one.effect, one.cause) for one in arrows], dtype=int).reshape(-1, 2), len(names))
    row, chains = (2 * layer).tolist(), []
    for arrow in arrows:
        direction = 1 if row[arrow.effect] > row[arrow.cause] else -1
        passed = range(row[arrow.cause] + direction, row[arrow.effect], direction)
        chains.append([arrow.cause, *range(len(row), len(row) + len(passed)), arrow.effect])
        row += passed
    words = {"title": title, "caption": caption}
    if max(row, default=0) >= MOST_ROWS or np.bincount(row, minlength=1).max() > MOST_COLUMNS:
        if len(names) <= MOST_WITH_SIZES:
            return as_network(names, arrows) | words
        return as_matrix(names, arrows, layer) | words | {"caption": matrix_caption or MATRIX_CAPTION}

    x, y = _columns(np.array(row, dtype=int), chains), -np.array(row, dtype=float)
    places = np.column_stack([x, y])
    ways = [np.array(_way(x[chain], y[chain])) for chain in chains]
    return words | _tables(names, arrows, places, ways, places[[chain[1] for chain in chains]])


def size_of(layout: dict[str, Any]) -> tuple[float, float]:
    """In inches."""
    n_caption_lines = len(layout["caption"].splitlines())
    texts = 0.45 + 0.17 * n_caption_lines + 0.2 * layout["title"].count("\n")
    if "cells" in layout:
        return 9.5, 8 + texts
    reach, depth = extent_of(layout)
    return max(2 * CELL[0] * reach, 6.2), CELL[1] * (depth + 1) + texts


def extent_of(layout: dict[str, Any]) -> tuple[float, float]:
    """How far it reaches to each side and downwards, in cells."""
    rightmost = max([*layout["nodes"]["x"].abs(), *layout["paths"]["x"].abs(), 1.6])
    return rightmost + 0.6, -min([*layout["nodes"]["y"], *layout["paths"]["y"], 0])


def as_network(names: Sequence[Hashable], arrows: list[Arrow]) -> dict[str, Any]:
    ends = [(one.cause, one.effect, one.line == "link", one.label) for one in arrows]
    nodes, ways, of_labels = on_a_circle([node_label(name) for name in names], ends)
    top = [0, np.concatenate([nodes, *ways])[:, 1].max()]
    return _tables(names, arrows, (nodes - top) / CELL, [(way - top) / CELL for way in ways], (of_labels - top) / CELL)


def in_a_grid(layouts: list[dict[str, Any]], titles: list[str]) -> dict[str, Any]:
    """Several graphs as one, two in a row, each under its title."""
    reach, depth = np.max([extent_of(layout) for layout in layouts], axis=0)
    tables: dict[str, list[pd.DataFrame]] = {"nodes": [], "labels": [], "paths": []}
    for number, (layout, title) in enumerate(zip(layouts, titles, strict=True)):
        across, down = reach * (2 * (number % 2) - 1), -(number // 2) * (depth + 1.3)
        tables["labels"].append(pd.DataFrame({"x": [across], "y": [down + 0.2], "label": [title], "kind": ["both"]}))
        for name, found in tables.items():
            if len(own := layout[name]):
                own = own.assign(x=own["x"] + across, y=own["y"] + down - 0.3)
                found.append(own.assign(edge=own["edge"] + 10_000 * number) if name == "paths" else own)
    return {name: pd.concat(found or [layouts[0][name]], ignore_index=True) for name, found in tables.items()}


def _tables(
    names: Sequence[Hashable], arrows: list[Arrow], nodes: Floats, ways: list[Floats], of_labels: Floats
) -> dict[str, Any]:
    labels, points = [], []
    for number, (arrow, way, place) in enumerate(zip(arrows, ways, of_labels, strict=True)):
        if arrow.label:
            labels.append((*place, arrow.label, arrow.kind))
        points += [(number, *point, arrow.kind, abs(arrow.size), arrow.line) for point in way]
    count, (x, y) = len(names), nodes.T
    return {
        "nodes": pd.DataFrame({"x": x[:count], "y": y[:count], "label": [node_label(name) for name in names]}),
        "labels": pd.DataFrame(labels, columns=["x", "y", "label", "kind"]),
        "paths": pd.DataFrame(points, columns=["edge", "x", "y", "kind", "size", "line"]),
    }


def _way(x: Floats, y: Floats) -> list[tuple[float, float]]:
    """An arrow's points, from the middles of its cells: the cause's, those that it passes, and the effect's."""
    onward = STRAIGHT * np.sign(y[1] - y[0])
    # The arrows of one name meet it side by side, each on the side that it comes from.
    way = [(_beside(x[0], towards=x[1]), y[0] + 1.4 * onward)]
    for across, down in zip(x[1:-1], y[1:-1], strict=True):
        way += [(across, down - onward), (across, down + onward)]
    end_across, end_down = _beside(x[-1], towards=x[-2]), y[-1] - 1.4 * onward
    way.append((end_across, end_down))
    return way


def _beside(place: float, towards: float) -> float:
    return float(place + 0.3 * np.tanh((towards - place) / 2))


def as_matrix(names: Sequence[Hashable], arrows: list[Arrow], layer: Ints) -> dict[str, Any]:
    ranked = np.argsort(layer, kind="stable")
    place, cells = np.argsort(ranked), {}
    for arrow in reversed(arrows):  # an edge covers a link
        cells[place[arrow.cause], place[arrow.effect]] = (arrow.size * (arrow.kind != "both"), arrow.mark)
    table = pd.DataFrame([(*cell, *content) for cell, content in cells.items()], columns=["x", "y", "size", "label"])
    return {"cells": table, "series": [short(names[i], 24) for i in ranked]}


def _layers(pairs: Ints, count: int) -> Ints:
    """The longest path to each series. An edge that would close a cycle points upwards."""
    down: Flags = np.zeros((count, count), dtype=bool)
    reach = np.eye(count, dtype=bool)
    for effect, cause in pairs:
        lower, upper = (cause, effect) if reach[cause, effect] else (effect, cause)
        down[lower, upper] = True
        reach |= np.outer(reach[:, lower], reach[upper])
    layer = np.zeros(count, dtype=int)
    for series in np.argsort(reach.sum(axis=1)):
        layer[series] = layer[down[series]].max(initial=-1) + 1
    return layer


def _columns(row: Ints, chains: list[list[int]]) -> Any:
    """Again and again, sort each row by the mean place of its cells' neighbours."""
    near = np.zeros((len(row), len(row)))
    for chain in chains:
        for one, other in pairwise(chain):
            near[one, other] = near[other, one] = 1
    x, rows = np.zeros(len(row)), np.unique(row)
    for turn in range(SWEEPS + 1):
        for number in rows[:: -1 if turn % 2 else 1]:
            neighbouring_row = number + (1 if turn % 2 else -1)
            cells, beside = np.flatnonzero(row == number), row == neighbouring_row
            weights = near[cells][:, beside]
            mean_place = weights @ x[beside] / np.maximum(weights.sum(axis=1), 1)
            wanted = np.where(weights.any(axis=1), mean_place, x[cells])
            centred_places = np.arange(len(cells)) - (len(cells) - 1) / 2
            x[cells[np.argsort(wanted, kind="stable")]] = centred_places
    return x


def _half_sizes(texts: Sequence[str], letter: float, margin: float) -> Floats:
    rows = [text.splitlines() or [""] for text in texts]
    n_letters = np.array([max(map(len, own)) for own in rows])
    n_lines = np.array([len(own) for own in rows])
    return np.column_stack([letter * np.minimum(n_letters, 17), 0.07 * n_lines]) + margin


def on_a_circle(
    labels: Sequence[str], arrows: Sequence[tuple[int, int, bool, str]]
) -> tuple[Floats, list[Floats], Floats]:
    """The places of the names, each arrow's points, and the place of its label.

    An arrow has its cause, its effect, whether it is straight, and its label.
    """
    angles = 2 * np.pi * np.arange(len(labels)) / max(len(labels), 1)
    angles -= np.pi / 2 * (len(labels) == 2)  # two names stand side by side
    outwards = np.column_stack([np.sin(angles), np.cos(angles)])
    nodes = max(1.5, 0.26 * len(labels)) * outwards * [1.25, 1]
    boxes = _half_sizes(labels, 0.042, 0.15)
    sizes = np.concatenate([boxes - 0.08, _half_sizes([arrow[3] for arrow in arrows], 0.038, 0.02)])
    ways, taken = [], list(nodes)
    for cause, effect, is_straight, _ in arrows:
        start, end = nodes[cause], nodes[effect]
        if cause == effect:
            turn = angles[cause] + np.pi + 2 * np.pi * ALONG
            centre = start + outwards[cause] * (boxes[cause] + LOOP / 3)
            way = centre + LOOP * np.hstack([np.sin(turn), np.cos(turn)])
        else:
            across, down = end - start
            way = start + ALONG * (end - start)
            if not is_straight:
                bulge = 2 * BEND * ALONG * (1 - ALONG)
                way += bulge * [down, -across]
        is_hidden = [(np.abs(way - nodes[own]) < boxes[own]).all(axis=1) for own in (cause, effect)]
        seen = way[~(is_hidden[0] | is_hidden[1])]
        ways.append(seen if len(seen) > 1 else way[29:32])
        # Of some places near the middle, the label gets the one that covers other texts least.
        middle_first = sorted(range(12, 49), key=lambda place: abs(place - 30))
        places = way[middle_first[:1] if cause == effect else middle_first]
        room = np.abs(places[:, None] - np.array(taken)) - sizes[: len(taken)] - sizes[len(taken)]
        taken.append(places[np.minimum(room.max(axis=2).min(axis=1), 0.03).argmax()])
    return nodes, ways, np.reshape(taken[len(nodes) :], (-1, 2))


MOST_YEARS = 40
# Okabe and Ito's colours, and others that colour-blind readers can tell from them.
PALETTE = "#1f4e79 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #000000 #882255 #999933 #44AA99 #AA4499 #777777".split()
DATA_COLOUR = "#8c8c8c"


@dataclass(frozen=True)
class Line:
    x: Floats
    y: Floats
    lower: Floats | None = None
    upper: Floats | None = None
    label: str = ""  # for the legend
    colour: str = PALETTE[0]
    has_dots: bool = False  # dots in place of a line
    is_area: bool = False  # only the band, in full colour


@dataclass(frozen=True)
class Panel:
    title: str
    note: str
    x_label: str
    y_label: str
    lines: list[Line]  # the later are drawn over the earlier
    axis: Literal["steps", "date", "number"] = "number"  # dates are in days since 1970
    shows_zero: bool = True
    marks: list[float] = field(default_factory=list)  # where vertical lines stand
    is_wide: bool = False


@dataclass(frozen=True)
class Sheet:
    """The panels of one plot. Under a title of their own they are small, and share one legend."""

    panels: list[Panel]
    title: str = ""
    n_columns: int = 0  # 0 leaves it to the number of panels

    @property
    def grid(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        count = len(self.panels)
        n_columns = self.n_columns or (1 if self.panels[0].is_wide else 2 if count == 4 else min(count, 3))
        return -(-count // n_columns), n_columns


def axis_of(table: pd.DataFrame) -> tuple[Floats, str]:
    """The column `time` as numbers, and what these count. Recordings stand one after another, by their rows."""
    times = pd.Index(table["time"])
    if "recording" in table or times.dtype.kind not in "fiuM":
        return np.arange(len(times), dtype=float), "row"
    if times.dtype.kind == "M":
        return pd.DatetimeIndex(times).tz_localize(None).as_unit("s").asi8 / 86_400, "date"
    return times.to_numpy(dtype=float), "time"


def over_time(title: str, note: str, axis: str, y_label: str, lines: list[Line], marks: Sequence[float] = ()) -> Panel:
    """A wide panel. `axis` is "date", or the name of what the times count.

    Many decades are counted in years, because libraries of dates fail before the year 1 and after 9999.
    """
    times = np.concatenate([line.x for line in lines])
    if axis == "date" and np.ptp(times) > MOST_YEARS * DAYS_IN_A_YEAR:
        axis, lines = "year", [replace(line, x=1970 + line.x / DAYS_IN_A_YEAR) for line in lines]
        marks = [1970 + mark / DAYS_IN_A_YEAR for mark in marks]
    kind: Literal["date", "number"] = "date" if axis == "date" else "number"
    x_label = "" if axis == "date" else short(axis, 60)
    return Panel(title, note, x_label, y_label, lines, kind, shows_zero=False, marks=list(marks), is_wide=True)
