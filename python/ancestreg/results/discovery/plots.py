"""A discovery's pictures: its graph, the panels of its data, responses and curves, and its report.

In the graph the grade is in the line and the sign in the label, so it needs no colour.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.change import MOST_DRAWN
from ...analysis.findings import MODERATE, MOST_PANELS, STRONG, WEAK, Pair, Response, Trace
from ...analysis.grades import BEYOND_ANY_GRADE, GRADES
from ...analysis.records import DiscoveryRecord, PanelSlopes
from ...base.arguments import one_of
from ...base.arrays import Floats
from ...base.errors import DataError
from ...base.phrases import counted, listed, p_text, signed
from ..drawing.layout import (
    DATA_COLOUR,
    MOST_COLUMNS,
    MOST_ROWS,
    MOST_WITH_SIZES,
    PALETTE,
    Arrow,
    Line,
    Panel,
    as_network,
    axis_of,
    in_a_grid,
    kind_of_size,
    laid_out,
    over_time,
    short,
)
from ..drawing.report import Report, Section
from ..effects.content import significant_averages, slope_words
from ..words import MOST_DESCRIBED, MOST_EDGES, later_axis
from . import text
from .content import shown_pairs, slopes_of
from .text import after, leading_edges, own_units, part_words, question, rise_of, summary_of

# The weight of the line, its kind, and the letter in a matrix.
_LOOKS = {STRONG: (1.0, "solid", "S"), MODERATE: (0.35, "solid", "M"), WEAK: (0.12, "dashed", "w")}


def discovery_layout(found: DiscoveryRecord) -> dict[str, Any]:
    if slopes_of(found) and len(found.fit.names) <= MOST_WITH_SIZES:
        return _network_layout(found)
    edges, inputs = [pair for pair in shown_pairs(found) if found.grade[pair]], found.findings.inputs
    links = [link for link in found.findings.links if link[0] not in inputs]
    n_links, links = len(links), links[:MOST_DESCRIBED]
    count = len(found.names)
    shown = list(range(count))
    if count > MOST_COLUMNS or found.findings.targets:
        linked = {int(series) for pair in (*edges, *links) for series in pair[:2]}
        shown = sorted(linked | set(found.findings.targets or ()))
    place = {series: number for number, series in enumerate(shown)}

    arrows = [_arrow(found, pair, place) for pair in edges]
    arrows += [_link(place[second], place[first], correlation) for first, second, correlation in links]

    title = (
        "What causes what" if found.findings.targets is None else short(question(found), 60)
    ) + ": no edge was found" * (not edges)
    key = [
        "Thick: strong.  Thin: moderate.  Dashed: weak.  " * bool(edges)
        + "Dotted: linked within a time step, with its sign." * bool(links),
        "Numbers: the move if the cause stays higher, by 1 or as stated. ?: no significant size." * bool(edges),
    ]
    absent = [f"{counted(count - len(shown), 'series', 'series')} without an edge"] * (len(shown) < count)
    absent += [f"the {n_links - len(links)} weakest links"] * (n_links > len(links))
    not_drawn = f"Not drawn: {listed(absent)}." * bool(absent)
    of_matrix = [
        "S: strong.  M: moderate.  w: weak.  o: linked within a time step.",
        "+ raises and - lowers. ~ is curved, and ? has no significant size.",
        not_drawn,
    ]
    captions = ["\n".join(line.strip() for line in lines if line) for lines in ([*key, not_drawn], of_matrix)]
    return laid_out([found.names[series] for series in shown], arrows, _with_warning(found, title), *captions)


def _network_layout(found: DiscoveryRecord) -> dict[str, Any]:
    """The average network; or with `by`, those of the groups side by side."""
    caption = (
        "Numbers: the average slope on the step before, given the past of all series.\n"
        "Blue raises, and orange lowers. A loop is a series' own past."
    )
    if (networks := found.findings.networks) is None:
        layout, title = _of_slopes(found, slopes_of(found)), "The average lagged network"
    else:
        by_group = zip(networks.estimate, networks.lower, networks.upper, networks.p_value, strict=True)
        layouts = [_of_slopes(found, PanelSlopes(*own, why_no_spread="none")) for own in by_group]
        layout = in_a_grid(layouts, [short(text.group_words(found, label), 30) for label in networks.labels])
        title = f"The average lagged network by {short(found.findings.by, 30)}"
        caption += "\nAn arrow in one group alone is no proof of a difference: see differences."
    return layout | {"title": _with_warning(found, title), "caption": caption}


def _of_slopes(found: DiscoveryRecord, all_slopes: PanelSlopes | None) -> dict[str, Any]:
    """Each pair has its most significant slope."""
    names, arrows = found.fit.names, []
    slopes = significant_averages(all_slopes, names, found.alpha).drop_duplicates(["cause", "effect"])
    for cause, effect, lag, slope in slopes[["cause", "effect", "lag", "estimate"]].itertuples(index=False):
        label = f"{slope:+#.2g}" + f" (lag {lag})" * (lag > 1)
        weight = slope / slopes["estimate"].abs().max()
        arrows.append(Arrow(names.index(effect), names.index(cause), label, "", weight, kind_of_size(slope)))
    return as_network(names, arrows)


def _with_warning(found: DiscoveryRecord, title: str) -> str:
    if failed := [check.name for check in found.checks if check.voids]:
        title += f"\nTake care: {'a check fails' if len(failed) == 1 else 'checks fail'} ({listed(failed, most=3)})"
    return title


def _arrow(found: DiscoveryRecord, pair: Pair, place: dict[int, int]) -> Arrow:
    own, rise = found.findings.estimates[pair], rise_of(found, pair)
    weight, line, letter = _LOOKS[found.grade[pair]]
    if len(own.parts) > 1:
        label, mark, kind, sign = "curved" if own.ranges else "by group", "~", "both", 1.0
    elif not own.response.is_significant[own.horizon]:
        label, mark, kind, sign = "?", "?", "both", 1.0
    else:
        size = rise.scale.shown(own.response.estimate[own.horizon])
        label = signed(size) + ("%" if rise.scale.in_per_cent else "")
        mark, kind, sign = label[0], kind_of_size(size), float(np.sign(size))
    if kind != "both" and rise.words != "1 higher":
        label += " if on" if rise.is_on_or_off else f" per {rise.words.removesuffix(' higher')}"
    return Arrow(place[pair[0]], place[pair[1]], label, letter + mark, sign * weight, kind, line)


def _link(one: int, other: int, correlation: float) -> Arrow:
    sign = "+" if correlation > 0 else "-"
    return Arrow(one, other, f"({sign})", f"o{sign}", 0.2, "both", "link")


KINDS = ("lasting", "pulse")
LONGEST_LABEL = 34  # letters, in a legend
SHORTEST_AXIS = 4  # time steps


def _title(found: DiscoveryRecord, pair: Pair) -> str:
    effect, cause = (short(found.names[series], 24) for series in pair)
    return f"{cause} -> {effect} ({GRADES.get(found.grade[pair], 'no edge')})"


def _y_label(found: DiscoveryRecord, pair: Pair) -> str:
    name = found.names[pair[0]]
    return f"change of {short(name, 20)}" + (" in %" if name in found.log else "")


def size_panel(found: DiscoveryRecord, pair: Pair, kind: str = "lasting") -> Panel:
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


def curve_panel(found: DiscoveryRecord, pair: Pair) -> Panel:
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


def data_panel(found: DiscoveryRecord, trace: Trace) -> Panel:
    name = short(found.names[trace.series], 24)
    actual = own_units(found, trace.series, trace.actual)
    lines, note = [Line(trace.times, actual, label="" if trace.explained is None else name, colour=DATA_COLOUR)], ""
    if trace.explained is not None:
        lines.append(
            Line(trace.times, own_units(found, trace.series, trace.explained), label="what the inputs explain")
        )
        note = f"The inputs explain {trace.share:.0%} of its variance."
    return over_time(name, note, trace.axis, name, lines)


def size_panels(found: DiscoveryRecord, kind: str = "lasting") -> list[Panel]:
    kind, pairs = (
        one_of(kind, "kind", KINDS),
        [pair for pair in shown_pairs(found) if not found.findings.estimates[pair].why_none],
    )
    if not pairs:
        raise ValueError("No edge with a size was found, so there is no size to plot.")
    edges_first = sorted(pairs, key=lambda pair: found.grade[pair] == 0)[:MOST_PANELS]
    return [size_panel(found, pair, kind) for pair in pairs if pair in edges_first]


def curve_panels(found: DiscoveryRecord) -> list[Panel]:
    if not any(own.ranges for own in found.findings.estimates.values()):
        raise ValueError(
            "No edge is curved, so there is no curve to plot. Only edges out of inputs are tested for one."
        )
    pairs = [pair for pair in shown_pairs(found) if found.findings.estimates[pair].ranges]
    with_data_first = sorted(pairs, key=lambda pair: found.findings.estimates[pair].cloud is None)
    return [curve_panel(found, pair) for pair in with_data_first[:MOST_PANELS]]


def data_panels(found: DiscoveryRecord) -> list[Panel]:
    if found.findings.traces is None:
        raise DataError("This discovery was stored before version 0.5.0, and has no data to plot. Run discover again.")
    return [data_panel(found, trace) for trace in found.findings.traces]


def _part_panel(found: DiscoveryRecord, pair: Pair, times: Floats, axis: str, part: Floats) -> Panel:
    own, (effect, cause) = found.findings.estimates[pair].contribution, (short(found.names[one], 24) for one in pair)
    assert own is not None
    reference = f"{own_units(found, pair[1], own.reference):,.4g}"
    title = f"What {cause} adds, against {'a value' if own.is_natural else 'its mean'} of {reference}"
    return replace(over_time(title, "", axis, effect, [Line(times, part)]), shows_zero=True)


def contribution_panels(found: DiscoveryRecord, paths: pd.DataFrame) -> list[Panel]:
    """Of the outcome with the leading edge. Recordings stand one after another, by their rows."""
    sized = [
        pair for pair in [*leading_edges(found), *shown_pairs(found)] if found.findings.estimates[pair].contribution
    ]
    if not sized:
        raise ValueError("No input has a size, so there is no contribution to plot.")
    pairs = [pair for pair in dict.fromkeys(sized) if pair[0] == sized[0][0]][:MOST_DRIVERS]
    own = paths[paths["series"] == found.names[pairs[0][0]]]
    values, name = own["value"].to_numpy().reshape(-1, len(found.inputs) + 2), short(found.names[pairs[0][0]], 24)
    times, axis = axis_of(own[:: values.shape[1]])
    lines = [
        Line(times, np.nansum(values, axis=1), label=name, colour=DATA_COLOUR),
        Line(times, values[:, -2], label="baseline", colour=PALETTE[1]),
    ]
    parts = [_part_panel(found, pair, times, axis, values[:, found.findings.inputs.index(pair[1])]) for pair in pairs]
    return [over_time(name, "", axis, name, lines), *parts]


def _stored_parts(found: DiscoveryRecord, trace: Trace) -> list[Panel]:
    if trace.sources is None or trace.parts is None:
        return []
    parts = {(trace.series, int(cause)): part for cause, part in zip(trace.sources, trace.parts, strict=True)}
    sized = [pair for pair in leading_edges(found) if pair in parts and found.findings.estimates[pair].contribution]
    return [_part_panel(found, pair, trace.times, trace.axis, parts[pair]) for pair in sized[:MOST_DRAWN]]


# With these, fifty series print on under ten pages.
MOST_DRIVERS = 6


def discovery_report(found: DiscoveryRecord) -> Report:
    edges = leading_edges(found)
    shown = [text.pair_words(found, pair) for pair in edges[:MOST_DRIVERS]]
    rest = [*edges[MOST_DRIVERS:], *(pair for pair in shown_pairs(found) if not found.grade[pair])]
    listed_only = [text.pair_words(found, pair) for pair in rest[:MOST_EDGES]]
    graph = Section("All effects at a glance", _on_links(found), graph=discovery_layout(found))
    sections = [_data(found, [one.pair[0] for one in shown])]
    if slopes_of(found):
        sections = [_network(found), *sections] if not found.inputs else [*sections, _network(found)]
    if shown:
        sections.append(Section("Each driver", [" ".join(text.key(found, [*shown, *listed_only]))]))
        sections += [_driver(found, one) for one in shown]
    if listed_only:
        rows = [[f"{one.cause} → {one.effect}", one.grade or "none", _in_one_cell(one)] for one in listed_only]
        more = [f"The table drivers has {len(rest) - MOST_ROWS:,} more."] * (len(rest) > MOST_EDGES)
        sections.append(Section("The other pairs", more, [["Pair", "Evidence", "Size"], *rows]))
    has_one_outcome = len({pair[0] for pair in edges}) <= 1 and found.inputs
    if not slopes_of(found) and not has_one_outcome and (edges or found.findings.links):
        sections.append(graph)
    title = text.question(found)
    return Report(title, text.extent(found), summary_of(found), sections, _method(found, shown), found, found.call)


def _data(found: DiscoveryRecord, outcomes: list[int]) -> Section:
    ranks = {series: rank for rank, series in reversed(list(enumerate(outcomes)))}
    traces = sorted(found.findings.traces or (), key=lambda trace: ranks.get(trace.series, len(outcomes)))
    panels = [data_panel(found, trace) for trace in traces[:MOST_DRAWN]]
    panels[1:1] = _stored_parts(found, traces[0]) if traces else []
    return Section("The data" * bool(traces), panels=panels)


def _network(found: DiscoveryRecord) -> Section:
    words = slope_words(slopes_of(found), found.fit.names, found.alpha)
    rows = [[label.replace(" -> ", " → "), size] for label, size in words[:MOST_EDGES]]
    paragraphs = [
        "Each slope says how far a series moves if another was 1 higher before, given the past of all. Where the "
        "recordings differ significantly, sd is the standard deviation of their own slopes.",
        *_on_links(found),
    ]
    table = [["Pair", "Slope"], *rows] * bool(rows)
    return Section("The average lagged network", paragraphs, table, graph=discovery_layout(found))


def _driver(found: DiscoveryRecord, words: text.PairWords) -> Section:
    own = found.findings.estimates[words.pair]
    panels = [] if own.why_none else [size_panel(found, words.pair)]
    if own.ranges:
        panels.append(curve_panel(found, words.pair))
    elif panels and own.horizon > own.delay:
        panels.append(size_panel(found, words.pair, "pulse"))
    evidence = ""
    if words.rests_on_time:
        evidence = f" The evidence is {words.grade}" + (f": {words.reason}." if words.reason else ".")
    table = [["Where", "Size"], *([which, size] for size, which in words.parts)] * bool(words.parts)
    title = f"{words.cause} → {words.effect}"
    return Section(title, [" ".join(words.sentences) + evidence], table, panels, is_minor=True)


def _in_one_cell(words: text.PairWords) -> str:
    return " ".join([*words.sentences, "; ".join(f"{size} {which}" for size, which in words.parts)]).strip()


def _on_links(found: DiscoveryRecord) -> list[str]:
    links = text.undirected_links(found)
    sentence = f"These move together within a time step, in no known direction: {listed(links, most=12)}."
    return [f"{sentence} The numbers are partial correlations."] * bool(links)


def _method(found: DiscoveryRecord, shown: list[text.PairWords]) -> list[str]:
    paragraphs = []
    if found.inputs:
        paragraphs.append(
            "Each outcome was regressed on the present and the past of the inputs, which were named as series that no "
            "other causes. The sizes come from transfer functions, and their intervals allow for the choice of a shape."
        )
    if not found.inputs or any(one.rests_on_time for one in shown):
        paragraphs.append(
            f"Ancestor regression tested which series lead which, in a model with {counted(found.lags, 'lag')}. An "
            f"effect may act through other series. {BEYOND_ANY_GRADE}"
        )
    if shown:
        p_values = [f"{p_text(one.p_value)} for {one.cause} → {one.effect}" for one in shown]
        paragraphs.append(f"The p-values, adjusted for the number of pairs, are {listed(p_values, most=len(shown))}.")
    return paragraphs
