"""Reproduce the paper's p-values, and run discover on the gas furnace."""

import argparse
import warnings
from pathlib import Path

import pandas as pd

from ..ancestor_regression import ancestor_regression
from ..basics.phrases import p_text
from ..discover import discover
from ..errors import AssumptionWarning
from ..figures.experiments import LAGS, p_value_table, paper_data
from .saving import save_figure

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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("output/demo"),
        help="the folder for the report and plots; default: output/demo",
    )


def run(options: argparse.Namespace) -> None:
    options.out.mkdir(parents=True, exist_ok=True)
    data = paper_data()
    _print_p_values(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)  # the paper's data and settings, as they are
        for title, series in data.items():
            save_figure(ancestor_regression(series, LAGS).plot(), options.out / FILES[title])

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
