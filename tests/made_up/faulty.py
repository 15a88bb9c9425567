"""Tables with an ordinary fault each. A docstring has the truth."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def _ar(rng, n, rho, sd=1.0):
    return lfilter([1], [1, -rho], rng.normal(0, sd, n + 200))[200:]


def _table(n, freq="D", **columns):
    return pd.DataFrame(columns, pd.date_range("2020-01-06", periods=n, freq=freq, name="t"))


def _pair(rng, n=600):
    """x -> y after one step; a lasting rise of x by 1 raises y by 2."""
    x = _ar(rng, n, 0.5)
    return _table(n, x=20 + x, y=50 + lfilter([0, 1], [1, -0.5], x) + _ar(rng, n, 0.5))


def _panel(rng, count, n, make):
    return pd.concat(
        [pd.DataFrame({"unit": f"u{i}", "t": np.arange(n), **make()}) for i in range(count)], ignore_index=True
    )


def _lag(x, k):
    return np.r_[np.zeros(k), x[:-k]]


def _carry(x, a):
    return lfilter([1], [1, -a], x)


def shared_trend(rng):
    """No edge; both series climb."""
    t = np.arange(500)
    return _table(500, x=0.02 * t + _ar(rng, 500, 0.5), y=0.03 * t + _ar(rng, 500, 0.5))


def shared_season(rng):
    """No edge; both follow the year."""
    s = 3 * np.sin(2 * np.pi * np.arange(240) / 12)
    return _table(240, "MS", x=s + _ar(rng, 240, 0.5), y=np.roll(s, 2) + _ar(rng, 240, 0.5))


def shared_shift(rng):
    """No edge; both levels step up once."""
    s = 5.0 * (np.arange(500) >= 250)
    return _table(500, x=s + _ar(rng, 500, 0.5), y=s + _ar(rng, 500, 0.5))


def shared_volatility(rng):
    """x -> y within the step, and nothing else."""
    size = np.exp(_ar(rng, 2000, 0.9, 0.5 * np.sqrt(0.19)))
    x = size * rng.normal(size=2000)
    return _table(2000, x=x, y=0.8 * x + size * rng.normal(size=2000), z=size * rng.normal(size=2000))


def skewed_noise(rng):
    """No edge."""
    return _table(500, **{k: lfilter([1], [1, -0.5], rng.lognormal(size=500)) for k in "wxyz"})


def hidden_common_cause(rng):
    """No edge; a hidden shock without memory moves both."""
    hidden = rng.exponential(size=2000)
    return _table(
        2000,
        x=lfilter([1], [1, -0.5], hidden + 0.5 * rng.uniform(-1.7, 1.7, 2000)),
        y=lfilter([1], [1, -0.5], hidden + rng.uniform(-1.7, 1.7, 2000)),
    )


def short_panel(rng):
    """The own lag of x is 0.6."""

    def make():
        x = _ar(rng, 8, 0.6)
        return {"x": x, "y": 0.8 * x + _ar(rng, 8, 0.6)}

    return _panel(rng, 200, 8, make)


def code_for_missing(rng):
    """x -> y alone, with the gain 2. Six values of x are -999."""
    d = _pair(rng)
    d.iloc[rng.choice(600, 6, replace=False), 0] = -999
    return d


def code_in_both(rng):
    """No edge. Four outages write -999, and reach y a row after x."""
    d = _table(600, x=20 + _ar(rng, 600, 0.5), y=50 + _ar(rng, 600, 0.5))
    for first in rng.choice(590, 4, replace=False):
        d.iloc[first : first + 3, 0] = -999
        d.iloc[first + 1 : first + 4, 1] = -999
    return d


def one_wild_value(rng):
    """x -> y alone, with the gain 2. One x has a slipped decimal point."""
    d = _pair(rng)
    d.iloc[rng.integers(50, 550), 0] *= 10
    return d


def interpolated(rng):
    """x -> y alone, with the gain 2. y is measured every fourth day, and interpolated."""
    d = _pair(rng, 1200)
    d["y"] = d["y"].where(np.arange(1200) % 4 == 0).interpolate()
    return d.iloc[:-3]


def interpolated_gaps(rng):
    """x -> y alone, with the gain 2. Gaps of eight days in x were interpolated."""
    d = _pair(rng, 1200)
    lost = np.zeros(1200, bool)
    for first in rng.choice(np.arange(10, 1180), 40, replace=False):
        lost[first : first + 8] = True
    d["x"] = d["x"].mask(lost).interpolate()
    return d


def frozen_logger(rng):
    """x -> y alone, with the gain 2. A third of the rows repeat one reading."""
    d = _pair(rng)
    d.iloc[200:400] = d.iloc[200].to_numpy()
    return d


def total_column(rng):
    """x -> y, and a rounded total of x and z."""
    d = _pair(rng)
    d["z"] = 10 + _ar(rng, 600, 0.5)
    d["total"] = (d["x"] + d["z"]).round(1)
    return d


def stacked_units(rng):
    """No edge; 20 units with levels of their own stand one below another."""

    def make():
        level = rng.normal(0, 3)
        return {"x": level + _ar(rng, 40, 0.4), "y": level + _ar(rng, 40, 0.4)}

    d = _panel(rng, 20, 40, make)
    return d.assign(unit=d["unit"].str[1:].astype(int)).rename(columns={"unit": "id"}).drop(columns="t")


def panel_shared_shocks(rng):
    """No edge; one shock reaches all units, x before y."""
    common = _ar(rng, 62, 0.7)
    return _panel(rng, 30, 60, lambda: {"x": common[2:] + _ar(rng, 60, 0.4), "y": common[1:-1] + _ar(rng, 60, 0.4)})


def panel_own_trends(rng):
    """No edge; each unit has a line of its own."""

    def make():
        line = rng.normal(0, 0.08) * np.arange(60)
        return {"x": line + _ar(rng, 60, 0.4), "y": line + _ar(rng, 60, 0.4)}

    return _panel(rng, 30, 60, make)


def holidays_in_one_year(rng):
    """No edge; 12 holidays lift x, and y a day later."""
    d = _table(500, x=_ar(rng, 500, 0.4), y=_ar(rng, 500, 0.4))
    days = rng.choice(np.arange(5, 495), 12, replace=False)
    d.iloc[days, 0] += 8
    d.iloc[days + 1, 1] += 8
    return d


def clean_daily_pair(rng):
    """x -> y alone, with the gain 2, and nothing is wrong."""
    return _pair(rng)


def valve_under_feedback(rng):
    """A lasting rise of the valve RAISES the level by 1."""
    n = 1000
    load, level, valve = _ar(rng, n, 0.9), np.zeros(n), np.zeros(n)
    for t in range(1, n):
        level[t] = 0.5 * level[t - 1] + 0.5 * valve[t - 1] + load[t] + 0.1 * rng.normal()
        valve[t] = -0.8 * level[t] + 0.2 * rng.normal()
    return _table(n, valve=valve, level=level)


def evoked_trials(rng):
    """No edge. Every trial has the same response to its stimulus, 8 samples later in the second channel."""
    t = np.arange(120)

    def bump(centre):
        return 6 * np.exp(-0.5 * ((t - centre) / 4) ** 2)

    trials = [
        pd.DataFrame(
            {"trial": i, "t": t, "visual": _ar(rng, 120, 0.6) + bump(30), "frontal": _ar(rng, 120, 0.6) + bump(38)}
        )
        for i in range(60)
    ]
    return pd.concat(trials, ignore_index=True)


def centred_mean(rng):
    """Ads -> orders after one day, with the gain 1.14; nothing causes ads. Orders are a centred mean of 7 days."""
    n = 700
    ads = _ar(rng, n, 0.5)
    orders = pd.Series(_carry(0.8 * _lag(ads, 1) + rng.normal(size=n), 0.3)).rolling(7, center=True).mean()
    return pd.DataFrame({"ads": ads, "orders": orders.values}, pd.date_range("2021-01-01", periods=n)).dropna()


def shares_of_a_whole(rng):
    """Five independent abundances, divided by their sum. No edge, or a warning that shares make false ones."""
    n = 500
    logs = [
        2 + 0.6 * _ar(rng, n, 0.9),
        1 + 0.4 * _ar(rng, n, 0.2),
        1 + 0.4 * _ar(rng, n, 0.5),
        0.3 * _ar(rng, n, 0.7),
        0.3 * _ar(rng, n, 0.1),
    ]
    amounts = np.exp(np.column_stack(logs))
    return pd.DataFrame(amounts / amounts.sum(axis=1, keepdims=True), columns=list("ABCDE"))


def band_passed(rng):
    """Five independent series, cut to 0.01-0.08 Hz in the Fourier domain at a step of 2 s. No edge, or a warning
    that names the filter.
    """
    n = 300
    spectrum = np.fft.rfft(np.column_stack([_ar(rng, n, 0.5) for _ in range(5)]), axis=0)
    hertz = np.fft.rfftfreq(n, 2)
    spectrum[(hertz < 0.01) | (hertz > 0.08)] = 0
    return pd.DataFrame(np.fft.irfft(spectrum, n, axis=0).round(4), columns=list("abcde"))
