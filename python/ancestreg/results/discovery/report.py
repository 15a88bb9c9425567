"""A discovery as one HTML page, with no script and nothing to fetch. Jinja escapes every text."""

import html
from importlib import resources
from importlib.util import find_spec
from typing import Any

import numpy as np

from ...analysis.grade_words import BEYOND_ANY_GRADE, MEANINGS
from ...basics.arrays import Floats
from ...basics.phrases import p_text, printable
from ...version import __version__
from ..text import later_axis, terms_in_words
from .content import DiscoveryContent, ranked_edges
from .layout import discovery_layout
from .report_graph import graph_shapes
from .text import discovery_lines, edge_words, heading, link_words, no_edge

NEEDED = ("jinja2",)
# These keep a page under 3 MB.
MOST_PANELS, MOST_POINTS = 600, 60
# The plotting area of a response, in the units of its SVG.
LEFT, RIGHT, TOP, BOTTOM = 58, 232, 10, 110


def missing_libraries() -> list[str]:
    def is_there(name: str) -> bool:
        try:
            return find_spec(name) is not None
        except ImportError:
            return False

    return [name for name in NEEDED if not is_there(name)]


def check_libraries() -> None:
    if missing := missing_libraries():
        raise ImportError(
            f"The report needs {' and '.join(missing)}. Run: pip install {' '.join(missing)}. In R, run "
            "install_ancestreg()."
        )


def page(found: DiscoveryContent) -> str:
    check_libraries()
    pairs = ranked_edges(found)[:MOST_PANELS, :2].tolist()
    return _render(
        found, whole=True, graph=graph_shapes(discovery_layout(found)), panels=[_panel(found, *pair) for pair in pairs]
    )


def short_form(found: DiscoveryContent) -> str:
    """For a notebook: the findings and the failed checks."""
    if "jinja2" in missing_libraries():
        text = "\n".join(discovery_lines(found))
        return f"<pre>{html.escape(text)}</pre>"
    return _render(found, whole=False)


def _render(found: DiscoveryContent, **more: Any) -> str:
    import jinja2

    source = (resources.files(__package__) / "report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    edges = [
        {"grade": grade, "pair": pair, "when": when, "size": size, "reason": reason, "p": p_text(p_value)}
        for (grade, pair, when, size, reason), p_value in zip(edge_words(found), found.edges["p_value"], strict=True)
    ]
    return environment.from_string(source).render(
        heading=heading(found),
        edges=edges,
        no_edge=no_edge(found),
        links=link_words(found),
        level=f"{100 * (1 - found.alpha):g}%",
        meanings=MEANINGS,
        beyond=BEYOND_ANY_GRADE,
        terms=terms_in_words(found),
        notes=found.notes,
        checks=sorted(found.checks, key=lambda check: (check.passed, not check.voids)),
        later=later_axis(found.step),
        call=printable(found.call),
        version=__version__,
        **more,
    )


def _panel(found: DiscoveryContent, effect: int, cause: int) -> dict[str, Any]:
    """The lasting response of one edge, as the points of an SVG. Hundreds of these must stay small and quick."""
    assert found.effects.lasting_columns is not None
    steps = np.unique(np.linspace(0, found.horizon, MOST_POINTS).round().astype(int))
    estimate, lower, upper = (
        np.nan_to_num(found.effects.lasting_columns[name][steps, effect, cause], posinf=0, neginf=0)
        for name in ("estimate", "lower", "upper")
    )
    low, high = min(lower.min(), 0), max(upper.max(), 0)
    x = LEFT + (RIGHT - LEFT) * steps / max(found.horizon, 1)

    def y_of(values: Any) -> Floats:
        return np.asarray(BOTTOM - (BOTTOM - TOP) * (values - low) / ((high - low) or 1))

    def points(xs: Floats, ys: Floats) -> str:
        return " ".join(f"{one:.0f},{other:.0f}" for one, other in zip(xs, ys, strict=True))

    ticks = [(TOP, high), (BOTTOM, low)] + [(float(y_of(0)), 0)] * bool(TOP + 14 < y_of(0) < BOTTOM - 14)
    return {
        "band": points(np.concatenate([x, x[::-1]]), y_of(np.concatenate([upper, lower[::-1]]))),
        "line": points(x, y_of(estimate)),
        "zero": round(float(y_of(0))),
        "ticks": [
            (round(y), f"{value:.3g}" if 1e-3 <= abs(value) < 1e3 or not value else f"{value:.1e}")
            for y, value in ticks
        ],
        "horizon": found.horizon,
    }
