"""A report as one HTML page, with no script and nothing to fetch. Jinja escapes every text.

Its pictures show the same panels and layouts as the plots, as SVG. Matplotlib could only draw them alike for every
user by changing its global settings, which other threads would see. Lengths are in points, and y runs downwards.
"""

import base64
import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ...analysis.checks.check import failures_in_order
from ...analysis.records import Facts
from ...base.arrays import Floats
from ...base.phrases import printable
from ...version import __version__
from ..words import taken_out
from .layout import COLOURS, DATA_COLOUR, FAINT, INK, NODE, Line, Panel, extent_of, node_scale, size_of


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    table: list[list[str]] = field(default_factory=list)  # its first row has the titles
    panels: list[Panel] = field(default_factory=list)
    graph: dict[str, Any] | None = None  # a layout
    is_folded: bool = False
    is_minor: bool = False  # whether it stands under the section before it


@dataclass(frozen=True)
class Report:
    title: str
    extent: str
    summary: list[str]
    sections: list[Section]
    method: list[str]
    facts: Facts
    call: str


def page(report: Report) -> str:

    return _render(report, is_whole=True, panel_picture=panel_picture, layout_picture=layout_picture)


def short_form(report: Report, printed: str) -> str:
    """For a notebook: the summary and the failed checks, and then the print."""
    return f"{_render(report, is_whole=False)}<pre>{html.escape(printed)}</pre>"


def _render(report: Report, **more: Any) -> str:
    import jinja2

    source = (resources.files(__package__) / "report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    facts, failed = report.facts, failures_in_order(report.facts.checks)
    return environment.from_string(source).render(
        report=report,
        urgent=[check for check in failed if check.needs_action],
        cautions=[check for check in failed if not check.needs_action],
        passed=[check for check in facts.checks if check.passed],
        notes=[note for note in (taken_out(facts).strip(), *facts.notes) if note],
        call=printable(report.call),
        version=__version__,
        **more,
    )


INCH = 72
SIZE, WIDE_SIZE = (310, 200), (504, 180)
FONT, LETTER = 9.5, 0.58  # the second is a letter's width, as a share of the font's size
MOST_TICKS = 6
DASHES = {"solid": "none", "dashed": "6 4", "link": "1.5 3"}
# The steps between the ticks of dates, in NumPy's units.
DATE_STEPS = {"s": (1, 5, 15, 30), "m": (1, 5, 15, 30), "h": (1, 3, 6, 12), "D": (1, 2, 7, 14), "M": (1, 2, 3, 6)}
DATE_STEPS |= {"Y": (1, 2, 5, 10)}


class _Picture:
    def __init__(self, width: float, height: float) -> None:
        self.root = Element("svg", xmlns="http://www.w3.org/2000/svg")
        self.root.attrib |= {"width": f"{width:.0f}pt", "height": f"{height:.0f}pt", "font-family": "sans-serif"}
        self.root.set("viewBox", f"0 0 {width:.0f} {height:.0f}")

    def add(self, tag: str, **attributes: Any) -> Element:
        texts = {name: f"{value:.2f}" if isinstance(value, float) else str(value) for name, value in attributes.items()}
        return SubElement(self.root, tag, {name.replace("_", "-"): text for name, text in texts.items()})

    def path(self, x: Any, y: Any, colour: str, width: float = 0.7, **look: Any) -> None:
        """It breaks off at a missing point. A point between two such is a dot."""
        is_known = np.isfinite(np.add(x, y))
        starts = is_known & ~np.append(False, is_known[:-1])
        points = zip(np.asarray(x)[is_known], np.asarray(y)[is_known], starts[is_known], strict=True)
        steps = "".join(f"M{a:.1f} {b:.1f}h0" if is_new else f"L{a:.1f} {b:.1f}" for a, b, is_new in points)
        self.add("path", d=steps, stroke=colour, stroke_width=width, **{"fill": "none"} | look)

    def text(self, x: float, y: float, words: str, size: float = FONT, anchor: str = "middle", **look: Any) -> None:
        """Its lines are centred on y."""
        lines = words.splitlines()
        for number, line in enumerate(lines):
            baseline = y + size * (0.35 + 1.15 * (number - (len(lines) - 1) / 2))
            self.add("text", x=float(x), y=float(baseline), font_size=size, text_anchor=anchor, **look).text = line

    def boxed(self, x: float, y: float, words: str, size: float, margin: float, box: dict[str, str], ink: str) -> None:
        lines = words.splitlines() or [""]
        width, height = LETTER * size * max(map(len, lines)) + 2 * margin, 1.15 * size * len(lines) + margin
        self.add("rect", x=x - width / 2, y=y - height / 2, width=width, height=height, rx=3, **box)
        self.text(x, y, words, size, fill=ink)

    def address(self) -> str:
        """It holds the picture itself."""
        return "data:image/svg+xml;base64," + base64.b64encode(tostring(self.root, "utf-8")).decode()


@dataclass(frozen=True)
class _Axis:
    """From the values between `low` and `high` to the places between `start` and `end`."""

    low: float
    high: float
    start: float = 0
    end: float = 1

    def __call__(self, values: Any) -> Floats:
        return self.start + (np.asarray(values, dtype=float) - self.low) / (self.high - self.low) * (
            self.end - self.start
        )


def _limits(parts: Sequence[Any], margin: float) -> tuple[float, float]:
    values = np.concatenate([np.ravel(part) for part in parts if part is not None])
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    room = margin * (high - low) or 0.05 * abs(high) or 1
    return float(low - room), float(high + room)


def _number_ticks(low: float, high: float, are_whole: bool = False) -> dict[float, str]:
    least = max((high - low) / MOST_TICKS, are_whole)
    power = int(np.floor(np.log10(least)))
    step = next(size for size in np.array([1, 2, 5, 10]) * 10.0**power if size >= least)
    n_digits = max(int(np.log10(max(abs(low), abs(high)))) - power + 1, 6)
    return {tick: f"{tick + 0:.{n_digits}g}" for tick in np.arange(np.ceil(low / step), high / step) * step}


def _date_ticks(low: float, high: float) -> dict[float, str]:
    """The limits are in days since 1970."""
    ends = np.rint(np.array([low, high]) * 86_400).astype("datetime64[s]")
    for unit, counts in DATE_STEPS.items():
        first, last = ends.astype(f"datetime64[{unit}]").astype(int)
        if fitting := [count for count in counts if last - first <= MOST_TICKS * count]:
            multiples = np.arange(first // fitting[0] + 1, last // fitting[0] + 1)
            ticks = (multiples * fitting[0]).astype(f"datetime64[{unit}]")
            break
    texts = ticks.astype("datetime64[m]" if unit == "h" else ticks.dtype).astype(str)
    days = ticks.astype("datetime64[s]").astype(int) / 86_400
    return {day: text.replace("T", "\n") for day, text in zip(days, texts, strict=True)}


def panel_picture(panel: Panel) -> str:
    """Without its title."""
    (width, height), lines = WIDE_SIZE if panel.is_wide else SIZE, panel.lines
    legend = _legend_places(lines, width)
    top = 6 + max((y for _, _, y in legend), default=-2) + 4
    picture = _Picture(width, height + top)
    x_limits = _limits([panel.marks, *(line.x for line in lines)], 0.02)
    ends = [end for line in lines for end in (line.y, line.lower, line.upper)]
    y_limits = _limits([[0] * panel.shows_zero, *ends], 0.05)
    x_ticks = _date_ticks(*x_limits) if panel.axis == "date" else _number_ticks(*x_limits, panel.axis == "steps")
    y_ticks = _number_ticks(*y_limits)
    left, bottom = 24 + LETTER * FONT * max(map(len, y_ticks.values())), height + top - 34
    across, down = _Axis(*x_limits, left, width - 26), _Axis(*y_limits, bottom, top)

    picture.path([left, left, across.end], [top, bottom, bottom], "black")
    for x, words in zip(across(list(x_ticks)), x_ticks.values(), strict=True):
        picture.path([x, x], [bottom, bottom + 3], "black")
        picture.text(x, bottom + 11 + 5 * words.count("\n"), words)
    for y, words in zip(down(list(y_ticks)), y_ticks.values(), strict=True):
        picture.path([left - 3, left], [y, y], "black")
        picture.text(left - 5, y, words, anchor="end")
    picture.text((left + across.end) / 2, bottom + 26, panel.x_label)
    picture.text(-(top + bottom) / 2, 7, panel.y_label, transform="rotate(-90)")
    if panel.shows_zero:
        picture.path([left, across.end], down([0, 0]), FAINT)
    for mark in panel.marks:
        picture.path(across([mark, mark]), [top, bottom], FAINT, stroke_dasharray=DASHES["link"])
    for line in lines:
        _draw_line(picture, line, across, down)
    for line, x, y in legend:
        picture.path([x, x + 14], [y, y], line.colour, 1.8)
        picture.text(x + 18, y, line.label, 8.5, "start")
    return picture.address()


def _legend_places(lines: list[Line], width: float) -> list[tuple[Line, float, float]]:
    """The labels stand above the panel, in as many rows as they need."""
    places: list[tuple[Line, float, float]] = []
    x, y = 30.0, 6.0
    for line in (line for line in lines if line.label):
        length = 28 + LETTER * 8.5 * len(line.label)
        if places and x + length > width:
            x, y = 30, y + 11
        places.append((line, x, y))
        x += length
    return places


def _draw_line(picture: _Picture, line: Line, across: _Axis, down: _Axis) -> None:
    x, y = across(line.x), down(line.y)
    if line.lower is not None and line.upper is not None:
        lower, upper = down(line.lower), down(line.upper)
        is_known = np.isfinite(lower + upper)
        for run in np.split(np.arange(len(x)), np.flatnonzero(np.diff(is_known)) + 1):
            outline = np.append(x[run], x[run[::-1]]), np.append(lower[run], upper[run[::-1]])
            picture.path(*outline, line.colour, 0.5 if len(run) > 1 else 6, fill=line.colour, opacity=0.22)
    if line.has_dots or len(x) == 1:
        apart = np.column_stack([x, np.full(len(x), np.nan)]).ravel()
        picture.path(apart, np.repeat(y, 2), line.colour, 2.5 if line.has_dots else 6, stroke_linecap="round")
    else:
        picture.path(x, y, line.colour, 0.9 if line.colour == DATA_COLOUR else 1.4, stroke_linecap="round")


def layout_picture(layout: dict[str, Any]) -> str:
    width, height = (INCH * side for side in size_of(layout))
    picture = _Picture(width, height)
    top, below = 12 + 13 * len(layout["title"].splitlines()), 8 + 10 * len(layout["caption"].splitlines())
    picture.text(width / 2, top / 2, layout["title"], 11)
    picture.text(width / 2, height - below / 2, layout["caption"], 8.5, fill=COLOURS["both"])
    if "cells" in layout:
        count = len(layout["series"])
        _draw_matrix(picture, layout, _Axis(0, count, 125, width - 5), _Axis(0, count, top, height - below - 125))
    else:
        reach, depth = extent_of(layout)
        _draw_graph(picture, layout, _Axis(-reach, reach, 0, width), _Axis(0.5, -depth - 0.5, top, height - below))
    return picture.address()


def _draw_graph(picture: _Picture, layout: dict[str, Any], across: _Axis, down: _Axis) -> None:
    for _, way in layout["paths"].groupby("edge"):
        x, y, first = across(way["x"]), down(way["y"]), way.iloc[0]
        colour = COLOURS[first["kind"]]
        picture.path(x, y, colour, 0.8 + 2 * first["size"], stroke_dasharray=DASHES[first["line"]])
        if first["line"] != "link":
            # The points are complex numbers, so that a product turns the head in the arrow's direction.
            tip = complex(x[-1], y[-1])
            last_leg = tip - complex(x[-2], y[-2])
            head = tip + last_leg / abs(last_leg) * np.array([3, -5 + 3.3j, -5 - 3.3j])
            picture.path(head.real, head.imag, colour, 0, fill=colour)
    for x, y, label in layout["nodes"].itertuples(index=False):
        box = {"fill": NODE, "stroke": INK}
        picture.boxed(float(across(x)), float(down(y)), label, FONT * node_scale(label), 5, box, "black")
    for x, y, label, kind in layout["labels"].itertuples(index=False):
        picture.boxed(float(across(x)), float(down(y)), label, 8.5, 0, {"fill": "white"}, COLOURS[kind])


def _draw_matrix(picture: _Picture, layout: dict[str, Any], across: _Axis, down: _Axis) -> None:
    series = layout["series"]
    width, height = (float(axis(1) - axis(0)) for axis in (across, down))
    for x, y, size, label in layout["cells"].itertuples(index=False):
        colour, corner = COLOURS["raises" if size > 0 else "lowers"], {"x": float(across(x)), "y": float(down(y))}
        picture.add("rect", **corner, width=width, height=height, fill=colour, opacity=0.55 * abs(size))
        picture.text(corner["x"] + width / 2, corner["y"] + height / 2, label, min(0.55 * height, 7))
    every = -(-len(series) // 50)
    for place in range(0, len(series), every):
        picture.text(across.start - 4, float(down(place + 0.5)), series[place], 7.5, "end")
        picture.text(-down.end - 4, float(across(place + 0.5)), series[place], 7.5, "end", transform="rotate(-90)")
    for place in (*range(0, len(series), every), len(series)):
        picture.path(across([place, place]), [down.start, down.end], "#e3e3e3", 0.5)
        picture.path([across.start, across.end], down([place, place]), "#e3e3e3", 0.5)
    picture.text((across.start + across.end) / 2, down.end + 116, "cause")
    picture.text(-(down.start + down.end) / 2, 7, "effect", transform="rotate(-90)")
