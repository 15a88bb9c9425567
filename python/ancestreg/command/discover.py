"""Find what causes what in your files, with graded edges and their sizes. Start here."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from ..discover import discover
from ..results.discovery.report import check_libraries
from .data import NAMES, add_shared_arguments, data_arguments
from .saving import check_folder, check_plot_path, save_figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model, output = add_shared_arguments(parser, chooses=True)
    model("--inputs", **NAMES, help="series that no other series causes, such as the weather")
    model("--horizon", type=int, metavar="N", help="the step at which the sizes are given; default 12, or the lags")
    output("--alpha", type=float, default=0.05, help="the chance of a false edge above weak; default 0.05")
    output("--format", choices=("text", "csv", "json"), default="text", help="csv has the edges")
    output("--plot", type=Path, metavar="FILE", help="draw the graph: .png, .pdf or .svg")
    output("--report", type=Path, metavar="FILE.html", help="write a report to hand on")


def run(options: argparse.Namespace) -> None:
    if options.plot:
        check_plot_path(options.plot)
    if options.report:
        _check_report_path(options.report)
    own = {name: getattr(options, name) for name in ("inputs", "horizon", "alpha")}
    found = replace(discover(**data_arguments(options), **own), call=options.call)
    if options.plot:
        save_figure(found.plot(), options.plot)
    if options.report:
        found.to_html(options.report)
    formats = {"text": lambda: f"{found}\n", "csv": found.to_csv, "json": found.to_json}
    sys.stdout.write(formats[options.format]())  # type: ignore[operator]


def _check_report_path(path: Path) -> None:
    """The ending also keeps a slip from writing over the data."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report {path} is a web page. Give it the ending .html.")
    check_folder(path, "report")
    check_libraries()
