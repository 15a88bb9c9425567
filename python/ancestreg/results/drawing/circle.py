"""A network on a circle, with a loop for an arrow from a series to itself. The lengths here are in inches."""

from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Floats

BEND = 0.14  # of an arrow's length, to its right, so that two opposite arrows lie apart
LOOP = 0.27
ALONG = np.linspace(0, 1, 61)[:, None]


def on_a_circle(labels: Sequence[str], arrows: Sequence[tuple[int, int, bool]]) -> tuple[Floats, list[Floats], Floats]:
    """The places of the names, each arrow's points, and the place of its label.

    An arrow has its cause, its effect, and whether it is straight.
    """
    angles = 2 * np.pi * np.arange(len(labels)) / max(len(labels), 1)
    outwards = np.column_stack([np.sin(angles), np.cos(angles)])
    nodes = max(1.5, 0.2 * len(labels)) * outwards * [1.25, 1]
    rows = [label.splitlines() or [""] for label in labels]
    boxes = np.array([(0.042 * min(max(map(len, own)), 14) + 0.16, 0.08 * len(own) + 0.15) for own in rows])
    ways, taken = [], list(nodes)
    for cause, effect, is_straight in arrows:
        start, end = nodes[cause], nodes[effect]
        if cause == effect:
            turn = angles[cause] + np.pi + 2 * np.pi * ALONG
            centre = start + outwards[cause] * (boxes[cause] + LOOP / 3)
            way = centre + LOOP * np.hstack([np.sin(turn), np.cos(turn)])
        else:
            across, down = end - start
            way = start + ALONG * (end - start) + 2 * BEND * ALONG * (1 - ALONG) * [down, -across] * (not is_straight)
        is_hidden = [(np.abs(way - nodes[own]) < boxes[own]).all(axis=1) for own in (cause, effect)]
        seen = way[~(is_hidden[0] | is_hidden[1])]
        ways.append(seen if len(seen) > 1 else way[29:32])
        # Of some places near the middle, the label gets the one that is furthest from all other texts.
        places = way[[30]] if cause == effect else way[[30, 26, 34, 22, 38, 18, 42]]
        room = np.linalg.norm((places[:, None] - np.array(taken)) * [0.6, 1], axis=2).min(axis=1)
        taken.append(places[np.minimum(room, 0.3).argmax()])
    return nodes, ways, np.reshape(taken[len(nodes) :], (-1, 2))
