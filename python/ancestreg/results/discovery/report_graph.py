"""The report's graph as the shapes of an SVG picture, in pixels. The page's template draws them.

Matplotlib is not used here, because its settings belong to the user and are shared by all threads.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...basics.arrays import Floats
from ..drawing.layout import COLOURS, node_scale

COLUMN_WIDTH, ROW_HEIGHT = 132, 66
NODE_FONT, LETTER_WIDTH, LINE_HEIGHT = 14, 8.2, 16
HEAD_LENGTH = 10
DASHES = {"solid": "none", "dashed": "7 5", "link": "2 4"}
# A matrix has cells of at most this size, and is at most this wide without its names.
LARGEST_CELL, MATRIX_WIDTH = 54, 820


def graph_shapes(layout: dict[str, Any]) -> dict[str, Any]:
    """From the tables of `laid_out`."""
    shapes = _matrix(layout) if "cells" in layout else _layers(layout)
    return shapes | {"caption": layout["caption"].replace("\n", " ")}


def _layers(layout: dict[str, Any]) -> dict[str, Any]:
    nodes, paths, labels = layout["nodes"], layout["paths"], layout["labels"]
    reach = max([*nodes["x"].abs(), *paths["x"].abs(), 0.6]) + 0.6
    depth = -min([*nodes["y"], 0])

    def in_pixels(table: pd.DataFrame) -> Floats:
        across = (table["x"].to_numpy(float) + reach) * COLUMN_WIDTH
        down = (0.5 - table["y"].to_numpy(float)) * ROW_HEIGHT
        return np.column_stack([across, down]).round(1)

    return {
        "width": round(2 * reach * COLUMN_WIDTH),
        "height": round((depth + 1) * ROW_HEIGHT),
        "arrows": [_arrow(in_pixels(way), way.iloc[0]) for _, way in paths.groupby("edge")],
        "nodes": [_node(x, y, label) for (x, y), label in zip(in_pixels(nodes), nodes["label"], strict=True)],
        "labels": [
            {"x": x, "y": y, "text": label, "colour": COLOURS[kind]}
            for (x, y), label, kind in zip(in_pixels(labels), labels["label"], labels["kind"], strict=True)
        ],
    }


def _node(x: float, y: float, label: str) -> dict[str, Any]:
    lines, scale = label.splitlines() or [""], node_scale(label)
    width = LETTER_WIDTH * scale * max(map(len, lines)) + 12
    height = LINE_HEIGHT * len(lines) + 8
    return {"x": x, "y": y, "width": width, "height": height, "lines": lines, "font": round(NODE_FONT * scale, 1)}


def _arrow(points: Floats, look: pd.Series) -> dict[str, Any]:
    """A smooth curve that is vertical at each of the points, and a triangle at its end unless it is a link."""
    tip_x, tip_y = points[-1]
    onward = np.sign(tip_y - points[0, 1])
    has_head = look["line"] != "link"
    base_y = tip_y - onward * HEAD_LENGTH * has_head
    # The layout's points come in pairs around the middle of each row that the arrow passes.
    middles = (points[1:-1:2] + points[2:-1:2]) / 2
    curve = f"M{points[0, 0]:g} {points[0, 1]:g}"
    for (x, y), (next_x, next_y) in pairwise([points[0], *middles, (tip_x, base_y)]):
        halfway = (y + next_y) / 2
        curve += f"C{x:g} {halfway:g} {next_x:g} {halfway:g} {next_x:g} {next_y:g}"
    head = f"{tip_x:g},{tip_y:g} {tip_x - 5.5:g},{base_y:g} {tip_x + 5.5:g},{base_y:g}"
    return {
        "curve": curve,
        "head": head if has_head else "",
        "colour": COLOURS[look["kind"]],
        "width": round(1 + 2.8 * look["size"], 1),
        "dashes": DASHES[look["line"]],
    }


def _matrix(layout: dict[str, Any]) -> dict[str, Any]:
    series = layout["series"]
    side = max(min(LARGEST_CELL, MATRIX_WIDTH // len(series)), 8)
    font = min(side - 3, 12)
    margin = round(0.62 * font * max(map(len, series))) + 26
    cells = [
        {
            "x": margin + side * x,
            "y": margin + side * y,
            "lines": label.splitlines(),
            "colour": COLOURS["both" if not size else "raises" if size > 0 else "lowers"],
            "opacity": round(0.12 + 0.55 * abs(size), 2),
        }
        for x, y, size, label in layout["cells"].itertuples(index=False)
    ]
    size = margin + side * len(series) + 2
    return {
        "width": size,
        "height": size,
        "margin": margin,
        "side": side,
        "font": font,
        "series": series,
        "cells": cells,
    }
