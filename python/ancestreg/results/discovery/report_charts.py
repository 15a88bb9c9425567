"""The report's charts as the shapes of SVG pictures, in pixels. The page's template draws them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.phrases import printable
from ..amounts import Scale
from ..drawing.layout import COLOURS, kind_of_size, short
from .content import DiscoveryContent
from .panels import Panel
from .sizes import range_words, shown_edges

MOST_POINTS, MOST_DRIVERS = 65, 20
# The plotting area of a panel, and that of the drivers' bars.
LEFT, RIGHT, TOP, BOTTOM = 72, 326, 10, 176
BARS_LEFT, BARS_RIGHT, BAR_HEIGHT = 230, 540, 26


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float
    end: float

    def pixels(self, values: Any) -> Floats:
        share = (np.asarray(values) - self.low) / (self.high - self.low or 1)
        return np.asarray(np.round(self.start + (self.end - self.start) * share, 1))

    def ticks(self, least_step: float = 0) -> list[tuple[float, str]]:
        """Three to six round values."""
        rough = max((self.high - self.low) / 5, least_step) or 1
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
        values = step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        form = ",.6g" if 1e-4 <= step < 1e5 else ".3g"
        return [(float(self.pixels(value)), format(value + 0.0, form)) for value in values]


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{one:g},{other:g}" for one, other in zip(x, y, strict=True))


def panel_shapes(panel: Panel) -> dict[str, Any]:
    kept = np.unique(np.linspace(0, len(panel["x"]) - 1, MOST_POINTS).round().astype(int))
    x, estimate, lower, upper = (
        np.nan_to_num(panel[name][kept], posinf=0, neginf=0) for name in ("x", "estimate", "lower", "upper")
    )
    across = _Axis(x[0], x[-1], LEFT, RIGHT)
    upward = _Axis(min(lower.min(), 0), max(upper.max(), 0), BOTTOM, TOP)
    around = np.concatenate([x, x[::-1]])
    band = np.concatenate([upper, lower[::-1]])
    return panel | {
        "band": _points(across.pixels(around), upward.pixels(band)),
        "line": _points(across.pixels(x), upward.pixels(estimate)),
        "zero": float(upward.pixels(0)),
        "x_ticks": across.ticks(least_step=float((x % 1 == 0).all())),
        "y_ticks": upward.ticks(),
    }


def _drivers(found: DiscoveryContent, target: int) -> list[tuple[str, list[float]]]:
    """A label, and the size with the ends of its interval. A curved edge has one for each range of its cause."""
    findings, rows = found.findings, []
    for pair in [pair for pair in shown_edges(found) if pair[0] == target][:MOST_DRIVERS]:
        cause, sizes = pair[1], findings.sizes[pair]
        change, is_a_logarithm = (
            findings.switch_steps[cause] or findings.spreads[cause],
            found.names[target] in found.log,
        )
        scale = Scale(change, is_a_logarithm)
        if curve := (findings.curves or {}).get(pair):
            ranges = zip(range_words(found, pair), np.diff(curve.bounds), strict=True)
            for ((_, where), width), *numbers in zip(ranges, curve.lower, curve.slope, curve.upper, strict=True):
                within_range = Scale(min(change, width), is_a_logarithm)
                rows.append((f"{short(found.names[cause], 13)} {where}", list(map(within_range.shown, numbers))))
        elif sizes.clear_horizon is not None:
            rows.append((short(found.names[cause], 30), list(map(scale.shown, sizes.at(sizes.clear_horizon)))))
    return rows


def driver_shapes(found: DiscoveryContent, target: int) -> dict[str, Any]:
    rows = _drivers(found, target)
    every_number = [0, *(number for _, numbers in rows for number in numbers)]
    axis = _Axis(min(every_number), max(every_number), BARS_LEFT, BARS_RIGHT)
    bars = []
    for place, (label, numbers) in enumerate(rows):
        lower, end, upper = axis.pixels(numbers)
        colour = COLOURS[kind_of_size(numbers[1])]
        bars.append(
            {
                "label": label,
                "y": BAR_HEIGHT * (place + 0.5),
                "lower": lower,
                "end": end,
                "upper": upper,
                "colour": colour,
            }
        )
    unit = "%" if found.names[target] in found.log else ""
    return {
        "target": printable(found.names[target]),
        "bars": bars,
        "ticks": [(x, label + unit) for x, label in axis.ticks()],
        "zero": float(axis.pixels(0)),
        "left": BARS_LEFT,
        "width": BARS_RIGHT + 30,
        "height": BAR_HEIGHT * len(rows) + 22,
    }
