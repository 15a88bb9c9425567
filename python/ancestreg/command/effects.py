"""Estimate how much the series in your files move each other."""

import argparse
import sys
from functools import partial
from pathlib import Path

from ..causal_effects import causal_effects
from ..results.stored import csv_text
from .data import NAMES, add_shared_arguments, add_switch, data_arguments
from .saving import check_plot_path, save_figure

TABLES = (
    "direct",
    "lasting",
    "totals",
    "cumulative",
    "responses",
    "variance_shares",
    "structural_shocks",
    "history",
    "average_slopes",
    "spread",
    "by_recording",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model, output = add_shared_arguments(parser)
    model(
        "--order", **NAMES, help="the order within a time step, causes first; a+b is a tier whose order the data decide"
    )
    model("--inputs", **NAMES, help="series that no other series causes, such as the weather")
    add_switch(model, "--instantaneous", True, "without it, no effect within a time step is claimed")
    model("--horizon", type=int, default=12, metavar="N", help="the last step of the responses; default 12")
    output("--alpha", type=float, default=0.05, help="intervals have the level 1 - alpha; default 0.05")
    output("--format", choices=("text", "csv", "json"), default="text", help="csv has one table")
    output("--plot", type=Path, metavar="FILE", help="draw the direct graph: .png, .pdf or .svg")
    output("--plot-responses", type=Path, metavar="FILE", help="draw the responses")
    output("--kind", choices=("shock", "cumulative", "lasting"), default="shock", help="of those responses")
    output("--scale", choices=("unit", "sd"), default="unit", help="of the change that they respond to")
    output("--method", choices=("both", "model", "projection"), default="both", help="the estimates that are drawn")
    output("--plot-spread", type=Path, metavar="FILE", help="in a panel, draw how the recordings differ")
    output("--plot-variance-shares", type=Path, metavar="FILE", help="draw the variance shares")
    output("--plot-history", nargs=2, metavar=("SERIES", "FILE"), help="draw what made one series")
    output("--table", choices=TABLES, default="direct", help="the table that --format csv prints; default direct")


def run(options: argparse.Namespace) -> None:
    series, history_path = options.plot_history or (None, None)
    paths = [
        options.plot,
        options.plot_responses,
        options.plot_spread,
        options.plot_variance_shares,
        history_path and Path(history_path),
    ]
    for path in filter(None, paths):
        check_plot_path(path)
    own = {name: getattr(options, name) for name in ("order", "inputs", "instantaneous", "horizon", "alpha")}
    arguments = data_arguments(options)
    effects = causal_effects(**arguments, **own)
    plots = [
        effects.plot,
        partial(effects.plot_responses, kind=options.kind, scale=options.scale, method=options.method),
        effects.plot_spread,
        effects.plot_variance_shares,
        partial(effects.plot_history, arguments["data"], series),
    ]
    for path, plot in zip(paths, plots, strict=True):
        if path:
            save_figure(plot(), path)  # type: ignore[operator]

    if options.format == "text":
        print(effects.summary())
    elif options.format == "json":
        sys.stdout.write(str(effects.to_json()))
    elif options.table == "structural_shocks":
        sys.stdout.write(csv_text(effects.structural_shocks(arguments["data"]).reset_index(allow_duplicates=True)))
    else:
        table = effects.history(arguments["data"]) if options.table == "history" else getattr(effects, options.table)
        sys.stdout.write(csv_text(table))
