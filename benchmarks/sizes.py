"""How well `discover` sizes an input's effect: planted effects, real sets with a reference, and simulations."""

import argparse
import json
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

import ancestreg as ar
from benchmarks.report import markdown, publish, share
from tests.known_sets import KnownSet, the_24_sets, the_64_sets

PLANTED_ROWS, FEWEST_PLANTED_ROWS = 2000, 150
# Their references are weak, or they need control series.
LEFT_OUT = ("barium", "prop99", "pinkham", "fertility", "germany", "basque")
NOISES = {"white": 0.0, "persistent": 0.9, "wandering": 1.0}
LAGS = np.arange(2000)


def exponential(time_constant: float, delay: int = 0) -> np.ndarray:
    pole = np.exp(-1 / time_constant)
    return np.where(delay <= LAGS, (1 - pole) * pole ** np.maximum(LAGS - delay, 0), 0)


# Impulse responses, each with the gain 1.
PLANTED = {
    "at once": 1.0 * (LAGS == 0),
    "exponential, after a delay": exponential(7, 3),
    "overshoot": 1.7 * (LAGS == 1) - 0.7 * exponential(2.5, 2),
}
SIMULATED = {
    "at once": PLANTED["at once"],
    "two lags": 0.5 * np.isin(LAGS, (1, 2)),
    "exponential, 5": exponential(5),
    "exponential, 30": exponential(30),
    "overshoot": PLANTED["overshoot"],
    "hump": np.convolve(exponential(3, 1), exponential(3))[: len(LAGS)],
    "quick and slow": 0.6 * exponential(1) + 0.4 * exponential(20),
    "ten equal lags": 0.1 * (LAGS < 10),
}


def drivers_of(data: pd.DataFrame, **arguments: Any) -> ar.Discovery:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    return ar.discover(data, progress=False, **arguments)


def judged(found: ar.Discovery, impulse_response: np.ndarray) -> tuple[bool, bool, float]:
    """Whether the printed size is within 10% of the gain, whether it covers the truth at its horizon, and its width."""
    horizon = found.drivers["horizon"].iloc[0]
    size = found.sizes.set_index("horizon").loc[horizon]
    truth = impulse_response[: horizon + 1].sum()
    return abs(size.estimate - 1) <= 0.1, size.lower <= truth <= size.upper, size.upper - size.lower


def planted_pairs(sets: list[KnownSet]) -> Iterator[tuple[pd.Series, np.ndarray]]:
    """Each set's first outcome, and an input with many values from the next set that has a long enough one."""
    inputs = [
        (place, known.data[name].interpolate(limit_direction="both").to_numpy(float))
        for place, known in enumerate(sets)
        for name in known.inputs[:1]
        if known.data[name].nunique() > 10
    ]
    for place, known in enumerate(sets):
        outcomes = [name for name in known.data if name not in known.inputs]
        noise = known.data[outcomes[0]].iloc[:PLANTED_ROWS]
        others = [values for other, values in sorted(inputs, key=lambda one: one[0] <= place) if other != place]
        long_enough = [values[: len(noise)] for values in others if len(values) >= len(noise)]
        if known.inputs and noise.count() >= FEWEST_PLANTED_ROWS:
            yield noise, next(values for values in long_enough if values.std())


def planted_data(noise: pd.Series, values: np.ndarray, impulse_response: np.ndarray) -> pd.DataFrame:
    """The input is scaled so that the response's changes are as large as the outcome's."""
    response = np.convolve(values - values[0], impulse_response)[: len(values)]
    scale = noise.diff().std() / np.diff(response).std()
    return pd.DataFrame({"input": scale * values, "outcome": noise + scale * response}, noise.index)


def planted(noise: pd.Series, values: np.ndarray, impulse_response: np.ndarray) -> tuple[bool, bool, float]:
    return judged(drivers_of(planted_data(noise, values, impulse_response), inputs="input"), impulse_response)


def planted_table(folder: Path, parallel: Parallel) -> str:
    pairs, rows, everything = list(planted_pairs([*the_24_sets(folder), *the_64_sets(folder)])), [], []
    for title, response in [*PLANTED.items(), ("all", None)]:
        own = everything if response is None else parallel(delayed(planted)(*pair, response) for pair in pairs)
        everything = [*everything, *own]
        is_near, covers, widths = np.array(own, dtype=float).T
        rows.append([title, len(own), share(is_near.mean()), share(covers.mean()), f"{np.nanmedian(widths):.2f}"])
    return markdown(["Response", "Cases", "Within 10% of the gain", "Covers the truth", "Median width"], rows)


def beside_reference(folder: Path, name: str, truth: dict[str, Any]) -> list[Any]:
    """A reference without a number for its horizon is for the long run, and meets the printed size."""
    reference, controls = truth["reference"], truth["controls"]
    data = ar.read_series(folder / "sizes" / f"{name}.csv", quiet=True)
    inputs = [*truth["inputs"], *controls]
    horizon = reference["horizon"] if isinstance(reference["horizon"], int) else None
    found = drivers_of(data[[*inputs, truth["target"]]], inputs=inputs, log=truth["log"] or None, horizon=horizon)
    drivers = found.drivers[found.drivers["cause"] == truth["cause"]]
    if "range" in reference:
        lower, size, upper = drivers.iloc[0][["lower", "size", "upper"]]
    else:
        sizes = found.sizes[found.sizes["cause"] == truth["cause"]].set_index("horizon")
        lower, size, upper = sizes.loc[drivers["horizon"].iloc[0], ["lower", "estimate", "upper"]]
    low, high = reference["interval"] or [reference["estimate"]] * 2
    ratio = (upper - lower) / (high - low) if high > low else np.nan
    ours, theirs = f"{size:.3g} ({lower:.3g} to {upper:.3g})", f"{reference['estimate']:.3g} ({low:.3g} to {high:.3g})"
    return [name, drivers["horizon"].iloc[0], ours, theirs, bool(lower <= high and low <= upper), round(ratio, 2)]


def reference_table(folder: Path, parallel: Parallel) -> str:
    truths = json.loads((folder / "sizes/truth.json").read_text(encoding="utf-8"))
    names = [name for name in truths if name not in LEFT_OUT]
    rows = parallel(delayed(beside_reference)(folder, name, truths[name]) for name in names)
    table = markdown(["Set", "Horizon", "Size", "Reference", "They overlap", "Width over the reference's"], rows)
    n_overlapping, ratio = sum(row[4] for row in rows), np.nanmedian([row[5] for row in rows])
    return (
        f"{table}\n\n{n_overlapping} of {len(rows)} intervals overlap, and the median ratio of widths is {ratio:.2f}."
    )


def simulated(impulse_response: np.ndarray, memory: float, n_rows: int, seed: int) -> bool:
    """The input has the own lag 0.7, and the noise's innovations are as large as the response's changes."""
    rng, n_earlier = np.random.default_rng([seed, n_rows]), 300
    values = lfilter([1], [1, -0.7], rng.normal(size=n_rows + n_earlier))
    response = np.convolve(values, impulse_response)[: len(values)]
    noise = lfilter([1], [1, -memory], rng.normal(size=len(values))) * np.diff(response).std()
    data = pd.DataFrame({"input": values, "outcome": response + noise})[n_earlier:]
    return judged(drivers_of(data, inputs="input"), impulse_response)[1]


def simulated_table(n_runs: int, parallel: Parallel) -> str:
    designs = list(product((300, 2000), NOISES))
    rows = []
    for title, response in SIMULATED.items():
        jobs = [delayed(simulated)(response, NOISES[noise], n, seed) for n, noise in designs for seed in range(n_runs)]
        covers = np.reshape(parallel(jobs), (len(designs), n_runs))
        rows.append([title, *map(share, covers.mean(axis=1)), share(covers.mean())])
    table = markdown(["Response", *(f"{n} rows, {noise}" for n, noise in designs), "All"], rows)
    return f"{table}\n\nEach cell is the coverage over {n_runs} runs."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds known/, more/ and sizes/")
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--only", nargs="+", choices=("planted", "references", "simulated"))
    options, parallel = parser.parse_args(), Parallel(-1)
    tables = {
        "references": lambda: reference_table(options.data, parallel),
        "planted": lambda: planted_table(options.data, parallel),
        "simulated": lambda: simulated_table(options.runs, parallel),
    }
    for name in options.only or tables:
        publish("sizes.md", name, tables[name]())


if __name__ == "__main__":
    main()
