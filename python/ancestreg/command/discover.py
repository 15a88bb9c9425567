"""Find what causes what in your files, with graded edges and their sizes. Start here."""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path

from ..discover import discover
from .data import NAMES, add_shared_arguments, by_argument, data_arguments
from .saving import check_plot_path, check_report_path, save_figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model, output = add_shared_arguments(parser, chooses=True)
    model("--inputs", **NAMES, help="series that no other series causes, such as the weather")
    model("--targets", **NAMES, help="the series whose causes are wanted; default: all")
    model("--exclude", **NAMES | {"metavar": "CAUSE:EFFECT"}, help="pairs that are known to be false")
    model("--order", **NAMES, help="the causal order within a time step, causes first; a+b is a tier")
    model("--by", **NAMES, help="size each effect by a column, by weekend, month, quarter or year, or between times")
    model("--horizon", type=int, metavar="N", help="the step at which all sizes are given; default: chosen")
    output("--alpha", type=float, default=0.05, help="the chance of a false edge above weak; default 0.05")
    output("--format", choices=("text", "csv", "json"), default="text", help="csv has the edges")
    output("--plot", type=Path, metavar="FILE", help="draw the graph: .png, .pdf or .svg")
    output("--plot-data", type=Path, metavar="FILE", help="draw each outcome beside what its inputs explain")
    output("--plot-sizes", type=Path, metavar="FILE", help="draw each edge's size over time")
    output("--plot-curves", type=Path, metavar="FILE", help="draw the curved edges")
    output("--report", type=Path, metavar="FILE.html", help="write a report to hand on")


def run(options: argparse.Namespace) -> None:
    plots = {
        name: path for name in ("plot", "plot_data", "plot_sizes", "plot_curves") if (path := getattr(options, name))
    }
    for path in plots.values():
        check_plot_path(path)
    if options.report:
        check_report_path(options.report)
    own = {name: getattr(options, name) for name in ("inputs", "targets", "order", "horizon", "alpha")}
    found = discover(**data_arguments(options), **own, exclude=_pairs(options.exclude or []), by=by_argument(options))
    found = replace(found, call=options.call)
    for name, path in plots.items():
        try:
            figure = getattr(found, name)()
        except ValueError as nothing_to_plot:
            warnings.warn(f"{nothing_to_plot} So {path} was not written.", stacklevel=1)
        else:
            save_figure(figure, path)
    if options.report:
        found.to_html(options.report)
    formats = {"text": lambda: f"{found}\n", "csv": found.to_csv, "json": found.to_json}
    sys.stdout.write(formats[options.format]())  # type: ignore[operator]


def _pairs(words: list[str]) -> list[list[str]]:
    """Each word is a pair with ->, a colon or a comma between its names.

    Or else the words are the names, two by two.
    """
    marks = [next((mark for mark in ("->", ":", ",") if word.count(mark) == 1), "") for word in words]
    if all(marks):
        return [[name.strip() for name in word.split(mark)] for word, mark in zip(words, marks, strict=True)]
    if len(words) % 2:
        raise ValueError("--exclude takes pairs, as in --exclude cause:effect, or their names two by two.")
    return [words[place : place + 2] for place in range(0, len(words), 2)]
