"""The panels of a discovery's plots: the data, the responses and the curves."""

import numpy as np

from ...analysis.findings import Pair, Response, Trace
from ...analysis.grades import GRADES
from ...base.arguments import one_of
from ...base.arrays import Floats
from ...errors import DataError
from ..drawing.layout import short
from ..drawing.panels import DATA_COLOUR, MOST_PANELS, PALETTE, Line, Panel, over_time
from ..text import later_axis
from .content import DiscoveryContent, shown_pairs
from .sizes import after, own_units, part_words, rise_of

KINDS = ("lasting", "pulse")
LONGEST_LABEL = 34  # letters, in a legend
SHORTEST_AXIS = 4  # time steps


def _title(found: DiscoveryContent, pair: Pair) -> str:
    effect, cause = (short(found.names[series], 24) for series in pair)
    return f"{cause} -> {effect} ({GRADES.get(found.grade[pair], 'no edge')})"


def _y_label(found: DiscoveryContent, pair: Pair) -> str:
    name = found.names[pair[0]]
    return f"change of {short(name, 20)}" + (" in %" if name in found.log else "")


def size_panel(found: DiscoveryContent, pair: Pair, kind: str = "lasting") -> Panel:
    """It goes a little beyond the horizon, with a line for each range or group."""
    own, rise = found.findings.estimates[pair], rise_of(found, pair)
    # A discovery of version 0.4.0 has a curve's slopes at one horizon only.
    parts = own.parts if np.isfinite(own.parts[0].estimate[0]) else [own.response]
    last = max(round(1.25 * own.horizon), own.delay + SHORTEST_AXIS)
    lines = []
    for part, colour in zip(parts, PALETTE * len(parts), strict=False):
        lasting = np.array([part.lower, part.estimate, part.upper])[:, : last + 1]
        lower, estimate, upper = rise.scale.all_shown(lasting if kind == "lasting" else _pulse_of(part, last))
        label = short(part_words(found, pair, part), LONGEST_LABEL) if len(parts) > 1 else ""
        lines.append(Line(np.arange(len(estimate), dtype=float), estimate, lower, upper, label, colour))
    note = f"{short(found.names[pair[1]], 24)} {rise.words} " + ("from now on" if kind == "lasting" else "for one step")
    marks = [float(own.horizon)] if kind == "lasting" else []
    return Panel(_title(found, pair), note, later_axis(found.step), _y_label(found, pair), lines, "steps", marks=marks)


def _pulse_of(part: Response, last: int) -> Floats:
    """The response to a rise that lasts one step is the change of the lasting response. It has no band of its own."""
    pulse = np.diff(part.estimate[: last + 1], prepend=0)
    return np.array([pulse, pulse, pulse])


def curve_panel(found: DiscoveryContent, pair: Pair) -> Panel:
    """The effect against that at the first knot, through its partial residuals.

    The band adds up the ends of the slopes' intervals.
    """
    own, (effect, cause) = found.findings.estimates[pair], pair
    lower_slope, slope, upper_slope = np.array([part.at(own.horizon) for part in own.ranges]).T

    def shown(values: Floats) -> Floats:
        return np.asarray(100 * np.expm1(values)) if found.names[effect] in found.log else values

    x, within = own.values_to_draw(), own.in_each_range
    ends_of_band = within(x)[:, :, None] * np.stack([lower_slope, upper_slope], axis=1)
    lower, upper = ends_of_band.min(axis=2).sum(axis=1), ends_of_band.max(axis=2).sum(axis=1)
    lines = [Line(own_units(found, cause, x), shown(within(x) @ slope), shown(lower), shown(upper))]
    if own.cloud is not None:
        values, noise = own.cloud[:, (own.cloud[0] >= x[0]) & (own.cloud[0] <= x[-1])]
        dots = shown(within(values) @ slope + noise)
        lines.insert(0, Line(own_units(found, cause, values), dots, colour=DATA_COLOUR, has_dots=True))
    name = short(found.names[cause], 24)
    first_knot = own_units(found, cause, own.ranges[0].end)
    note = f"{after(found, own.horizon)} at that value, against {name} at {first_knot:,.4g}"
    return Panel(_title(found, pair), note, name, _y_label(found, pair), lines)


def data_panel(found: DiscoveryContent, trace: Trace) -> Panel:
    name = short(found.names[trace.series], 24)
    actual = own_units(found, trace.series, trace.actual)
    lines, note = [Line(trace.times, actual, label="" if trace.explained is None else name, colour=DATA_COLOUR)], ""
    if trace.explained is not None:
        lines.append(
            Line(trace.times, own_units(found, trace.series, trace.explained), label="what the inputs explain")
        )
        note = f"The inputs explain {trace.share:.0%} of its variance."
    return over_time(name, note, trace.axis, name, lines)


def size_panels(found: DiscoveryContent, kind: str = "lasting") -> list[Panel]:
    kind, pairs = one_of(kind, "kind", KINDS), shown_pairs(found)
    if not pairs:
        raise ValueError("No edge was found, so there is no size to plot.")
    edges_first = sorted(pairs, key=lambda pair: found.grade[pair] == 0)[:MOST_PANELS]
    return [size_panel(found, pair, kind) for pair in pairs if pair in edges_first]


def curve_panels(found: DiscoveryContent) -> list[Panel]:
    if found.curves.empty:
        raise ValueError(
            "No edge is curved, so there is no curve to plot. Only edges out of inputs are tested for one."
        )
    pairs = [pair for pair in shown_pairs(found) if found.findings.estimates[pair].ranges]
    with_data_first = sorted(pairs, key=lambda pair: found.findings.estimates[pair].cloud is None)
    return [curve_panel(found, pair) for pair in with_data_first[:MOST_PANELS]]


def data_panels(found: DiscoveryContent) -> list[Panel]:
    if found.findings.traces is None:
        raise DataError("This discovery was stored before version 0.5.0, and has no data to plot. Run discover again.")
    return [data_panel(found, trace) for trace in found.findings.traces]
