"""Analyse the paper's geyser and gas furnace data, and compare with its p-values."""

import argparse
import sys
import warnings
from pathlib import Path

from ..ancestor_regression import ancestor_regression
from ..basics.phrases import p_text
from ..causal_effects import causal_effects
from ..errors import AssumptionWarning
from ..figures.real_data import LAGS, p_value_table, paper_data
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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("output/demo"), help="the folder for the plots; default: output/demo"
    )


def run(options: argparse.Namespace) -> None:
    options.out.mkdir(parents=True, exist_ok=True)
    data = paper_data()
    for title, series in data.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AssumptionWarning)  # the summary says the same
            fit = ancestor_regression(series, LAGS)
        print(f"== {title} ==\n{fit}\n")
        save_figure(fit.plot(), options.out / FILES[title])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        # The feed of gas is set by the experimenter, so it comes first.
        effects = causal_effects(data["Gas furnace"], LAGS, order=["InputGasRate", "CO2"], horizon=20)
    print(f"== Gas furnace: how much? ==\n{effects}\n")
    for title, table, step in (("Direct effects", effects.direct, "lag"), ("Responses", effects.responses, "horizon")):
        rows = table.query(f"cause == 'InputGasRate' and effect == 'CO2' and {step} <= 10")
        print(f"{title}: InputGasRate -> CO2, for each unit")
        print(rows[[step, "estimate", "lower", "upper"]].to_string(index=False, float_format="%.2f"), end="\n\n")
    save_figure(effects.plot_responses(), options.out / "gas_furnace_responses.png")

    print("== The paper's p-values beside ours (not adjusted) ==")
    line = "{:23}{:22}{:15}{:>9}{:>17}{:>10}".format
    print(line("data", "cause -> effect", "graph", "paper", "intercept=False", "default"))
    for row, default in zip(
        p_value_table(data).to_dict("records"), p_value_table(data, intercept=True)["p_value"], strict=True
    ):
        printed = PRINTED[row["dataset"], row["cause"]][row["graph"] == "summary"]
        print(
            line(
                row["dataset"],
                f"{row['cause']} -> {row['effect']}",
                row["graph"],
                printed,
                p_text(row["p_value"]),
                p_text(default),
            )
        )
    print("* A misprint: the authors' scripts give 5.0e-22.")
    print(f"The plots are in {options.out}.", file=sys.stderr)
