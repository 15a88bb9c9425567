"""The coverage of the inputs' totals, and the level and the power of the test between networks."""

import argparse
import warnings

import numpy as np
from joblib import Parallel, delayed

import ancestreg as ar
from benchmarks.report import markdown, publish, share
from tests.made_up import parts


def covers(kind: str, seed: int) -> bool:
    """A curve's totals are added up on each side of its balance point."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    data, arguments, truths = parts.TOTALS[kind](np.random.default_rng(seed))
    table = ar.discover(data, progress=False, **arguments).contributions
    is_below = (table["end"] <= table["reference"]).to_numpy()
    sides = [is_below, ~is_below] if len(truths) == 2 else [np.ones(len(table), dtype=bool)]
    return np.mean(
        [
            table["lower"][own].sum() <= truth <= table["upper"][own].sum()
            for own, truth in zip(sides, truths, strict=True)
        ]
    )


def differs(is_within: bool, slope: float, seed: int) -> tuple[bool, bool]:
    """Whether any slope is said to differ, and whether that of a on b is."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    data = parts.two_networks(np.random.default_rng(seed), slope, is_within)
    found = ar.discover(data, groups="person", by="group", progress=False).differences.query("p_value < 0.05")
    return len(found) > 0, len(found.query("cause == 'a' and effect == 'b' and lag == 1")) > 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    seeds, parallel = range(parser.parse_args().runs), Parallel(-1)
    rows = [[kind, share(np.mean(parallel(delayed(covers)(kind, seed) for seed in seeds)))] for kind in parts.TOTALS]
    tables = [markdown(["Input", "Its total is covered"], rows)]
    rows = []
    for is_within in (False, True):
        (level, _), (_, power) = (
            np.mean(parallel(delayed(differs)(is_within, slope, seed) for seed in seeds), axis=0) for slope in (0, 0.25)
        )
        rows.append(["within persons" if is_within else "between persons", share(level, 3), share(power)])
    tables.append(markdown(["Groups", "Equal networks are said to differ", "0.25 against 0 is found"], rows))
    publish("sizes.md", "contributions", "\n\n".join([*tables, f"Each figure is over {len(seeds)} runs."]))


if __name__ == "__main__":
    main()
