"""Find which series in your files cause which."""

import argparse
import sys
from pathlib import Path

import numpy as np

from ..analysis.choice_of_test import CHOICES
from ..ancestor_regression import ancestor_regression
from ..basics.arguments import level
from .data import EITHER, NAMES, add_shared_arguments, data_arguments, number_or_word
from .saving import check_plot_path, save_figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    model, output = add_shared_arguments(parser)
    model("--test", choices=CHOICES, default="ols", help="default: ols, the paper's; auto lets the checks choose")
    model(
        "--f",
        type=number_or_word,
        default=3,
        metavar="POWER",
        help="the nonlinearity of ols: a power (default 3) or tanh",
    )
    model("--intercept", action=EITHER, default=True, help="without it the numbers are the authors'")
    model("--targets", **NAMES, help="the series whose causes are wanted; default: all")
    output("--alpha", type=float, default=0.05, help="the level of the graphs; default 0.05")
    output("--format", choices=("text", "csv", "json"), default="text", help="csv has one row for each test")
    output("--plot", type=Path, metavar="FILE", help="draw both graphs: .png, .pdf or .svg")


def run(options: argparse.Namespace) -> None:
    alpha = level(options.alpha)
    if options.plot:
        check_plot_path(options.plot)
    f = np.tanh if options.f == "tanh" else options.f
    own = {name: getattr(options, name) for name in ("targets", "intercept", "test")}
    fit = ancestor_regression(**data_arguments(options), f=f, **own)
    if options.plot:
        save_figure(fit.plot(alpha), options.plot)
    formats = {
        "text": lambda: fit.summary(alpha) + "\n",
        "csv": fit.to_csv,
        "json": lambda: fit.to_json(alpha=alpha),
    }
    sys.stdout.write(formats[options.format]())  # type: ignore[operator]
