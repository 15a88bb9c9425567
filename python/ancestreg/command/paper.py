"""The commands that reproduce the paper. The docstring of each `run_` function is its command's help."""

import argparse
import sys
import warnings
from pathlib import Path

import pandas as pd

from ..ancestor_regression import ancestor_regression
from ..base.arguments import one_of
from ..base.errors import AssumptionWarning
from ..base.files import write_text
from ..base.phrases import p_text
from ..discover import discover
from ..studies.figures import LAGS, NAMES, figure_data, p_value_table, paper_data, paper_figure
from .data import save_figure

# As printed in section 5 of the paper, by data set and cause: at lag 0, and over all lags.
PRINTED = {
    ("Old Faithful", "duration"): ("0.78", "15e-22*"),
    ("Old Faithful", "waiting"): ("0.73", "0.094"),
    ("Old Faithful, shifted", "duration"): ("5e-04", "9e-03"),
    ("Old Faithful, shifted", "waiting"): ("0.51", "0.18"),
    ("Gas furnace", "InputGasRate"): ("0.18", "4e-20"),
    ("Gas furnace", "CO2"): ("0.55", "1"),
}
FILES = {"Old Faithful": "geyser.png", "Old Faithful, shifted": "geyser_shifted.png", "Gas furnace": "gas_furnace.png"}
REPORT = "gas_furnace.html"


def add_demo_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("output/demo"),
        help="the folder for the report and plots; default: output/demo",
    )


def run_demo(options: argparse.Namespace) -> None:
    """Reproduce the paper's p-values, and run discover on the gas furnace."""
    options.out.mkdir(parents=True, exist_ok=True)
    data = paper_data()
    _print_p_values(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)  # the paper's data and settings, as they are
        for title, series in data.items():
            save_figure(ancestor_regression(series, LAGS, test="ols").plot(), options.out / FILES[title])

    found = discover(data["Gas furnace"], inputs="InputGasRate")
    print(f"\n== discover, on the gas furnace ==\n{found.summary()}")
    save_figure(found.plot_sizes(), options.out / "gas_furnace_responses.png")
    found.to_html(options.out / REPORT)
    print(f"\nThe report is {options.out / REPORT}, and the plots are beside it.")


def _print_p_values(data: dict[str, pd.DataFrame]) -> None:
    print("== The paper's p-values beside ours (not adjusted) ==")
    line = "{:23}{:22}{:15}{:>9}{:>17}{:>10}".format
    print(line("data", "cause -> effect", "graph", "paper", "intercept=False", "default"))
    with_intercept = p_value_table(data, intercept=True)["p_value"]
    for row, default in zip(p_value_table(data).to_dict("records"), with_intercept, strict=True):
        printed = PRINTED[row["dataset"], row["cause"]][row["graph"] == "summary"]
        pair = f"{row['cause']} -> {row['effect']}"
        print(line(row["dataset"], pair, row["graph"], printed, p_text(row["p_value"]), p_text(default)))
    print("* A misprint: the authors' scripts give 5.0e-22.")


def add_figures_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default: all")
    add("--out", type=Path, default=Path("output/figures"), help="the folder; default: output/figures")
    add("--full", action="store_true", help="the paper's size, which takes hours for the large figures")
    add("--dairy", type=Path, metavar="FILE", help="the butter and cheddar prices, for their panel of real_data")
    add("--seed", type=int, default=0)
    add("--n-jobs", type=int, metavar="N", help="the number of processes; default: all cores")
    add("--checkpoint", type=Path, metavar="FOLDER", help="keep finished runs here, and resume from them")


def run_figures(options: argparse.Namespace) -> None:
    """Draw the paper's figures, and write the tables behind them."""
    names = [one_of(name, "A figure's name", NAMES) for name in options.names or NAMES]
    settings = {key: getattr(options, key) for key in ("full", "dairy", "seed", "n_jobs", "checkpoint")}
    options.out.mkdir(parents=True, exist_ok=True)
    for name in names:
        data = figure_data(name, **settings)
        write_text(options.out / f"{name}.csv", data.to_csv(index=False))
        save_figure(paper_figure(name, data=data), options.out / f"{name}.png")
        print(f"Wrote {options.out / name}.png and .csv", file=sys.stderr)
