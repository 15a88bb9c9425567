"""A discovery as one HTML page, with no script and nothing to fetch. Jinja escapes every text."""

import html
from importlib import resources
from importlib.util import find_spec
from typing import Any

from ...analysis.grade_words import BEYOND_ANY_GRADE, MEANINGS
from ...basics.phrases import p_text, printable
from ...version import __version__
from ..effects.panel import slope_words
from ..text import terms_in_words
from .content import DiscoveryContent
from .layout import discovery_layout
from .panels import curve_panel, data_panel, size_panel
from .text import basis_of_directions, chosen_words, discovery_lines, extent, link_words, no_edge, question

NEEDED = ("jinja2",)
MOST_EDGES, MOST_PANELS = 600, 24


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
    from ..drawing.pictures import layout_picture, panel_picture

    pairs = [one.pair for one in chosen_words(found, MOST_PANELS, 0)[0]]
    panels = [data_panel(found, trace) for trace in found.findings.traces or ()]
    panels += [size_panel(found, pair) for pair in pairs]
    panels += [curve_panel(found, pair) for pair in pairs if found.findings.estimates[pair].ranges]
    has_controls = found.findings.control_grades is not None
    return _render(
        found,
        whole=True,
        graph=layout_picture(discovery_layout(found), found.names),
        panels=[(panel, panel_picture(panel)) for panel in panels],
        controls=[list(map(printable, row)) for row in found.controls.to_numpy()] if has_controls else [],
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
    edges, _ = chosen_words(found, MOST_EDGES, MOST_EDGES)
    return environment.from_string(source).render(
        heading=f"{question(found)} ({extent(found)})",
        title="What causes what" if found.findings.targets is None else question(found),
        edges=edges,
        basis=basis_of_directions(edges),
        p_text=p_text,
        no_edge=no_edge(found),
        links=link_words(found),
        slopes=slope_words(found.panel_slopes, found.fit.names, found.alpha),
        level=f"{100 * (1 - found.alpha):g}%",
        meanings=MEANINGS,
        beyond=BEYOND_ANY_GRADE,
        terms=terms_in_words(found),
        notes=found.notes,
        checks=sorted(found.checks, key=lambda check: (check.passed, not check.voids)),
        call=printable(found.call),
        version=__version__,
        **more,
    )
