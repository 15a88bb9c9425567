"""Draw the paper's figures, and write the tables behind them."""

import argparse
import sys
from pathlib import Path

from ..basics.arguments import one_of
from ..basics.files import write_text
from ..figures.tables import NAMES, figure_data, paper_figure
from .saving import save_figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default: all")
    add("--out", type=Path, default=Path("output/figures"), help="the folder; default: output/figures")
    add("--full", action="store_true", help="the paper's size, which takes hours for the large figures")
    add("--dairy", type=Path, metavar="FILE", help="the butter and cheddar prices, for their panel of real_data")
    add("--seed", type=int, default=0)
    add("--n-jobs", type=int, metavar="N", help="the number of processes; default: all cores")
    add("--checkpoint", type=Path, metavar="FOLDER", help="keep finished runs here, and resume from them")


def run(options: argparse.Namespace) -> None:
    names = [one_of(name, "A figure's name", NAMES) for name in options.names or NAMES]
    settings = {key: getattr(options, key) for key in ("full", "dairy", "seed", "n_jobs", "checkpoint")}
    options.out.mkdir(parents=True, exist_ok=True)
    for name in names:
        data = figure_data(name, **settings)
        write_text(options.out / f"{name}.csv", data.to_csv(index=False))
        save_figure(paper_figure(name, data=data), options.out / f"{name}.png")
        print(f"Wrote {options.out / name}.png and .csv", file=sys.stderr)
