"""The commands that analyse files. The docstring of each `run_` function is its command's help."""

import argparse
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.arguments import UNASKED
from ..analysis.choices import CHOICES
from ..ancestor_regression import ancestor_regression
from ..base.arguments import level
from ..causal_effects import causal_effects
from ..discover import discover
from ..results.change import Change
from ..results.discovery.result import Discovery
from ..results.stored import csv_text
from ..what_changed import NOT_TAKEN, what_changed
from .data import (
    EITHER,
    NAMES,
    add_flag,
    add_shared_arguments,
    by_argument,
    check_paths,
    data_arguments,
    number_or_word,
    save_figure,
    time_argument,
    write_result,
)

OF_A_DISCOVERY = ("edges", "drivers", "differences", "contributions", "contribution_paths")
TABLES = (
    "direct",
    "lasting",
    "totals",
    "directions",
    "granger",
    "cumulative",
    "responses",
    "variance_shares",
    "structural_shocks",
    "history",
    "average_slopes",
    "spread",
    "by_recording",
)


def add_discover_flags(parser: argparse.ArgumentParser) -> None:
    model, output = add_shared_arguments(parser, chooses=True)
    model("--inputs", **NAMES, help="series that no other series causes, such as the weather")
    model("--targets", **NAMES, help="the series whose causes are wanted; default: all")
    model("--exclude", **NAMES | {"metavar": "CAUSE:EFFECT"}, help="pairs that are known to be false")
    model("--order", **NAMES, help="the causal order within a time step, causes first; a+b is a tier")
    model("--by", **NAMES, help="size each effect by a column, by weekend, month, quarter or year, or between times")
    model("--horizon", type=int, metavar="N", help="the step at which all sizes are given; default: chosen")
    output("--alpha", type=float, default=0.05, help="the chance of a false edge above weak; default 0.05")
    output("--format", choices=("text", "csv", "json"), default="text", help="csv has one table")
    output("--plot", type=Path, metavar="FILE", help="draw the graph: .png, .pdf or .svg")
    output("--plot-data", type=Path, metavar="FILE", help="draw each outcome beside what its inputs explain")
    output("--plot-sizes", type=Path, metavar="FILE", help="draw each edge's size over time")
    output("--plot-curves", type=Path, metavar="FILE", help="draw the curved edges")
    output("--plot-contributions", type=Path, metavar="FILE", help="draw what each input adds over time")
    output("--table", choices=OF_A_DISCOVERY, default="edges", help="the table that --format csv prints; default edges")
    output("--report", type=Path, metavar="FILE.html", help="write a report to hand on")


def run_discover(options: argparse.Namespace) -> None:
    """Find what causes what in your files, with graded edges and their sizes. Start here."""
    kinds = ("plot", "plot_data", "plot_sizes", "plot_curves", "plot_contributions")
    plots = {name: path for name in kinds if (path := getattr(options, name))}
    check_paths(plots.values(), options.report)
    own = {name: getattr(options, name) for name in ("inputs", "targets", "order", "horizon", "alpha")}
    arguments = data_arguments(options)
    found = discover(**arguments, **own, exclude=_pairs(options.exclude or []), by=by_argument(options))
    found = Discovery(replace(found._record, call=options.call))
    for name, path in plots.items():
        try:
            figure = getattr(found, name)(*[arguments["data"]] * (name == "plot_contributions"))
        except ValueError as nothing_to_plot:
            warnings.warn(f"{nothing_to_plot} So {path} was not written.", stacklevel=1)
        else:
            save_figure(figure, path)
    if options.format == "csv" and options.table != "edges":
        _write_table(found, options, arguments["data"])
    else:
        write_result(found, options.format, options.report)


def _write_table(found: Discovery, options: argparse.Namespace, data: Any) -> None:
    if options.report:
        found.to_html(options.report)
    table = getattr(found, options.table)
    sys.stdout.write(csv_text(table(data) if callable(table) else table))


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


def add_changed_flags(parser: argparse.ArgumentParser) -> None:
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


def run_changed(options: argparse.Namespace) -> None:
    """Size a change at a date, or find where an incident started."""
    check_paths([options.plot], options.report)
    shared = {name: value for name, value in data_arguments(options).items() if name not in NOT_TAKEN}
    own = {name: getattr(options, name) for name in ("targets", "inputs", "controls", "alpha")}
    start, end = (text and time_argument(text, options) for text in (options.start, options.end))
    normal = options.normal and [time_argument(text, options) for text in options.normal]
    change = what_changed(**shared, **own, start=start, end=end, normal=normal)
    change = Change(replace(change._record, call=options.call))
    if options.plot:
        save_figure(change.plot(), options.plot)
    write_result(change, options.format, options.report)


def add_fit_flags(parser: argparse.ArgumentParser) -> None:
    model, output = add_shared_arguments(parser)
    model("--test", choices=CHOICES, help="default: ols, the paper's, if its assumptions pass, and else auto")
    model(
        "--f",
        type=number_or_word,
        metavar="POWER",
        help="the nonlinearity of ols: a power (default 3) or tanh",
    )
    model("--intercept", action=EITHER, default=True, help="without it the numbers are the authors'")
    model("--targets", **NAMES, help="the series whose causes are wanted; default: all")
    output("--alpha", type=float, default=0.05, help="the level of the graphs; default 0.05")
    output("--format", choices=("text", "csv", "json"), default="text", help="csv has one row for each test")
    output("--plot", type=Path, metavar="FILE", help="draw both graphs: .png, .pdf or .svg")


def run_fit(options: argparse.Namespace) -> None:
    """Find which series in your files cause which."""
    alpha = level(options.alpha)
    check_paths([options.plot])
    f = np.tanh if options.f == "tanh" else options.f
    own = {name: getattr(options, name) for name in ("targets", "intercept", "test")}
    fit = ancestor_regression(**data_arguments(options), f=f, **own)
    if options.plot:
        save_figure(fit.plot(alpha), options.plot)
    write_result(fit, options.format, alpha=alpha)


def add_effects_flags(parser: argparse.ArgumentParser) -> None:
    model, output = add_shared_arguments(parser)
    model(
        "--order", **NAMES, help="the order within a time step, causes first; a+b is a tier whose order the data decide"
    )
    model("--inputs", **NAMES, help="series that no other series causes, such as the weather")
    add_flag(model, "instantaneous", "switch or auto", "claim effects within a time step", UNASKED)
    model("--horizon", type=int, default=12, metavar="N", help="the last step of the responses; default 12")
    output("--alpha", type=float, default=0.05, help="intervals have the level 1 - alpha; default 0.05")
    output("--format", choices=("text", "csv", "json"), default="text", help="csv has one table")
    output("--plot", type=Path, metavar="FILE", help="draw the direct graph: .png, .pdf or .svg")
    output("--plot-responses", type=Path, metavar="FILE", help="draw the responses")
    output("--kind", choices=("shock", "cumulative", "lasting"), default="shock", help="of those responses")
    output("--scale", choices=("unit", "sd"), default="unit", help="of the change that they respond to")
    output("--method", choices=("both", "model", "projection"), default="both", help="the estimates that are drawn")
    output("--levels", type=float, nargs="+", metavar="LEVEL", help="of their bands, such as 0.68 0.95")
    output("--cumulate", **NAMES, help="the series whose responses are summed")
    output("--plot-spread", type=Path, metavar="FILE", help="in a panel, draw how the recordings differ")
    output("--plot-variance-shares", type=Path, metavar="FILE", help="draw the variance shares")
    output("--plot-history", nargs=2, metavar=("SERIES", "FILE"), help="draw what made one series")
    output("--table", choices=TABLES, default="direct", help="the table that --format csv prints; default direct")


def run_effects(options: argparse.Namespace) -> None:
    """Estimate how much the series in your files move each other."""
    series, history_path = options.plot_history or (None, None)
    paths = [
        options.plot,
        options.plot_responses,
        options.plot_spread,
        options.plot_variance_shares,
        history_path and Path(history_path),
    ]
    check_paths(paths)
    own = {name: getattr(options, name) for name in ("order", "inputs", "instantaneous", "horizon", "alpha")}
    arguments = data_arguments(options)
    effects = causal_effects(**arguments, **own)
    plots = [
        effects.plot,
        partial(
            effects.plot_responses,
            **{name: getattr(options, name) for name in ("kind", "scale", "method", "levels", "cumulate")},
        ),
        effects.plot_spread,
        effects.plot_variance_shares,
        partial(effects.plot_history, arguments["data"], series),
    ]
    for path, plot in zip(paths, plots, strict=True):
        if path:
            save_figure(plot(), path)  # type: ignore[operator]

    if options.format != "csv":
        write_result(effects, options.format)
    elif options.table == "structural_shocks":
        sys.stdout.write(csv_text(effects.structural_shocks(arguments["data"]).reset_index(allow_duplicates=True)))
    else:
        table = effects.history(arguments["data"]) if options.table == "history" else getattr(effects, options.table)
        sys.stdout.write(csv_text(table))
