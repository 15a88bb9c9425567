"""How well `what_changed` does: at placebo dates, on interventions, in simulations and on incidents."""

import argparse
import json
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from joblib import Parallel, delayed
from scipy.signal import lfilter

import ancestreg as ar
from benchmarks.report import markdown, publish, share
from tests.known_sets import the_24_sets, the_64_sets

PLACEBO_ROWS, PLACEBO_SHARE = 360, 0.15
SUITES = ("petshop", "causrca", "tep", "skab")
Interval = tuple[float, float]


def changed(data: pd.DataFrame, **arguments: Any) -> ar.Change:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    return ar.what_changed(data, **arguments)


def placebo_tables(folder: Path) -> Iterator[pd.DataFrame]:
    """The first and the last rows of each set with inputs. The outcome is the last column."""
    for known in (*the_24_sets(folder), *the_64_sets(folder)):
        outcome = next(name for name in known.data if name not in known.inputs)
        data = known.data[[*known.inputs, outcome]]
        parts = [data[:PLACEBO_ROWS], data[-PLACEBO_ROWS:]][: 1 + (len(data) >= 2 * PLACEBO_ROWS)]
        for part in parts if known.inputs else ():
            is_complete = part.notna().all(axis=1)
            if len(part) >= 100 and is_complete.mean() > 0.8 and is_complete[first_row(part) :].any():
                yield from [part] * (part[outcome][: first_row(part)].nunique() > 2)


def first_row(data: pd.DataFrame) -> int:
    return round((1 - PLACEBO_SHARE) * len(data))


def ours(data: pd.DataFrame) -> Interval:
    sizes = changed(data, start=data.index[first_row(data)], inputs=list(data)[:-1], targets=data.columns[-1]).sizes
    return sizes["lower"].item(), sizes["upper"].item()


def newey_west(data: pd.DataFrame) -> Interval:
    warnings.simplefilter("ignore")
    rows = np.arange(len(data))
    design = np.column_stack([rows >= first_row(data), np.ones(len(data)), rows, data.iloc[:, :-1]])
    model = sm.OLS(data.iloc[:, -1].to_numpy(), design, missing="drop")
    low, high = model.fit(cov_type="HAC", cov_kwds={"maxlags": round(4 * (len(data) / 100) ** (2 / 9))}).conf_int()[0]
    return low, high


def causal_impact(data: pd.DataFrame) -> Interval:
    from causalimpact import CausalImpact

    warnings.simplefilter("ignore")
    table = data.interpolate(limit_direction="both").iloc[:, ::-1].reset_index(drop=True)
    table = table.loc[:, table[: first_row(data)].std() > 0]
    table.columns = range(table.shape[1])
    summary = CausalImpact(table, [0, first_row(data) - 1], [first_row(data), len(data) - 1]).summary_data["average"]
    return summary["abs_effect_lower"], summary["abs_effect_upper"]


def placebo_table(folder: Path, parallel: Parallel) -> str:
    """A rise of one standard deviation moves the interval by just that, as the window has no say in the model."""
    tables = list(placebo_tables(folder))
    spreads = np.array([data.iloc[: first_row(data), -1].std() for data in tables])
    methods: dict[str, Callable[[pd.DataFrame], Interval]] = {"`what_changed`": ours, "Newey-West": newey_west}
    methods |= {"pycausalimpact": causal_impact} if find_spec("causalimpact") else {}
    rows = []
    for name, method in methods.items():
        lower, upper = np.array(parallel(delayed(method)(data) for data in tables)).T / spreads
        claimed, half_width = np.mean((lower > 0) | (upper < 0)), np.nanmedian(upper - lower) / 2
        rows.append([name, len(tables), share(claimed), share(np.mean(lower > -1)), f"{half_width:.2f}"])
    titles = ["Method", "Dates", "A change is claimed", "A rise of one standard deviation is found", "Half-width"]
    return markdown(titles, rows)


def intervention(folder: Path, name: str, truth: dict[str, Any]) -> list[Any]:
    """The window is the one that the reference describes, or the first 12 rows of a lasting shift."""
    data, reference = ar.read_series(folder / "sizes" / f"{name}.csv", quiet=True), truth["reference"]
    on = np.flatnonzero(data[truth["cause"]] > 0)
    horizon, first = reference["horizon"], on[0]
    if isinstance(horizon, int):
        window = [first + horizon] * 2
    else:
        window = [first, on[-1]] if horizon.startswith("mean") else [first, min(first + 11, on[-1])]
    inputs = [one for one in truth["inputs"] if one != truth["cause"] and data[one][:first].nunique() > 1]
    names = [*inputs, *truth["controls"], truth["target"]]
    start, end, *normal = data.index[[*window, 0, first - 1]]
    roles = {"inputs": inputs, "controls": truth["controls"], "log": [one for one in truth["log"] if one in names]}
    size = changed(data[names], start=start, end=end, normal=normal, **roles).sizes.iloc[0]
    text = f"{size.change:.3g} ({size.lower:.3g} to {size.upper:.3g})"
    holds, is_clear = size.lower <= reference["estimate"] <= size.upper, size.lower * size.upper > 0
    return [name, text, f"{reference['estimate']:.3g}", bool(holds), bool(is_clear)]


def intervention_table(folder: Path, parallel: Parallel) -> str:
    truths = json.loads((folder / "sizes/truth.json").read_text(encoding="utf-8"))
    dated = [name for name, one in truths.items() if one["type"] == "intervention" and name != "sweden_limit"]
    rows = parallel(delayed(intervention)(folder, name, truths[name]) for name in dated)
    n_holding, n_clear = np.sum([row[3:] for row in rows], axis=0)
    table = markdown(["Set", "Change", "Reference", "It holds the reference", "It excludes zero"], rows)
    return f"{table}\n\nOf {len(rows)} intervals, {n_holding} hold the reference and {n_clear} exclude zero."


NOISES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "autoregressive": lambda shocks: lfilter([1], [1, -0.7], shocks[0]),
    "wandering": lambda shocks: shocks[0] + 0.3 * np.cumsum(shocks[1]),
    "trending": lambda shocks: lfilter([1], [1, -0.5], shocks[0]) + np.linspace(0, 5, shocks.shape[1]),
}


def covers(noise: str, n_normal: int, seed: int) -> bool:
    """The window is a quarter as long as the normal rows, and every other run has an input."""
    shocks = np.random.default_rng([seed, n_normal]).normal(size=(3, n_normal + n_normal // 4))
    data = pd.DataFrame({"x": shocks[2], "y": NOISES[noise](shocks) + shocks[2]})
    size = changed(data if seed % 2 else data[["y"]], start=n_normal, inputs="x" if seed % 2 else None).sizes.iloc[0]
    return bool(size.lower <= 0 <= size.upper)


def simulated_table(n_runs: int, parallel: Parallel) -> str:
    lengths = (40, 300, 3000)
    jobs = [delayed(covers)(*design) for design in product(NOISES, lengths, range(n_runs))]
    coverage = np.reshape(parallel(jobs), (len(NOISES), len(lengths), n_runs)).mean(axis=2)
    rows = [[noise, *(share(one, 3) for one in own)] for noise, own in zip(NOISES, coverage, strict=True)]
    return f"{markdown(['Noise', *(f'{n} normal rows' for n in lengths)], rows)}\n\nEach cell has {n_runs} runs."


def incident(folder: Path, case: dict[str, Any]) -> list[bool]:
    """The window without an incident is the end of the normal rows."""
    data, first = pd.read_parquet(folder / case["file"]).reset_index(drop=True), case["first_row"]
    suspects = changed(data, start=first, end=case["last_row"], time=False).suspects
    normal, window = data[:first].astype(float), data[first : case["last_row"] + 1].astype(float)
    z_scores = ((window - normal.mean()) / normal.std().clip(lower=1e-9)).abs().max()
    calm = changed(data[:first], start=first - min(len(window), first // 5), time=False).suspects
    hits = [name in case["root_causes"] for name in (suspects["series"][0], z_scores.idxmax())]
    return [*hits, suspects["is_unusual"].any(), calm["is_unusual"].any()]


def incident_table(folder: Path, parallel: Parallel) -> str:
    means = {}
    for suite in SUITES:
        cases = json.loads((folder / "incidents" / suite / "cases.json").read_text(encoding="utf-8"))
        means[suite] = np.mean(parallel(delayed(incident)(folder / "incidents" / suite, one) for one in cases), axis=0)
    means["On average"] = np.mean(list(means.values()), axis=0)
    titles = [
        "Suite",
        "The first suspect is right",
        "The greatest z-score is",
        "Unusual",
        "Unusual without an incident",
    ]
    return markdown(titles, [[name, *map(share, own)] for name, own in means.items()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="see benchmarks/results/sets.md")
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--only", nargs="+", choices=("placebos", "interventions", "simulated", "incidents"))
    options, parallel = parser.parse_args(), Parallel(-1)
    tables = {
        "interventions": lambda: intervention_table(options.data, parallel),
        "placebos": lambda: placebo_table(options.data, parallel),
        "simulated": lambda: simulated_table(options.runs, parallel),
        "incidents": lambda: incident_table(options.data, parallel),
    }
    for name in options.only or tables:
        publish("changes.md", name, tables[name]())


if __name__ == "__main__":
    main()
