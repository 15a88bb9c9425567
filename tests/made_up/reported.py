"""Made-up tables after what users of other tools report, with their truth."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def _noise(rng: np.random.Generator, n_rows: int, own_lag: float, spread: float = 1.0) -> np.ndarray:
    return lfilter([1], [1, -own_lag], rng.normal(0, spread, n_rows + 200))[200:]


def _days(n_rows: int, start: str = "2021-01-04") -> pd.DatetimeIndex:
    return pd.date_range(start, periods=n_rows, name="date")


def effect_before_event(seed: int = 1) -> pd.DataFrame:
    """Tickets rise by 10, 20 and 30 on the three days before an event. Nothing ever lowers them."""
    rng = np.random.default_rng(seed)
    n = 730
    p = (rng.random(n + 3) < 0.03) * 1.0
    e = lfilter([10, 20, 30], [1], p)[3:]
    return pd.DataFrame({"event": p[:n], "tickets": 200 + e + _noise(rng, n, 0.3, 4)}, _days(n))


def promotion_only_moves_sales(seed: int = 1) -> pd.DataFrame:
    """-8 on the two days before, +40 on the day, -8 on the three days after: the net effect is 0."""
    rng = np.random.default_rng(seed)
    n = 730
    p = (rng.random(n + 2) < 0.04) * 1.0
    e = lfilter([-8, -8, 40, -8, -8, -8], [1], p)[2:]
    return pd.DataFrame({"promo": p[:n], "sales": 200 + e + _noise(rng, n, 0.3, 4)}, _days(n))


def valve_under_control(seed: int = 1) -> pd.DataFrame:
    """Opening the valve RAISES the level by 2, from 3 steps later. The valve follows the level, so it is no input,
    and a failed check should say so."""
    rng = np.random.default_rng(seed)
    n = 2000
    dist, x, u, y, total = _noise(rng, n, 0.95, 0.15), np.zeros(n), np.zeros(n), np.full(n, 50.0), 0.0
    for t in range(3, n):
        x[t] = 0.8 * x[t - 1] + 0.4 * u[t - 3]
        y[t] = 50 + x[t] + dist[t] + rng.normal(0, 0.05)
        total += 50 - y[t]
        u[t] = 0.2 * (50 - y[t]) + 0.04 * total + rng.normal(0, 0.02)
    return pd.DataFrame({"valve": u.round(3), "level": y.round(3)})


def slope_changes(seed: int = 1) -> pd.DataFrame:
    """From day 200 on, y grows 0.1 a day faster, and ends 10 noise deviations above its old line."""
    rng = np.random.default_rng(seed)
    t = np.arange(300)
    y = 50 + 0.05 * t + 0.1 * np.maximum(t - 200, 0) + rng.normal(0, 1, 300)
    return pd.DataFrame({"on": (t >= 200) * 1.0, "y": y}, _days(300))


def heat_above_threshold(seed: int = 1) -> pd.DataFrame:
    """Above 24 degrees, each degree adds about 1.6 deaths over lags 0 to 2, most of it on the same day. From 5 to 24
    there is no effect. Below 5, each degree less adds 0.8 over lags 2 to 14."""
    rng = np.random.default_rng(seed)
    n = 3650
    temp = 12 - 10 * np.cos(2 * np.pi * np.arange(n) / 365.25) + _noise(rng, n, 0.7, 2.5)
    rate = np.log(40) + lfilter([0.02, 0.015, 0.005], [1], np.maximum(temp - 24, 0))
    rate += lfilter(np.r_[0, 0, np.full(13, 0.0015)], [1], np.maximum(5 - temp, 0))
    return pd.DataFrame({"temp": temp, "deaths": rng.poisson(np.exp(rate))}, _days(n, start="2011-01-01"))


def slow_aquifer(seed: int = 1) -> pd.DataFrame:
    """The size is 0.42 after 365 days, and the gain is 0.5."""
    rng = np.random.default_rng(seed)
    n, a = 3650, np.exp(-1 / 200)
    rain = rng.gamma(0.4, 5, n + 1500)
    head = 10 + lfilter([0.5 * (1 - a)], [1, -a], rain - 2)[1500:] + rng.normal(0, 0.02, n)
    return pd.DataFrame({"rain": rain[1500:], "head": head}, _days(n))


def pump_set_in_steps(seed: int = 1) -> pd.DataFrame:
    """The pump is really set every ten days. Nothing was filled in, and the size is right, so no check should fail."""
    rng = np.random.default_rng(seed)
    q = np.repeat(rng.uniform(0, 2, 100), 10)
    level = 50 - 0.1 * np.cumsum(np.r_[1, q[:-1]] - 1) + rng.normal(0, 0.1, 1000)
    return pd.DataFrame({"pump": q, "level": level}, _days(1000))


def campaign_two_months_in_three(seed: int = 1) -> pd.DataFrame:
    """+5 while on. Neither series has weekly seasonality, or one of 8 or 9 days."""
    rng = np.random.default_rng(seed)
    days = _days(730)
    on = (days.month % 3 != 0) * 1.0
    return pd.DataFrame({"on": on, "sales": 100 + 5 * on + _noise(rng, 730, 0.5, 3)}, days)


def simulated_without_noise(seed: int = 1) -> pd.DataFrame:
    """The gains are 2 and -1 for each unit."""
    rng = np.random.default_rng(seed)
    u = np.repeat(rng.choice([-1.0, 1.0], (60, 2)), 10, 0)
    y = lfilter([0, 0.4], [1, -0.8], u[:, 0]) + lfilter([0, 0, -0.2], [1, -0.8], u[:, 1])
    return pd.DataFrame({"u1": u[:, 0], "u2": u[:, 1], "y": y})


def effect_stops_halfway(seed: int = 1) -> pd.DataFrame:
    """2 for each unit in the first half, and 0 in the second."""
    rng = np.random.default_rng(seed)
    n = 400
    ads = rng.gamma(2, 10, n)
    sales = 200 + np.where(np.arange(n) < 200, 2, 0) * np.r_[0, ads[:-1] - 20] + rng.normal(0, 10, n)
    return pd.DataFrame({"ads": ads, "sales": sales}, _days(n))
