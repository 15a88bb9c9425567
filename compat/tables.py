"""A seeded family of ordinary tables. Each has its arguments, and says which series are right and in which order."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

SEED, ROWS = 20261223, 240
NAMES = "min hr mm sec day week mo ss da tag hour minute second period step sample obs frame yr quarter doy".split()
DAYS = pd.date_range("2021-01-01", periods=ROWS)
TIMES: dict[str, dict[str, Any]] = {
    "no time": {},
    "dates": {"Date": DAYS},
    "parts": {"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day},
    "years": {"Year": np.arange(1781, 1781 + ROWS)},
    "counter": {"t": np.arange(ROWS)},
    "panel": {"site": np.repeat(["N", "S", "W"], ROWS // 3), "Date": np.tile(DAYS[: ROWS // 3], 3)},
}


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame
    right: pd.DataFrame  # the series alone, oldest row first
    arguments: dict[str, Any] = field(default_factory=dict)


def third_series(rng: np.random.Generator) -> Iterator[tuple[str, Any]]:
    for name in NAMES:
        yield name, rng.integers(1, 13, ROWS) if rng.random() < 0.5 else rng.normal(20, 5, ROWS).round(1)
    yield "load", np.where(rng.random(ROWS) < 0.04, 100, rng.gamma(2, 4, ROWS).round(1))
    yield "capped", np.minimum(rng.normal(90, 10, ROWS), 100).round(1)
    yield "rate", np.where(rng.random(ROWS) < 0.2, 0.25, rng.normal(4, 0.4, ROWS).round(2))
    yield "price", np.where(rng.random(ROWS) < 0.1, 9.99, rng.normal(15, 0.3, ROWS).round(2))
    yield "dose", rng.choice([0, 10, 20, 500], ROWS, p=[0.3, 0.3, 0.3, 0.1])
    yield "dose_per_day", rng.choice([0, 5, 10], ROWS)
    for name in ("total", "year_to_date", "bytes"):
        yield name, rng.exponential(3e5, ROWS).cumsum().round() + 1.3e9 * (name == "bytes")
    yield "time_left", (5000 - rng.exponential(5, ROWS).cumsum()).round(2)


def tables() -> Iterator[Table]:
    rng = np.random.default_rng(SEED)
    for layout, keys in TIMES.items():
        arguments = {"groups": "site"} if "site" in keys else {}
        noise = rng.uniform(-1.7, 1.7, (ROWS, 2))
        a = lfilter([1], [1, -0.5], noise[:, 0])
        pair = pd.DataFrame({"a": a, "b": noise[:, 1] + 0.6 * np.append(0, a[:-1])}).round(3)
        time = pd.DataFrame(keys, index=pair.index)
        for name, values in third_series(rng):
            right = pair.assign(**{name: values})
            yield Table(f"{layout}, {name}", pd.concat([time, right], axis=1), right, arguments)
        both = pd.concat([time, pair], axis=1)
        yield Table(
            f"{layout}, countdown",
            both.assign(time_to_expiry=np.arange(ROWS, 0, -1)),
            pair,
            arguments | {"columns": ["a", "b"]},
        )
        if keys and not arguments:
            yield Table(f"{layout}, newest first", both[::-1].reset_index(drop=True), pair)
