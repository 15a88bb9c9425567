"""The pictures of effects: their graph, and the sheets of their responses, variance shares and histories."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.decomposition import BASELINE, NOT_ASSIGNED, apart_from
from ...analysis.findings import MOST_PANELS
from ...analysis.records import IMPLIED, INTERVAL, EffectsRecord
from ...base.arguments import one_of, one_or_many, position_of, positions_of
from ...base.arrays import Floats
from ...base.p_values import critical_value
from ...base.phrases import listed, signed
from ...svar.intervals import Columns
from ..drawing.layout import (
    DATA_COLOUR,
    PALETTE,
    Arrow,
    Line,
    Panel,
    Sheet,
    axis_of,
    kind_of_size,
    laid_out,
    over_time,
    short,
)
from ..graph import direct_arrows, direct_layout
from ..words import duration, later_axis
from .content import direct_graph, is_order_unreliable, shown_series, stored

RESPONSES_TO = {
    "shock": "Responses to a shock",
    "cumulative": "Summed responses to a shock",
    "lasting": "Responses to a lasting change",
}
UNRELIABLE = "A check fails, so the causal order is unreliable."
# Okabe and Ito's colours, and grey for the rest.
SOURCE_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")


def effects_layout(effects: EffectsRecord) -> dict[str, Any]:
    """The direct graph, and the pairs that only all lags together show."""
    graph = direct_graph(effects, effects.alpha)
    if effects.total_columns is None or effects.lasting_columns is None:
        return direct_layout(graph)
    arrows, caption = direct_arrows(graph), ["Numbers: the largest change for each unit of the cause."]
    if is_order_unreliable(effects):
        assert graph.sizes is not None
        lagged = effects.total_columns["lagged_p_value"] < effects.alpha
        arrows = [one if lagged[one.effect, one.cause] else replace(one, line="dashed") for one in arrows]
        caption += ["Dashed: a check fails, so the direction is unreliable."] * any(
            one.line == "dashed" for one in arrows
        )
    spread = (effects.total_columns["lagged_p_value"] < effects.alpha) & ~graph.solution.edges
    for effect, cause in np.argwhere(spread).tolist():
        estimate, lower, upper = (
            effects.lasting_columns[name][-1, effect, cause] for name in ("estimate", "lower", "upper")
        )
        kind = kind_of_size(estimate) if lower * upper > 0 else "both"
        arrows.append(
            Arrow(
                effect,
                cause,
                f"{signed(estimate)} lasting",
                "L",
                float(np.copysign(0.3, estimate)),
                kind,
            )
        )
    if spread.any():
        caption.append(
            f"Lasting: the move within {duration(effects.horizon, effects.step)}, if the cause is held one unit higher."
        )
    title = f"Effects (level {effects.alpha:g})" + ": none found" * (not arrows)
    return laid_out(effects.names, arrows, title, "\n".join(caption) * bool(arrows))


def largest_sources(parts: np.ndarray, names: list[Hashable]) -> tuple[np.ndarray, list[str]]:
    """`parts` has the sources on its last axis."""
    if len(names) <= len(SOURCE_COLOURS):
        return parts, [short(name, 24) for name in names]
    sizes = np.abs(parts).reshape(-1, len(names)).mean(axis=0)
    kept = np.sort(np.argsort(-sizes)[: len(SOURCE_COLOURS) - 1])
    rest = np.delete(parts, kept, axis=-1).sum(axis=-1, keepdims=True)
    labels = [*(short(names[i], 24) for i in kept), "all others"]
    return np.concatenate([parts[..., kept], rest], axis=-1), labels


def _stack(x: Floats, parts: Floats, labels: list[str]) -> list[Line]:
    """`parts` is as x × source. What raises the sum is stacked upwards, and what lowers it downwards."""
    lines = []
    for one_way in (np.maximum(parts, 0), np.minimum(parts, 0)):
        ends = one_way.cumsum(axis=1)
        for part, end, label, colour in zip(one_way.T, ends.T, labels, SOURCE_COLOURS, strict=False):
            own_colour = "#d9d9d9" if label == NOT_ASSIGNED else colour
            lines.append(Line(x, end, end - part, end, label, own_colour, is_area=True))
    return lines


def share_sheet(effects: EffectsRecord) -> Sheet:
    if not effects.horizon:
        raise ValueError("The variance shares start at the horizon 1. Estimate again with a horizon from 1 on.")
    shown = [series for series in range(len(effects.names)) if series not in effects.input_positions][:MOST_PANELS]
    shares, names = effects.share_columns["share"][:, shown], effects.names
    if effects.open_pairs:
        shares, names = np.dstack([shares, (1 - shares.sum(axis=2)).clip(0)]), [*names, NOT_ASSIGNED]
    shares, labels = largest_sources(shares, names)
    bars = np.add.outer(np.arange(1, effects.horizon + 1), [-0.5, 0.5]).ravel()
    panels = []
    for series, own in zip(shown, shares.swapaxes(0, 1), strict=True):
        lines = _stack(bars, 100 * np.repeat(own, 2, axis=0), labels)[: len(labels)]
        panels.append(Panel(short(effects.names[series], 40), "", later_axis(effects.step), "%", lines, "steps"))
    return Sheet(panels, "Whose shocks make the error of a forecast" + f"\n{UNRELIABLE}" * is_order_unreliable(effects))


def history_sheet(effects: EffectsRecord, history: pd.DataFrame, series: Hashable) -> Sheet:
    """Recordings stand one after another, by their rows."""
    names = effects.names
    series = names[position_of(series, names, "series")]
    is_its_own = history["series"].astype(str) == str(series)
    rows = history[is_its_own & (history["source"] != apart_from(names, BASELINE))]
    values = rows.groupby("source", sort=False)["value"]
    parts, labels = largest_sources(np.column_stack([own for _, own in values]), list(values.groups))
    x, axis = axis_of(rows[rows["source"] == rows["source"].iloc[0]])
    lines = [*_stack(x, parts, labels), Line(x, parts.sum(axis=1), colour=DATA_COLOUR)]
    return Sheet(
        [
            over_time(
                f"{short(series, 40)} less its baseline, and the shocks that made it",
                UNRELIABLE * is_order_unreliable(effects),
                axis,
                "",
                lines,
            )
        ]
    )


def response_sheet(
    effects: EffectsRecord,
    causes: Any,
    targets: Any,
    kind: str,
    scale: str,
    method: str,
    levels: Any = None,
    cumulate: Any = None,
) -> Sheet:
    """A row of panels for each effect, and a column for each cause."""
    by_kind = {"shock": effects.response_columns, "cumulative": effects.cumulative_columns}
    columns = stored(by_kind.get(one_of(kind, "kind", list(RESPONSES_TO)), effects.lasting_columns), kind)
    columns = of_method(columns, one_of(method, "method", ("both", "model", "projection")))
    is_in_units = one_of(scale, "scale", ("unit", "sd")) == "unit"
    causes, targets = (
        default if wanted is None else positions_of(wanted, effects.names, role)
        for wanted, default, role in zip((causes, targets), shown_series(effects), ("cause", "effect"), strict=True)
    )
    if not (causes and targets):
        raise ValueError("causes and effects must each name at least one series, or be left out.")
    summed = [] if cumulate is None else positions_of(cumulate, effects.names, "series in cumulate")
    if summed and kind != "shock":
        raise ValueError('cumulate sums the responses to a shock. Leave it out, or set kind to "shock".')
    levels = [1 - effects.alpha] if levels is None else one_or_many(levels)
    if not levels or not all(isinstance(one, Real) and 0 < float(one) < 1 for one in levels):
        raise ValueError(f"levels must be shares between 0 and 1, such as 0.68 and 0.95, not {levels!r}.")
    is_unreliable = is_order_unreliable(effects)
    in_doubt = {series for pair in effects.directions or () for series in pair[:2]} if is_unreliable else set()
    panels = []
    for effect, cause in product(targets, causes):
        own = stored(effects.cumulative_columns, "cumulative") if effect in summed else columns
        size = 1 if is_in_units else effects.shocks[cause]
        path = {name: column[:, effect, cause] * size for name, column in own.items()}
        path["settled"] = path["settled"] * (cause not in in_doubt)
        title = f"{short(effects.names[cause], 22)} ->\n{short(effects.names[effect], 24)}"
        lines = _response_lines(path, effects, sorted(levels))
        panels.append(Panel(title + ", summed" * (effect in summed), "", later_axis(effects.step), "", lines, "steps"))
    count = len(effects.names)
    is_whole = len(causes) == count and len(targets) >= count - len(effects.inputs)
    part = "" if is_whole else f" ({len(causes)} x {len(targets)} of the {count} series)"
    amount = "one unit" if is_in_units else "one shock's standard deviation"
    return Sheet(panels, f"{RESPONSES_TO[kind]} of {amount}{part}" + f"\n{UNRELIABLE}" * is_unreliable, len(causes))


def of_method(columns: Columns, method: str) -> Columns:
    """The columns to draw. Those of the model alone have no `implied`, and a projection alone has it missing."""
    has_projection = "implied" in columns and np.isfinite(columns["estimate"]).any()
    if method == "projection":
        if not has_projection:
            raise ValueError(
                'Only the responses to a shock, outside a panel, have local projections. Use method="model".'
            )
        return {name: columns[name] for name in (*INTERVAL, "settled")} | {"implied": columns["implied"] * np.nan}
    if "implied" not in columns or (method == "both" and has_projection):
        return columns
    own = IMPLIED | {"settled": "settled"}
    return {name: stored(columns.get(source), "interval for the model") for name, source in own.items()}


def _band(path: Columns, effects: EffectsRecord, level: float) -> tuple[Floats, Floats]:
    """Each end moves by the change of the best order's margin. What the other plausible orders add stays."""
    degrees = np.inf if "implied" in path else effects.degrees
    margin = np.minimum(path["estimate"] - path["lower"], path["upper"] - path["estimate"])
    change = margin * (critical_value(1 - level, degrees) / critical_value(effects.alpha, degrees) - 1)
    return path["lower"] - change, path["upper"] + change


def _response_lines(path: Columns, effects: EffectsRecord, levels: list[float]) -> list[Line]:
    """Where there is no local projection, the band is the fitted model's."""
    steps, is_known = np.arange(len(path["estimate"]), dtype=float), np.isfinite(path["estimate"])
    bands = f"{listed(f'{100 * one:g}%' for one in levels)} interval{'s' * (len(levels) > 1)}"
    label = f"{'local projection' if 'implied' in path else 'fitted model'}, with its {bands}"
    lines = [Line(steps, path["estimate"], *_band(path, effects, one), label) for one in levels]
    if "implied" in path and np.isfinite(path["implied"]).any():
        is_beyond = (steps >= is_known.sum() - 1) & ~is_known.all()
        lower, upper = (np.where(is_beyond, path.get(IMPLIED[end], np.nan), np.nan) for end in ("lower", "upper"))
        lines.insert(0, Line(steps, path["implied"], lower, upper, "fitted model", DATA_COLOUR))
    if (is_open := is_known & (path["settled"] == 0)).any():
        marks = Line(steps[is_open], path["estimate"][is_open], label="depends on the causal order", has_dots=True)
        lines.append(replace(marks, colour=PALETTE[1]))
    return lines
