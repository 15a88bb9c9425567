"""Where things go in a picture of direct effects. Both languages draw from these tables.

The graph is laid out in layers (Sugiyama, Tagawa and Toda 1981), with causes above effects. Every name, every label
and every arrow that passes a row has a cell of the grid to itself, so nothing covers a label. Graphviz does the same,
but it is a program to install, and R must be able to draw a saved result alone.
"""

import textwrap
from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..basics.arrays import Flags, Ints
from ..basics.phrases import printable, signed
from .graph import Graph
from .graph_text import size_words

MOST_ROWS, MOST_COLUMNS = 13, 9
MOST_LINES = 3
MOST_WITH_SIZES, MOST_WITH_LAGS = 15, 40
SWEEPS = 6
# An arrow runs straight down for this share of a row, above and below the middle of a cell.
STRAIGHT = 0.22


def short(name: Hashable, width: int, lines: int = 1) -> str:
    """Cut in the middle, because long names tend to differ at their ends."""
    text = printable(name)
    wrapped = textwrap.wrap(text, width)
    if len(wrapped) <= lines:
        return "\n".join(wrapped)
    room = width * lines
    text = text if len(text) <= room else f"{text[: room // 2 - 1]}..{text[len(text) - (room - 1) // 2 :]}"
    return "\n".join(text[start : start + width] for start in range(0, len(text), width))


def direct_layout(graph: Graph) -> dict[str, Any]:
    """`nodes`, `labels` and `paths` for arrows; or, if they do not fit on a page, `cells` and `series` for a matrix."""
    assert graph.sizes is not None
    sizes, pairs = graph.sizes, graph.solution.edge_pairs()
    effect, cause = pairs.T
    lag = sizes.strongest[effect, cause]
    size = sizes.standardised[lag, effect, cause]
    layer = _layers(pairs[np.argsort(~sizes.found[0, effect, cause], kind="stable")], len(graph.names))

    row, chains = (2 * layer).tolist(), []
    for end, start in pairs.tolist():
        step = 1 if row[end] > row[start] else -1
        passed = range(row[start] + step, row[end], step)
        chains.append([start, *range(len(row), len(row) + len(passed)), end])
        row += passed
    if max(row) >= MOST_ROWS or np.bincount(row).max() > MOST_COLUMNS:
        ranked = np.argsort(layer, kind="stable")
        place, words = np.argsort(ranked), [str(one) * (len(layer) <= MOST_WITH_LAGS) for one in lag]
        if len(layer) <= MOST_WITH_SIZES:
            words = [
                f"{signed(number)}\nlag {one}"
                for number, one in zip(sizes.estimates[lag, effect, cause], lag, strict=True)
            ]
        cells = pd.DataFrame(
            {"x": place[cause], "y": place[effect], "size": size, "label": pd.Series(words, dtype=object)}
        )
        return {"cells": cells, "series": [short(graph.names[i], 24) for i in ranked]}

    x, y = _columns(np.array(row), chains), -np.array(row, dtype=float)
    labels, points = [], []
    for number, chain in enumerate(chains):
        lines = size_words(sizes, *pairs[number])
        lines = (
            lines if len(lines) <= MOST_LINES else [*lines[: MOST_LINES - 1], f"and {len(lines) - MOST_LINES + 1} more"]
        )
        signs = set(
            np.sign(sizes.estimates[sizes.found[:, effect[number], cause[number]], effect[number], cause[number]])
        )
        kind = "both" if len(signs) > 1 else "raises" if size[number] > 0 else "lowers"
        labels.append((x[chain[1]], y[chain[1]], "\n".join(lines), kind))
        onward = STRAIGHT * np.sign(y[chain[1]] - y[chain[0]])
        # The arrows of one name meet it side by side, each on the side that it comes from.
        ends = [x[own] + 0.3 * np.tanh((x[near] - x[own]) / 2) for own, near in (chain[:2], chain[:-3:-1])]
        way = [(x[cell], y[cell] + side * onward) for cell in chain[1:-1] for side in (-1, 1)]
        way = [(ends[0], y[chain[0]] + 1.4 * onward), *way, (ends[1], y[chain[-1]] - 1.4 * onward)]
        points += [(number, *point, kind, min(abs(size[number]), 1.0)) for point in way]
    count = len(layer)
    return {
        "nodes": pd.DataFrame({"x": x[:count], "y": y[:count], "label": [short(name, 12, 2) for name in graph.names]}),
        "labels": pd.DataFrame(labels, columns=["x", "y", "label", "kind"]),
        "paths": pd.DataFrame(points, columns=["edge", "x", "y", "kind", "size"]),
    }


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
            cells, beside = np.flatnonzero(row == number), row == number + (1 if turn % 2 else -1)
            weights = near[cells][:, beside]
            wanted = np.where(weights.any(axis=1), weights @ x[beside] / np.maximum(weights.sum(axis=1), 1), x[cells])
            x[cells[np.argsort(wanted, kind="stable")]] = np.arange(len(cells)) - (len(cells) - 1) / 2
    return x
