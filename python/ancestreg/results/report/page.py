"""A report as one HTML page, with no script and nothing to fetch. Jinja escapes every text."""

import html
from dataclasses import dataclass, field
from importlib import resources
from importlib.util import find_spec
from typing import Any

from ...basics.phrases import printable
from ...checks.check import failures_in_order
from ...version import __version__
from ..drawing.panels import Panel
from ..facts import Facts
from ..text import taken_out

NEEDED = ("jinja2", "matplotlib")


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    table: list[list[str]] = field(default_factory=list)  # its first row has the titles
    panels: list[Panel] = field(default_factory=list)
    graph: tuple[dict[str, Any], list[Any]] | None = None  # a layout, and the names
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


def page(report: Report) -> str:
    check_libraries()
    from ..drawing.plots import layout_picture, panel_picture

    return _render(report, is_whole=True, panel_picture=panel_picture, layout_picture=layout_picture)


def short_form(report: Report, printed: str) -> str:
    """For a notebook: the summary and the failed checks, and then the print."""
    text = f"<pre>{html.escape(printed)}</pre>"
    return text if "jinja2" in missing_libraries() else _render(report, is_whole=False) + text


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
