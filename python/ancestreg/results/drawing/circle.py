"""A network on a circle, with a loop for an arrow from a series to itself. The lengths here are in inches."""

from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Floats

BEND = 0.14  # of an arrow's length, to its right, so that two opposite arrows lie apart
LOOP = 0.27
ALONG = np.linspace(0, 1, 61)[:, None]


def _half_sizes(texts: Sequence[str], letter: float, margin: float) -> Floats:
    rows = [text.splitlines() or [""] for text in texts]
    return np.reshape([(letter * min(max(map(len, own)), 17), 0.07 * len(own)) for own in rows], (-1, 2)) + margin


def on_a_circle(
    labels: Sequence[str], arrows: Sequence[tuple[int, int, bool, str]]
) -> tuple[Floats, list[Floats], Floats]:
    """The places of the names, each arrow's points, and the place of its label.

    An arrow has its cause, its effect, whether it is straight, and its label.
    """
    angles = 2 * np.pi * np.arange(len(labels)) / max(len(labels), 1)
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
            way = start + ALONG * (end - start) + 2 * BEND * ALONG * (1 - ALONG) * [down, -across] * (not is_straight)
        is_hidden = [(np.abs(way - nodes[own]) < boxes[own]).all(axis=1) for own in (cause, effect)]
        seen = way[~(is_hidden[0] | is_hidden[1])]
        ways.append(seen if len(seen) > 1 else way[29:32])
        # Of some places near the middle, the label gets the one that covers other texts least.
        places = way[[30]] if cause == effect else way[sorted(range(12, 49), key=lambda place: abs(place - 30))]
        room = np.abs(places[:, None] - np.array(taken)) - sizes[: len(taken)] - sizes[len(taken)]
        taken.append(places[np.minimum(room.max(axis=2).min(axis=1), 0.03).argmax()])
    return nodes, ways, np.reshape(taken[len(nodes) :], (-1, 2))
