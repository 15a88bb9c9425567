"""The default call's share of wrong answers in random situations, for benchmarks/results/defaults.md."""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.report import markdown, publish, share
from benchmarks.situations import KINDS, scores, summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--first", type=int, default=70_000, help="the first seed; no rule was chosen on the default")
    options, rows = parser.parse_args(), []
    for kind in KINDS:
        seeds = np.array_split(options.first + np.arange(options.runs), 8)
        table = pd.concat(Parallel(-1)(delayed(scores)(kind, own.tolist()) for own in seeds))
        print(summary(table).to_string())
        wrong, withheld, found, final = (
            table.get(name, pd.Series()).astype(float).mean() for name in ("wrong", "withheld", "found", "final")
        )
        width = f"{table['width'].median():.2f}" if "width" in table else ""
        rows.append(
            [
                kind,
                len(table),
                share(wrong, 3),
                share(withheld, 3),
                *("" if np.isnan(one) else share(one) for one in (found, final)),
                width,
            ]
        )
    titles = ["Question", "Situations", "Wrong", "Withheld", "Found", "Called final", "Median width"]
    publish("defaults.md", "sweeps", markdown(titles, rows))


if __name__ == "__main__":
    main()
