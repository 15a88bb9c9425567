"""Estimate how much the series in your files move each other."""

import argparse
import sys
from pathlib import Path

from ..causal_effects import causal_effects
from .data import EITHER, NAMES, add_shared_arguments, data_arguments
from .saving import check_plot_path, save_figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model, output = add_shared_arguments(parser)
    model("--order", **NAMES, help="the order within a step, causes first; a+b is a tier whose order the data decide")
    model("--instantaneous", action=EITHER, default=True, help="without it, no effect within a step is claimed")
    model("--horizon", type=int, default=12, metavar="N", help="the last step of the responses; default 12")
    output("--alpha", type=float, default=0.05, help="intervals have the level 1 - alpha; default 0.05")
    output("--format", choices=("text", "csv", "json"), default="text", help="csv has the direct effects")
    output("--plot", type=Path, metavar="FILE", help="draw the direct graph: .png, .pdf or .svg")
    output("--plot-responses", type=Path, metavar="FILE", help="draw the responses")


def run(options: argparse.Namespace) -> None:
    for path in filter(None, (options.plot, options.plot_responses)):
        check_plot_path(path)
    own = {name: getattr(options, name) for name in ("order", "instantaneous", "horizon", "alpha")}
    effects = causal_effects(**data_arguments(options), **own)
    for path, plot in ((options.plot, effects.plot), (options.plot_responses, effects.plot_responses)):
        if path:
            save_figure(plot(), path)
    formats = {"text": lambda: effects.summary() + "\n", "csv": effects.to_csv, "json": effects.to_json}
    sys.stdout.write(formats[options.format]())  # type: ignore[operator]
