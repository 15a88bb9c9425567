"""The numbers and the words of a panel for each edge. Python, R and the report all draw from these."""

from typing import Any

import numpy as np

from ...analysis.findings import Pair
from ...analysis.grade_words import GRADES
from ...basics.phrases import printable
from ..drawing.layout import short
from ..text import later_axis
from .content import DiscoveryContent
from .sizes import after, bounds_of, change_of, is_curved, shown_edges

Panel = dict[str, Any]
MOST_PANELS, POINTS_IN_A_RANGE = 12, 12
LONGEST_ON_AN_AXIS = 10  # letters


def _title(found: DiscoveryContent, pair: Pair) -> str:
    effect, cause = (short(found.names[series], 24) for series in pair)
    return f"{cause} -> {effect} ({GRADES[found.grade[pair]]})"


def _y_label(found: DiscoveryContent, pair: Pair) -> str:
    name = found.names[pair[0]]
    return f"change of {printable(name) if len(str(name)) <= LONGEST_ON_AN_AXIS else 'the effect'}" + (
        " in %" if name in found.log else ""
    )


def size_panel(found: DiscoveryContent, pair: Pair) -> Panel:
    """It goes as far as the horizon, or as the size is clear."""
    sizes, change = found.findings.sizes[pair], change_of(found, pair)
    last = max(found.horizon, sizes.clear_horizon or 0, 2 * found.findings.delays[pair])
    steps = np.arange(min(last + 1, len(sizes.estimate)))
    lower, estimate, upper = np.transpose([[change.scale.shown(value) for value in sizes.at(step)] for step in steps])
    held = change.words if change.is_switch else f"held {change.words}"
    return {
        "title": _title(found, pair),
        "note": f"{held}, on average over its curve" if is_curved(found, pair) else held,
        "x_label": later_axis(found.step),
        "y_label": _y_label(found, pair),
        "x": steps.astype(float),
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
    }


def curve_panel(found: DiscoveryContent, pair: Pair) -> Panel:
    """The effect against that at the first knot. The band adds up the ends of the slopes' intervals."""
    curve = (found.findings.curves or {})[pair]
    bounds = curve.bounds
    x = np.unique(np.linspace(bounds[:-1], bounds[1:], POINTS_IN_A_RANGE))
    # How far each x lies from the first knot within each range, as x × range.
    starts, ends, first_knot = bounds[:-1], bounds[1:], bounds[1]
    within = np.clip(x[:, None], starts, ends) - np.clip(first_knot, starts, ends)
    estimate, margin = within @ curve.slope, np.abs(within) @ (curve.upper - curve.slope)
    values = np.array([estimate - margin, estimate, estimate + margin])
    lower, estimate, upper = 100 * np.expm1(values) if found.names[pair[0]] in found.log else values
    cause = found.names[pair[1]]
    return {
        "title": _title(found, pair),
        "note": f"{after(found, curve.horizon)}, against a value of {bounds_of(found, pair, curve)[1]:,.4g}",
        "x_label": short(cause, 18),
        "y_label": _y_label(found, pair),
        "x": np.exp(x) if cause in found.log else x,
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
    }


def size_panels(found: DiscoveryContent) -> list[Panel]:
    pairs = shown_edges(found)
    if not pairs:
        raise ValueError("No edge was found, so there is no size to plot.")
    return [size_panel(found, pair) for pair in pairs[:MOST_PANELS]]


def curve_panels(found: DiscoveryContent) -> list[Panel]:
    if found.curves.empty:
        raise ValueError(
            "No edge is curved, so there is no curve to plot. Only edges out of inputs are tested for one."
        )
    pairs = [pair for pair in shown_edges(found) if is_curved(found, pair)]
    return [curve_panel(found, pair) for pair in pairs[:MOST_PANELS]]
