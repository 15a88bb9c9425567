"""Size a change at a date, or find where an incident started."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from ..what_changed import NOT_TAKEN, what_changed
from .data import NAMES, add_shared_arguments, data_arguments, time_argument
from .saving import check_plot_path, check_report_path, save_figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model, output = add_shared_arguments(parser, chooses=True, without=NOT_TAKEN)
    parser.set_defaults(unasked_shifts=None)
    model("--start", required=True, metavar="TIME", help="the first time of the window")
    model("--end", metavar="TIME", help="its last time; default: the last row")
    model("--normal", nargs=2, metavar="TIME", help="the first and the last time to learn from; default: all before")
    model("--targets", **NAMES, help="the series whose change is to be sized; default: all")
    model("--inputs", **NAMES, help="series that no other series causes; what they explain is no change")
    model("--controls", **NAMES, help="series that move with the targets, and that the change did not touch")
    output("--alpha", type=float, default=0.05, help="intervals have the level 1 - alpha; default 0.05")
    output("--format", choices=("text", "csv", "json"), default="text", help="csv has the sizes")
    output("--plot", type=Path, metavar="FILE", help="draw the change or the suspects: .png, .pdf or .svg")
    output("--report", type=Path, metavar="FILE.html", help="write a report to hand on")


def run(options: argparse.Namespace) -> None:
    if options.plot:
        check_plot_path(options.plot)
    if options.report:
        check_report_path(options.report)
    shared = {name: value for name, value in data_arguments(options).items() if name not in NOT_TAKEN}
    own = {name: getattr(options, name) for name in ("targets", "inputs", "controls", "alpha")}
    start, end = (text and time_argument(text, options) for text in (options.start, options.end))
    normal = options.normal and [time_argument(text, options) for text in options.normal]
    change = replace(what_changed(**shared, **own, start=start, end=end, normal=normal), call=options.call)
    if options.plot:
        save_figure(change.plot(), options.plot)
    if options.report:
        change.to_html(options.report)
    formats = {"text": lambda: f"{change}\n", "csv": change.to_csv, "json": change.to_json}
    sys.stdout.write(formats[options.format]())  # type: ignore[operator]
