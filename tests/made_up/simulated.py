"""Simulated tables that a release got wrong, with their truth. Each gives the data and the arguments."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.made_up.tables import Case, delayed, memory


def _daily(**columns: np.ndarray) -> pd.DataFrame:
    frame = pd.DataFrame(columns)
    return frame.set_axis(pd.date_range("2019-01-01", periods=len(frame), name="date"))


def curved_input_two_outcomes(seed: int) -> Case:
    """rain above 4 mm feeds two unconnected rivers, b a day later than a."""
    rng, n = np.random.default_rng(seed), 1000
    rain = rng.gamma(0.5, 6, n) * (rng.random(n) < 0.5)
    runoff = 0.8 * np.maximum(rain - 4, 0)
    a, b = memory(runoff + rng.normal(size=n), 0.4), memory(delayed(runoff, 1) + rng.normal(size=n), 0.4)
    return _daily(rain=rain, a=a, b=b), {"inputs": "rain"}


def u_shaped_input_two_outcomes(seed: int) -> Case:
    """a and b both follow x squared on the same day, and are unconnected."""
    rng, n = np.random.default_rng(seed), 1000
    x = memory(rng.normal(size=n), 0.8)
    return _daily(x=x, a=0.4 * x**2 + rng.normal(size=n), b=0.4 * x**2 + rng.normal(size=n)), {"inputs": "x"}


def gaps_in_a_delayed_input(seed: int, share: float = 0.05) -> Case:
    """x -> y after 6 days; z only correlates with x; 5% of x is missing."""
    rng, n = np.random.default_rng(seed), 1500
    x = memory(rng.normal(size=n), 0.5)
    z = x + 0.5 * rng.normal(size=n)
    y = memory(delayed(x, 6) + 0.3 * rng.normal(size=n), 0.5)
    return _daily(x=np.where(rng.random(n) < share, np.nan, x), z=z, y=y), {"inputs": ["x", "z"]}


def every_with_outages(seed: int, n_outages: int = 25) -> Case:
    """Unrelated hourly series with daily seasonality. The logger was off 25 times for 3-13 hours (under 3% of rows)."""
    rng, n = np.random.default_rng(seed), 24 * 300
    times = pd.date_range("2021-01-02", periods=n, freq="h")
    cycle, kept = np.sin(2 * np.pi * (times.hour.values - 8) / 24), np.ones(n, bool)
    for start in rng.integers(0, n, n_outages):
        kept[start : start + rng.integers(3, 14)] = False
    x = 15 + 5 * cycle + memory(0.3 * rng.normal(size=n), 0.8)
    y = 100 + 30 * cycle + memory(2 * rng.normal(size=n), 0.5)
    return pd.DataFrame({"x": x, "y": y}, index=times)[kept], {"inputs": "x", "every": "1D"}


def every_month_with_weekends(seed: int) -> Case:
    """independent daily series with a weekend level; months differ in their share of weekend days."""
    rng, n = np.random.default_rng(seed), 365 * 12
    times = pd.date_range("2005-01-01", periods=n)
    weekend = 60.0 * (times.day_of_week >= 5)
    x, y = 100 + weekend + memory(4 * rng.normal(size=n), 0.3), 100 - weekend + memory(4 * rng.normal(size=n), 0.3)
    return pd.DataFrame({"x": x, "y": y}, index=times), {"inputs": "x", "every": "1MS"}


def input_under_feedback(seed: int) -> Case:
    """valve RAISES level from lag 1, gain +2.5; a controller sets the valve from the same row's level (so the user's
    claim is wrong)."""
    rng, n = np.random.default_rng(seed), 1000
    valve, level, (e, v) = np.zeros(n), np.zeros(n), rng.normal(size=(2, n))
    for t in range(1, n):
        level[t] = 0.8 * level[t - 1] + 0.5 * valve[t - 1] + e[t]
        valve[t] = -0.6 * level[t] + 0.5 * v[t]
    return _daily(valve=valve, level=level), {"inputs": "valve"}


def panel_size_beyond_its_lags(seed: int) -> Case:
    """300 like recordings of 40 rows; size at 12 is 1.644."""
    rng, frames = np.random.default_rng(seed), []
    for i in range(300):
        x = memory(rng.normal(size=70), 0.5)
        y = memory(0.5 * delayed(x, 1) + rng.normal(size=70), 0.7) + rng.normal()
        frames.append(pd.DataFrame({"id": i, "t": np.arange(40), "x": x[30:], "y": y[30:]}))
    return pd.concat(frames, ignore_index=True), {"inputs": "x", "groups": "id", "time": "t"}


def threshold_after_dead_time(seed: int, delay: int = 12) -> Case:
    """slope 0 below x's upper tercile and 2.0 above, after 12 days."""
    rng, n = np.random.default_rng(seed), 1500
    x = memory(rng.normal(size=n), 0.6)
    y = memory(delayed(np.maximum(x - np.quantile(x, 2 / 3), 0), delay) + 0.5 * rng.normal(size=n), 0.5)
    return _daily(x=x, y=y), {"inputs": "x"}


def threshold_that_lasts(seed: int) -> Case:
    """the excess over the upper tercile acts evenly for 21 days; slopes 0, 0, 4.2."""
    rng, n = np.random.default_rng(seed), 1500
    x = memory(rng.normal(size=n), 0.6)
    y = lfilter(np.ones(21) / 5, 1, np.maximum(x - np.quantile(x, 2 / 3), 0)) + 0.5 * rng.normal(size=n)
    return _daily(x=x, y=y), {"inputs": "x"}


def law_delay(seed: int) -> Case:
    """y jumps by 2 (1.7 sd) on the day of the law."""
    rng, n = np.random.default_rng(seed), 600
    law = (np.arange(n) >= 360) * 1.0
    return _daily(law=law, y=2 * law + memory(rng.normal(size=n), 0.5)), {"inputs": "law"}


def like_recordings_said_to_differ(seed: int, own: float = 0.9) -> Case:
    """100 recordings of 30 rows with identical slopes."""
    rng, frames = np.random.default_rng(seed), []
    for i in range(100):
        x = memory(rng.normal(size=80), own)
        y = memory(0.3 * delayed(x, 1) + rng.normal(size=80), own)
        frames.append(pd.DataFrame({"id": i, "t": np.arange(30), "x": x[50:], "y": y[50:]}))
    return pd.concat(frames, ignore_index=True), {"groups": "id", "time": "t"}


def eight_spikes_in_an_input(seed: int) -> Case:
    """a straight gain of 1.0; 8 of 1000 readings of x are 16 sd too high."""
    rng, n = np.random.default_rng(seed), 1000
    x = memory(rng.normal(size=n), 0.6)
    y = memory(0.5 * delayed(x, 1) + rng.normal(size=n), 0.5)
    x[rng.integers(100, 900, 8)] += 20
    return _daily(x=x, y=y), {"inputs": "x"}


def naming_the_input_loses_the_edge(seed: int) -> Case:
    """x -> y after 40 days, 600 rows."""
    rng, n = np.random.default_rng(seed), 700
    x = memory(rng.normal(size=n), 0.6)
    y = memory(0.5 * delayed(x, 40) + rng.normal(size=n), 0.7)
    return _daily(x=x[100:], y=y[100:]), {"inputs": "x"}


def holidays_in_under_two_years(seed: int) -> Case:
    """500 days, no edge; x is high on the eve of 12 holidays, y low on them."""
    rng, n = np.random.default_rng(seed), 500
    holiday = np.isin(np.arange(n), [20, 109, 120, 149, 160, 275, 357, 358, 364, 385, 465, 485]) * 1.0
    return _daily(
        x=memory(rng.normal(size=n), 0.5) + 5 * np.roll(holiday, -1), y=memory(rng.normal(size=n), 0.5) - 6 * holiday
    ), {}


def horizon_beyond_the_rows(seed: int) -> Case:
    x = lfilter([1], [1, -0.5], np.random.default_rng(seed).normal(size=(730, 4)), axis=0)
    x[1:, -1] += 0.5 * x[:-1, 0]
    times = pd.date_range("2000-01-01", periods=730, freq="h")
    return pd.DataFrame(x, columns=list("abcy"), index=times), {"inputs": list("abc"), "horizon": 800}
