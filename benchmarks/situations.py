#!/usr/bin/env python3
"""Random situations with a known truth, as users meet them, and the score of the default call in each."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ancestreg as ar

LAG = np.arange(30_000)


@dataclass
class Case:
    data: pd.DataFrame
    arguments: dict
    truth: set | np.ndarray | float  # the edges; the step response of y to x; or the mean change in the window
    scale: float  # widths are given in this unit: the gain, or the noise's standard deviation
    choices: dict = field(default_factory=dict)


def pick(rng: np.random.Generator, options: Iterable[Any]) -> Any:
    names = list(options)
    return names[rng.integers(len(names))]


def ar1(rng: np.random.Generator, n: int, memory: float, degrees: int | None = None) -> np.ndarray:
    """With the variance 1."""
    shocks = (
        rng.normal(size=n + 300) if degrees is None else rng.standard_t(degrees, n + 300) * (1 - 2 / degrees) ** 0.5
    )
    return lfilter([(1 - memory**2) ** 0.5], [1, -memory], shocks)[300:]


def blocks(rng: np.random.Generator, n: int, shortest: int, longest: int) -> np.ndarray:
    """The number of the block that each row lies in."""
    return np.repeat(np.arange(n), rng.integers(shortest, longest, n))[:n]


def decay(time_constant: float, delay: int = 0) -> np.ndarray:
    return (delay <= LAG) * (1 - np.exp(-1 / time_constant)) * np.exp(-np.abs(LAG - delay) / time_constant)


NOISES = {
    "white": lambda rng, n: rng.normal(size=n),
    "persistent": lambda rng, n: ar1(rng, n, 0.85),
    "wandering": lambda rng, n: 0.7 * rng.normal(size=n) + np.cumsum(rng.normal(size=n)) * 3 / n**0.5,
    "heavy tails": lambda rng, n: ar1(rng, n, 0.5, degrees=3),
}
INPUTS = {
    "smooth": lambda rng, n: ar1(rng, n, rng.uniform(0.3, 0.9)),
    "rain": lambda rng, n: rng.gamma(0.8, 2, n) * (rng.random(n) < 0.4),
    "on and off": lambda rng, n: blocks(rng, n, 8, 40) % 2 * 2.0,
    "set-points": lambda rng, n: rng.normal(size=n)[blocks(rng, n, 10, 60)],
    "seasonal": lambda rng, n: np.cos(2 * np.pi * np.arange(n) / 365.25) + 0.6 * ar1(rng, n, 0.7),
}
RESPONSES = {
    "at once": lambda rng: 1.0 * (rng.integers(3) == LAG),
    "gradual": lambda rng: decay(rng.uniform(2, 10), rng.integers(5)),
    "hump": lambda rng: lfilter([0.25], [1, -0.75], decay(rng.uniform(2, 5))),
    "overshoot": lambda rng: 1.6 * (LAG == 0) - 0.6 * decay(rng.uniform(2, 6), 1),
    "quick and slow": lambda rng: 0.5 * decay(1) + 0.5 * decay(rng.uniform(12, 30)),
    "swinging": lambda rng: swinging(rng.uniform(0.85, 0.93), rng.uniform(0.35, 0.7)),
    "integrating": lambda rng: np.full(len(LAG), 0.05),
    "none": lambda rng: np.zeros(len(LAG)),
}
COMPANIONS = ("none", "a related input", "a related covariate")
SIZE_FLAWS = ("none", "none", "gaps", "spikes in y", "jumps in y")


def swinging(damping: float, angle: float) -> np.ndarray:
    denominator = [1, -2 * damping * np.cos(angle), damping**2]
    return lfilter([0, sum(denominator)], denominator, 1.0 * (LAG == 0))


SHOCKS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "Laplace": lambda rng, shape: rng.laplace(size=shape) / 2**0.5,
    "t(5)": lambda rng, shape: rng.standard_t(5, shape) * 0.6**0.5,
}
EDGE_FLAWS = (
    *["none"] * 3,
    *("a shared trend", "a shared season", "a shared shift", "a shared volatility", "holidays"),
    *("codes", "a wild value", "a frozen stretch", "interpolation"),
    *("units with a shared shock", "units with own trends"),
)
CALLS = ("discover", "ancestor_regression", "causal_effects")


def edge_case(seed: int) -> Case:
    """x causes y after one step, or nothing causes anything. z is always unrelated."""
    rng = np.random.default_rng([3, seed])
    choices = {
        "call": pick(rng, CALLS),
        "rows": pick(rng, (360, 600, 1500)),
        "shocks": pick(rng, SHOCKS),
        "flaw": pick(rng, EDGE_FLAWS),
        "has an edge": pick(rng, (False, True)),
    }
    n, flaw, arguments = choices["rows"], choices["flaw"], {}
    rows, shocks = np.arange(n), SHOCKS[choices["shocks"]](rng, (n, 3))
    if flaw == "a shared volatility":
        shocks *= np.exp(0.5 * ar1(rng, n, 0.9))[:, None]
    memory = rng.uniform(0.3, 0.6)
    x, y, z = lfilter([1], [1, -memory], shocks, axis=0).T
    y = y + choices["has an edge"] * lfilter([0, 0.6], [1, -memory], x)
    data = pd.DataFrame({"x": 20 + x, "y": 50 + y, "z": 10 + z}, pd.date_range("2019-03-04", periods=n, name="day"))
    some_rows = rng.choice(np.arange(10, n - 20, 12), n // 50, replace=False)

    def add_to_both(values: np.ndarray, delay: int = 0) -> None:
        data["x"] += values
        data["y"] += np.roll(values, delay)

    if flaw == "a shared trend":
        add_to_both(rng.uniform(6, 20) * rows / n)
    elif flaw == "a shared season":
        add_to_both(rng.uniform(2, 5) * (rows % 7 > 4), delay=1)
    elif flaw == "a shared shift":
        add_to_both(rng.uniform(4, 8) * (rows > n * rng.uniform(0.3, 0.7)))
    elif flaw == "holidays":
        data["z"] += 8 * np.isin(rows, some_rows)
        data["y"] += 8 * np.isin(rows, some_rows + 1)
    elif flaw == "codes":
        for first in some_rows[:4]:
            data.iloc[first : first + 3, 2] = data.iloc[first + 1 : first + 4, 0] = pick(rng, (-999, -9999, 9999))
    elif flaw == "a wild value":
        data.iloc[some_rows[0], rng.integers(2)] *= pick(rng, (10, 100))
    elif flaw == "a frozen stretch":
        data.iloc[n // 3 : n // 2] = data.iloc[n // 3].to_numpy()
    elif flaw == "interpolation":
        is_lost = np.isin(rows, some_rows[:, None] + np.arange(rng.integers(5, 11)))
        data["y"] = data.y.mask(is_lost).interpolate()
    elif flaw.startswith("units"):
        unit, time = np.divmod(rows, 30)
        if flaw == "units with a shared shock":
            common = 1.5 * ar1(rng, 31, 0.6)
            data["z"] += common[time + 1]
            data["y"] += common[time]
        else:
            add_to_both(rng.normal(0, 0.15, n)[unit] * time)
        data, arguments = data.reset_index(drop=True).assign(unit=unit, t=time), {"groups": "unit", "time": "t"}
    return Case(data, arguments, {("x", "y")} if choices["has an edge"] else set(), 1, choices)


def responding(response: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The input has rested at its mean before the data."""
    return np.convolve(values - values.mean(), response[: len(values)])[: len(values)]


def size_case(seed: int) -> Case:
    rng = np.random.default_rng([1, seed])
    choices = {
        "rows": pick(rng, (200, 200, 730, 730, 2000)),
        "input": pick(rng, INPUTS),
        "response": pick(rng, RESPONSES),
        "noise": pick(rng, NOISES),
        "noise level": pick(rng, (0.1, 0.4, 1)),
        "companion": pick(rng, COMPANIONS),
        "flaw": pick(rng, SIZE_FLAWS),
    }
    n, level, arguments = choices["rows"], choices["noise level"], {"inputs": ["x"]}
    x, response = INPUTS[choices["input"]](rng, n), RESPONSES[choices["response"]](rng)
    data = pd.DataFrame({"x": x, "y": 50 + responding(response, x)}, pd.date_range("2019-03-04", periods=n, name="day"))
    data["y"] += level * NOISES[choices["noise"]](rng, n)
    if choices["companion"] != "none":
        data["w"] = 0.7 * x / x.std() + 0.7 * ar1(rng, n, 0.6)
        data["y"] += 1.5 * responding(decay(rng.uniform(1, 12), rng.integers(4)), data.w.to_numpy())
        arguments |= {"inputs": ["x", "w"]} if choices["companion"] == "a related input" else {"covariates": "w"}
    if choices["flaw"] == "gaps":
        data = data.mask(rng.random(data.shape) < 0.03)
    if choices["flaw"] == "spikes in y":
        data["y"] += 12 * level * rng.choice([-1, 1], n) * (rng.random(n) < 0.01)
    if choices["flaw"] == "jumps in y":
        data["y"] += 10 * level * sum(rng.choice([-1, 1]) * (np.arange(n) > row) for row in rng.integers(n, size=2))
    return Case(data, arguments, response.cumsum(), 1, choices)


# The frequency, the rows of a year, the normal rows, and the lengths of the window.
CLOCKS = {
    "4 years of months": ("MS", 12, 48, (1, 6, 12)),
    "2 years of weeks": ("W", 52.18, 104, (4, 13, 26)),
    "1 year of days": ("D", 365.25, 365, (14, 90, 365)),
    "3 years of days": ("D", 365.25, 1096, (7, 30, 365)),
}
SEASONS = ("none", "smooth", "the window's month")
HELPS = ("none", "temperature", "a rare promotion", "1 control", "4 controls", "16 controls")
CHANGE_FLAWS = ("none", "none", "odd last rows", "an odd stretch", "the first helper fails")


def change_case(seed: int) -> Case:
    rng = np.random.default_rng([2, seed])
    choices = {
        "clock": pick(rng, CLOCKS),
        "window": pick(rng, ("short", "middle", "long")),
        "noise": pick(rng, NOISES),
        "season": pick(rng, SEASONS),
        "help": pick(rng, HELPS),
        "flaw": pick(rng, CHANGE_FLAWS),
    }
    frequency, year, n_normal, lengths = CLOCKS[choices["clock"]]
    n = n_normal + lengths[("short", "middle", "long").index(choices["window"])]
    times = pd.date_range(pd.Timestamp("2018") + pd.DateOffset(months=int(rng.integers(12))), periods=n, freq=frequency)
    in_window, phase = np.arange(n) >= n_normal, 2 * np.pi * times.day_of_year.to_numpy() / 365.25
    if n_normal < 2 * year - 1:  # one year cannot show a season
        choices["season"] = "none"
    season = {
        "none": 0,
        "smooth": 5 * np.sin(phase),
        "the window's month": 8.0 * (times.month == times[n_normal].month),
    }
    shared = 100 + season[choices["season"]] + np.zeros(n)
    data, arguments = pd.DataFrame(index=times.rename("time")), {"start": times[n_normal], "targets": "y"}
    own = NOISES[choices["noise"]](rng, n)

    if choices["help"] == "temperature":
        data["helper"] = 13 - 9 * np.cos(phase) + 3 * ar1(rng, n, 0.7) - rng.uniform(0, 3) * in_window
        own += 1.2 * np.maximum(14 - data.helper, 0) + 2 * np.maximum(data.helper - 19, 0)
        arguments["inputs"] = "helper"
    elif choices["help"] == "a rare promotion":
        was_on = (blocks(rng, n, 2, max(n_normal // 25, 4)) % 4 == 1) & (np.arange(n) < 0.55 * n_normal)
        data["helper"] = 1.0 * (was_on | (in_window & (np.arange(n) < n_normal + 7)))
        own += 10 * data.helper
        arguments["inputs"] = "helper"
    elif choices["help"] != "none":
        # All places rise and fall by the same per cent, and the controls are of another size than the target.
        shared = shared + 3 * ar1(rng, n, 0.8) + rng.uniform(-8, 8) * in_window
        size = pick(rng, (0.2, 1, 5))
        arguments["controls"] = ["helper", *(f"c{place}" for place in range(1, int(choices["help"].split()[0])))]
        for name in arguments["controls"]:
            data[name] = size * rng.uniform(0.6, 1.5) * (shared + rng.normal(0, 0.7, n))

    change = pick(rng, (0, 0, 5, -10))
    data["y"] = shared + own + change * in_window
    odd = rng.choice([-15, 15])
    if choices["flaw"] == "odd last rows":
        data.loc[times[n_normal - rng.integers(1, 2 + n_normal // 20) : n_normal], "y"] += odd
    if choices["flaw"] == "an odd stretch":
        first = rng.integers(n_normal // 10, 3 * n_normal // 4)
        data.loc[times[first : first + 1 + n_normal // 25], "y"] += odd
    if choices["flaw"] == "the first helper fails" and len(arguments.get("controls", ())) > 1:
        data.loc[in_window, "helper"] *= pick(rng, (0.7, 1.3, np.nan))
    elif choices["flaw"] == "the first helper fails":
        choices["flaw"] = "none"
    return Case(data, arguments, change, 1, choices)


def outcome(call: Callable[..., Any], case: Case, *positional: int) -> tuple[Any, bool]:
    """The result, or None if it is refused; and whether it warned."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            found = call(case.data, *positional, progress=False, **case.arguments)
        except ar.DataError:
            return None, True
    return found, any(issubclass(one.category, ar.AssumptionWarning) for one in raised)


def edge_score(case: Case) -> dict[str, Any]:
    """A case is wrong if it has a false edge. "found" is for the true one."""
    call = case.choices["call"]
    found, warns = outcome(getattr(ar, call), case, *([] if call == "discover" else [1]))
    if found is None:
        return {"withheld": True, "wrong": False, "warns": True}
    if call == "discover":
        edges = found.edges.query("evidence != 'weak'")
    elif call == "ancestor_regression":
        edges = found.summary_graph().edges
    else:
        edges = found.totals.query("adjusted_p_value < 0.05")
    claimed = set(zip(edges.cause, edges.effect, strict=True))
    return {
        "withheld": False,
        "wrong": bool(claimed - case.truth),
        "warns": warns,
        "found": case.truth <= claimed if case.truth else np.nan,
    }


def size_score(case: Case) -> dict[str, Any]:
    """A size must hold the truth at its horizon. One that is called final must also come within 10% of the gain.

    "final" is for the responses that do settle.
    """
    found, warns = outcome(ar.discover, case)
    rows = None if found is None else found.drivers.query("cause == 'x' and effect == 'y'")
    if rows is None or rows["size"].isna().all():
        return {"withheld": True, "wrong": False, "warns": warns}
    truth, gain = case.truth[rows.horizon.to_numpy(int)], case.truth[-1]
    covers = ((rows.lower <= truth) & (truth <= rows.upper)).all()
    is_falsely_final = (rows.is_final & ((rows.upper < 0.9 * gain) | (rows.lower > 1.1 * gain))).any()
    return {
        "withheld": False,
        "wrong": not covers or is_falsely_final,
        "warns": warns,
        "covers": covers,
        "falsely final": is_falsely_final,
        "final": np.nan if case.choices["response"] in ("none", "integrating") else rows.is_final.all(),
        "contradicts": ((rows.evidence == "none") & (rows.lower * rows.upper > 0)).any(),
        "width": float(((rows.upper - rows.lower) / np.maximum(truth, case.scale)).max()),
    }


def change_score(case: Case) -> dict[str, Any]:
    found, warns = outcome(ar.what_changed, case)
    if found is None or np.isnan(found.sizes.change.iloc[0]):
        return {"withheld": True, "wrong": False, "warns": warns}
    row = found.sizes.iloc[0]
    return {
        "withheld": False,
        "wrong": not row.lower <= case.truth <= row.upper,
        "warns": warns,
        "found": (row.lower * case.truth > 0 and row.upper * case.truth > 0) if case.truth else np.nan,
        "width": (row.upper - row.lower) / case.scale,
    }


KINDS = {"edges": (edge_case, edge_score), "sizes": (size_case, size_score), "changes": (change_case, change_score)}


def scores(kind: str, seeds: Sequence[int]) -> pd.DataFrame:
    draw, score = KINDS[kind]
    cases = (draw(seed) for seed in seeds)
    return pd.DataFrame([case.choices | score(case) for case in cases], pd.Index(seeds, name="seed"))


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """The share of each outcome and the median width: in all, and for each choice."""
    first = list(table).index("withheld")
    figures = table.iloc[:, first:].astype(float)
    how = {name: "median" if name == "width" else "mean" for name in figures}
    parts = {"all": figures.groupby(lambda _: "").agg(how)}
    parts |= {name: figures.groupby(table[name].astype(str)).agg(how) for name in table.columns[:first]}
    return pd.concat(parts).round(2)
