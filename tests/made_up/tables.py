"""Made-up tables that are easy to get wrong.

Each function takes a NumPy generator and returns the data and the arguments of `discover`. Its docstring has the right
outcome.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

Case = tuple[pd.DataFrame, dict[str, Any]]
PANEL = {"groups": "id", "time": "t"}


def memory(noise: np.ndarray, weight: float = 0.5, axis: int = 0) -> np.ndarray:
    return lfilter([1], [1, -weight], noise, axis=axis)


def unrelated(rng: Generator, n_rows: int, n_series: int, weight: float = 0.5) -> np.ndarray:
    return memory(rng.normal(size=(n_rows + 200, n_series)), weight)[-n_rows:]


def delayed(values: np.ndarray, steps: int) -> np.ndarray:
    return np.r_[np.zeros(steps), values[:-steps]]


def table(values: np.ndarray, freq: str = "", start: str = "2019-01-01", tz: str | None = None) -> pd.DataFrame:
    frame = pd.DataFrame(values, columns=list("abcdef")[: values.shape[1]])
    return frame.set_axis(pd.date_range(start, periods=len(frame), freq=freq, tz=tz)) if freq else frame


def a_causes_b(rng: Generator, n_rows: int, delay: int = 1, size: float = 0.7, freq: str = "") -> pd.DataFrame:
    a = unrelated(rng, n_rows, 1)[:, 0]
    b = memory(size * delayed(a, delay) + rng.normal(size=n_rows), 0.4)
    return table(np.column_stack([a, b]), freq)


def long_table(values: np.ndarray) -> pd.DataFrame:
    """From recording x time x series."""
    n_recordings, n_times, n_series = values.shape
    frame = table(values.reshape(-1, n_series))
    return frame.assign(id=np.repeat(np.arange(n_recordings), n_times), t=np.tile(np.arange(n_times), n_recordings))


def panel(rng: Generator, n_recordings: int, n_times: int, own_lag: float, effect: float = 0.0) -> np.ndarray:
    """The shocks of a and b correlate. With `effect`, a causes b one step later."""
    shock = rng.normal(size=(n_recordings, n_times + 100))
    a = memory(shock, own_lag, axis=1)
    b = 0.7 * shock + 0.7 * rng.normal(size=shock.shape)
    b[:, 1:] += effect * a[:, :-1]
    return np.stack([a, b], axis=2)[:, 100:] + rng.normal(size=(n_recordings, 1, 2))


# Panels


def empty_rows_in_a_panel(rng: Generator) -> Case:
    """No edge, as without the empty rows."""
    values = panel(rng, 300, 40, 0.7)
    values[:, 20:] = np.nan
    return long_table(values), PANEL | {"lags": 1}


def many_short_recordings(rng: Generator) -> Case:
    """No edge."""
    return long_table(panel(rng, 2000, 8, 0.9)), PANEL | {"lags": 1}


def four_waves(rng: Generator) -> Case:
    """a -> b, with an interval that narrows as persons are added."""
    return long_table(panel(rng, 5000, 4, 0.5, effect=0.6)), PANEL


def lags_of_a_panel(rng: Generator) -> Case:
    """One lag, and no warning."""
    return long_table(panel(rng, 500, 30, 0.7, effect=0.3)), PANEL


def own_trends(rng: Generator) -> Case:
    """No edge. Each recording has its own slope, which its series share."""
    noise = memory(rng.normal(size=(50, 30, 3)), 0.3, axis=1)
    slopes = 0.2 * rng.normal(size=(50, 1, 1))
    return long_table(noise + slopes * np.arange(30)[:, None]), PANEL


def own_seasons(rng: Generator) -> Case:
    """No edge. The season's amplitude differs between recordings."""
    season = np.sin(2 * np.pi * (np.arange(120)[:, None] - [0, 2, 5]) / 12)
    frame = long_table(memory(rng.normal(size=(20, 120, 3)), axis=1) + rng.uniform(0, 4, (20, 1, 1)) * season)
    return frame.assign(t=pd.date_range("2010", periods=120, freq="MS")[frame.t]), PANEL


def six_beeps(rng: Generator) -> Case:
    """A cycle of 6 beeps, and `seasons=6` takes it out."""
    frame = pd.MultiIndex.from_product([range(20), range(1, 21), range(1, 7)], names=["id", "day", "beep"])
    frame = frame.to_frame(index=False)
    frame["a"] = rng.normal(size=len(frame)) + 3 * (frame.beep == 3)
    frame["b"] = rng.normal(size=len(frame))
    return frame, {"groups": "id", "time": ["day", "beep"]}


# Values, gaps and delays


def one_wild_value(rng: Generator) -> Case:
    """a -> b, or a warning that names the column and the row."""
    frame = a_causes_b(rng, 600) + 20
    frame.loc[311, "a"] = -9999
    return frame, {}


def two_glitches_in_turn(rng: Generator) -> Case:
    """No edge above weak, or a warning that names the rows."""
    frame = table(unrelated(rng, 600, 2))
    frame.loc[250, "a"] = frame.loc[251, "b"] = 300
    return frame, {}


def code_in_most_rows(rng: Generator) -> Case:
    """A warning that names 6999 in c."""
    frame = table(unrelated(rng, 400, 3)).abs()
    frame.loc[rng.random(400) < 0.75, "c"] = 6999
    return frame, {}


def gaps_hide_a_delay(rng: Generator) -> Case:
    """a -> b from 4 days later, or a warning that gaps limited the lags."""
    frame = a_causes_b(rng, 1000, delay=4, size=1, freq="D")
    frame[list("cdef")] = unrelated(rng, 1000, 4)
    return frame.mask(rng.random(frame.shape) < 0.05), {}


def delay_beyond_the_search(rng: Generator) -> Case:
    """a -> b from 30 steps later, or a warning with the `max_lags` that finds it."""
    return a_causes_b(rng, 2000, delay=30), {}


def delay_of_15(rng: Generator) -> Case:
    """`lag` is 15."""
    return a_causes_b(rng, 300, delay=15, size=0.8), {}


def short_horizon(rng: Generator) -> Case:
    """`lag` is 5, whatever the horizon."""
    return a_causes_b(rng, 1000, delay=5, size=1, freq="D"), {"horizon": 2}


def delay_with_linked_shocks(rng: Generator) -> Case:
    """`lag` is 1."""
    shocks = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 3000)
    a = lfilter([1], [1, -0.4, -0.2], shocks[:, 0])
    b = lfilter([1], [1, -0.3, -0.15], 0.15 * delayed(a, 1) + shocks[:, 1])
    return table(np.column_stack([a, b])), {}


def shares_beside_a_setting(rng: Generator) -> Case:
    """The check `collinearity` fails, as the shares add up to 100."""
    frame = table(unrelated(rng, 1500, 3) * [3, 2, 1] + [20, 10, 8])
    frame = frame.assign(idle=100 - frame.sum(axis=1)).round(2)
    return frame.assign(load=np.r_[rng.choice([1, 2, 5], 1300), np.full(200, 1000)]), {}


def values_freeze(rng: Generator) -> Case:
    """Findings, or a message that names the frozen stretch. The message must not blame one innocent column."""
    frame = pd.DataFrame(unrelated(rng, 960, 27)).add_prefix("tag")
    frame.iloc[280:] = frame.iloc[279].to_numpy()
    return frame, {}


# The calendar and trends. None of these has a true edge.


def growing_season(rng: Generator) -> Case:
    """No edge, or a warning that advises `log`."""
    time = np.arange(240)[:, None]
    season = 0.2 * np.sin(2 * np.pi * time / 12 + rng.uniform(0, 6, 4))
    return table(100 * np.exp(0.008 * time + season + 0.03 * unrelated(rng, 240, 4)), "MS", "2000"), {}


def peak(hours: Any, at: Any) -> np.ndarray:
    return 5 * np.exp(-((np.asarray(hours) - at) ** 2) / 3)


def weekday_profile(rng: Generator) -> Case:
    """No edge."""
    frame = table(unrelated(rng, 24 * 7 * 12, 3, 0.6), "h")
    is_workday = frame.index.day_of_week < 5
    frame["a"] += is_workday * peak(frame.index.hour, 8)
    frame["b"] += is_workday * peak(frame.index.hour, 10)
    return frame, {}


def utc_stamps(rng: Generator) -> Case:
    """No edge. The profile follows local time across a change of the clock."""
    frame = table(unrelated(rng, 24 * 200, 3, 0.6), "h", "2021-01-01", "Europe/Berlin")
    frame["a"] += peak(frame.index.hour, 8)
    frame["b"] += peak(frame.index.hour, 9)
    return frame.tz_convert("UTC"), {}


def day_of_the_month(rng: Generator) -> Case:
    """No edge."""
    frame = table(unrelated(rng, 1095, 3, 0.4), "D")
    frame.loc[frame.index.day == 1, "a"] += 5
    frame.loc[frame.index.day == 2, "b"] += 5
    return frame, {}


def holiday_eve(rng: Generator) -> Case:
    """No edge."""
    frame = table(unrelated(rng, 1461, 3), "D")
    is_holiday = frame.index.strftime("%m%d").isin(["1225", "0101", "0704", "0501"])
    frame.loc[np.roll(is_holiday, -1), "a"] += 6
    frame.loc[is_holiday, "b"] -= 6
    return frame, {}


def curved_trends(rng: Generator) -> Case:
    """No edge."""
    time = np.arange(400)[:, None] - rng.uniform(150, 250, 4)
    return table(50 / (1 + np.exp(-time / 40)) + unrelated(rng, 400, 4, 0.3)), {}


def under_a_year(rng: Generator) -> Case:
    """No edge."""
    season = 5 * np.sin(2 * np.pi * np.arange(300)[:, None] / 365 + rng.uniform(0, 6, 4))
    return table(unrelated(rng, 300, 4) + season, "D"), {}


# Inputs


def input_with_shared_volatility(rng: Generator) -> Case:
    """A false edge in at most 8%."""
    volatility = np.exp(memory(0.25 * rng.normal(size=(1000, 1)), 0.95))
    return table(volatility * rng.normal(size=(1000, 3))), {"inputs": "a"}


def one_input_causes_another(rng: Generator) -> Case:
    """A note that a predicts b, though both are inputs."""
    return a_causes_b(rng, 1000).assign(c=rng.normal(size=1000)), {"inputs": ["a", "b"]}


def periodic_input(rng: Generator) -> Case:
    """a -> b, with a gain of 10."""
    valve = np.arange(600) // 20 % 2
    level = memory(5 * delayed(valve, 1) + rng.normal(size=600))
    return table(np.column_stack([valve, level, unrelated(rng, 600, 1)])), {"inputs": "a"}


def curved_effect(rng: Generator) -> Case:
    """a -> b, marked as curved, and falling for low a."""
    a = unrelated(rng, 1500, 1)[:, 0]
    return table(np.column_stack([a, delayed(a, 1) ** 2 + rng.normal(size=1500)])), {"inputs": "a"}
