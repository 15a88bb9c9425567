"""A report as one HTML page, with no script and nothing to fetch. Jinja escapes every text."""

import html
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

from ...analysis.checks.check import failures_in_order
from ...base.phrases import printable
from ...version import __version__
from ..drawing.panels import Panel
from ..facts import Facts
from ..text import taken_out
from .pictures import layout_picture, panel_picture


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

    source = (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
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
