"""Made-up data in which a change is easily mistaken. Each function takes a random generator."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.made_up.inputs import _ar, _days, ar1, table


def pooled_controls(rng):
    """0. A large shop and 8 small ones all fall by 14%."""
    n = 48
    f = ar1(rng, n, 0.8, 0.03) - 0.15 * (np.arange(n) >= 36)
    shops = {f"c{i}": rng.uniform(20, 60) * np.exp(f + rng.normal(0, 0.01, n)) for i in range(8)}
    return table(n, "MS", **shops, y=500 * np.exp(f + rng.normal(0, 0.01, n)))


def one_control_breaks(rng):
    """0. One control of five falls by 10 (20 noise sd) against the other four, which no check sees."""
    n = 400
    c = ar1(rng, n, 0.9, 2)
    cs = {f"c{i}": c + rng.normal(0, 0.5, n) - 10 * (i == 0) * (np.arange(n) >= 340) for i in range(5)}
    return table(n, **cs, y=c + rng.normal(0, 0.5, n))


def control_out_of_range(rng):
    """0. Both jump by 5. The noisy control's slope is below 1, and "input range" does not look at it."""
    c = ar1(rng, 400, 0.5) + 5 * (np.arange(400) >= 340)
    return table(400, c=c + rng.normal(0, 0.7, 400), y=c + rng.normal(0, 0.7, 400))


def dip_before_start(rng):
    """0. Flat data, and the three days before the start are 15 lower."""
    y = 100 + rng.normal(0, 1, 400)
    y[337:340] -= 15
    return table(400, y=y)


def december_daily(rng):
    """0. Every December is 20 higher, and three are among the normal rows."""
    d = table(1456, y=100 + ar1(rng, 1456, 0.5, 2))
    d["y"] += 20 * (d.index.month == 12)
    return d


def december_monthly(rng):
    """0."""
    d = pd.DataFrame({"y": 100 + ar1(rng, 48, 0.5, 2)}, pd.date_range("2020-01-01", periods=48, freq="MS"))
    d["y"] += 20 * (d.index.month == 12)
    return d


def growth_levels_off(rng):
    """0."""
    return table(400, y=100 * (1 - np.exp(-np.arange(400) / 150)) + rng.normal(0, 2, 400))


def zeros_in_a_control(rng):
    """The change is 0. Three of the control's 30 values in the window are 0, where it is about 100."""
    n = 210
    f = _ar(rng, n, 0.9, 4)
    other = 100 + f + rng.normal(0, 1.5, n)
    other[185:188] = 0
    return pd.DataFrame({"sales": 200 + 2 * f + rng.normal(0, 3, n), "other": other}, _days(n))


def larger_than_its_controls(rng):
    """The change is 0. The city is ten times a town, and all 13 series rise by the same 10% in the window."""
    n = 72
    f = 1 + _ar(rng, n, 0.8, 0.015) + 0.1 * (np.arange(n) >= 60)
    towns = {f"town{i}": s * (f + rng.normal(0, 0.01, n)) for i, s in enumerate(rng.uniform(50, 150, 12))}
    return pd.DataFrame({"city": 1000 * (f + rng.normal(0, 0.01, n)), **towns}, _days(n, "W"))


def controls_without_their_zeros(rng):
    """The change is 30 a day, and 900 in all. The target has no gap. Small places have no row on days without a
    sale.
    """
    n = 200
    f = np.exp(_ar(rng, n, 0.9, 0.05))
    geos = pd.DataFrame(
        {f"geo{i}": rng.poisson(m * f) for i, m in enumerate([60, 40, 30, 20, 10, 5, 3, 2, 1, 1])}, _days(n)
    )
    return geos.where(geos > 0).assign(sales=rng.poisson(80 * f) + 30.0 * (np.arange(n) >= 170))


def shutdown_before_the_retrofit(rng):
    """The change is -20. The building was shut for the last 21 normal days (-120), and a check should name them."""
    t = np.arange(545)
    temp = 11 - 8 * np.cos(2 * np.pi * (t - 15) / 365.25) + _ar(rng, 545, 0.7, 2)
    kwh = 200 + 5 * np.maximum(15 - temp, 0) + rng.normal(0, 6, 545) - 120 * ((t >= 344) & (t < 365)) - 20 * (t >= 365)
    return pd.DataFrame({"temp": temp, "kwh": kwh}, _days(545))


def promotion_of_long_ago(rng):
    """0. The promotion adds 20, and was last on 480 days before the window."""
    promo = np.zeros(1100)
    for first in (50, 150, 260, 380, 500, 610, 1093):
        promo[first : first + 7] = 1
    return table(1100, promo=promo, sales=100 + 20 * promo + rng.normal(size=1100))


def covariate_hides_a_delay(rng):
    """0."""
    c, x = rng.normal(size=(2, 360))
    x[330:] += 1
    return pd.DataFrame({"x": x, "c": c, "y": np.roll(x, 6) + 30 * c + 0.2 * rng.normal(size=360)})


def colder_winter(rng):
    """0. An office heats below 15.5 and cools above 22, and the third winter is 5 degrees colder."""
    n = 790
    temperature = 18 - 11.5 * np.cos(2 * np.pi * (np.arange(n) - 20) / 365.25) + _ar(rng, n, 0.7, 1.9)
    temperature[731:] -= 5
    is_shut = np.convolve((rng.random(n) < 0.02) * (np.arange(n) < 725), np.ones(4))[:n] > 0
    use = np.where((np.arange(n) % 7 < 5) & ~is_shut, 1, 0.3)
    weather = 325 * np.maximum(15.5 - temperature, 0) + 640 * np.maximum(temperature - 22, 0)
    return table(n, temperature=temperature, kwh=4500 * (0.45 + 0.55 * use) + use * weather + _ar(rng, n, 0.6, 400))


def window_before_the_normal_rows(rng):
    """0."""
    x = rng.normal(size=300)
    return pd.DataFrame({"x": x, "y": lfilter([1], [1, -0.9], x) + 0.3 * rng.normal(size=300)})


def calm_plant(rng):
    """Three tanks fill and drain as ever."""
    n = 6000
    demand, columns = np.where(np.arange(n) % 720 < 360, 26.0, 12.0), {}
    for tank, (pump, low, high) in enumerate([(120, 16, 30), (60, 16, 22), (45, 16, 23)]):
        level, flow, is_on = np.full(n, 20.0), np.zeros(n), False
        for t in range(1, n):
            is_on = level[t - 1] < low or (is_on and level[t - 1] < high)
            flow[t] = 0.8 * flow[t - 1] + 0.2 * pump * is_on
            level[t] = level[t - 1] + (flow[t] - demand[t]) / 1018
        columns |= {f"flow{tank}": flow + rng.normal(0, 0.3, n), f"level{tank}": level + rng.normal(0, 0.05, n)}
    return pd.DataFrame(columns | {"demand": demand + rng.normal(0, 0.3, n)})


def control_missing_in_the_window(rng):
    """Nothing happens."""
    c = _ar(rng, 400, 0.95)
    data = pd.DataFrame({"c": c} | {name: 3 * c + 0.3 * rng.normal(size=400) for name in "abde"})
    data.loc[385:, "c"] = np.nan
    return data


def normal_rows_end_early(rng):
    """Nothing happens."""
    return pd.DataFrame({name: _ar(rng, 800, 0.99) for name in "abcde"})


def total_of_daily_means(rng):
    """10 kWh less in each of 720 hours, so 7,200 in all. Today "in all" is a 24th of that."""
    return table(2880, "h", kwh=100 - 10 * (np.arange(2880) >= 2160) + rng.normal(0, 5, 2880))


def change_with_codes(rng):
    """0. Three values of the window are -999."""
    d = table(400, y=100 + _ar(rng, 400, 0.5))
    d.iloc[340 + rng.choice(60, 3, replace=False), 0] = -999
    return d


def change_with_codes_before(rng):
    """+5. Four normal values are -999."""
    d = table(400, y=100 + _ar(rng, 400, 0.5) + 5 * (np.arange(400) >= 340))
    d.iloc[rng.choice(340, 4, replace=False), 0] = -999
    return d


def change_with_one_wild_value(rng):
    """0. One value of the window has a slipped decimal point."""
    d = table(400, y=100 + _ar(rng, 400, 0.5))
    d.iloc[340 + rng.integers(60), 0] *= 10
    return d


def change_with_frozen_logger(rng):
    """0. The logger repeats one reading from row 345 on."""
    d = table(400, y=100 + 10 * np.sin(2 * np.pi * np.arange(400) / 7) + _ar(rng, 400, 0.5))
    d.iloc[345:, 0] = d.iloc[345, 0]
    return d


def change_in_growth(rng):
    """0. y grows by 3% a month throughout."""
    return table(96, "MS", y=100 * np.exp(0.03 * np.arange(96) + _ar(rng, 96, 0.3, 0.02)))


def change_beyond_input_range(rng):
    """0. Heating stops at 16 degrees, which no normal row reaches."""
    t = np.arange(300)
    temp = np.where(t < 240, 8, 24) + _ar(rng, 300, 0.5, 2)
    return table(300, temp=temp, y=100 + 5 * np.maximum(16 - temp, 0) + _ar(rng, 300, 0.3, 2))


def change_in_half_a_year(rng):
    """0. y follows the year, of which the normal rows show seven months."""
    t = np.arange(270)
    return table(270, y=100 + 20 * np.cos(2 * np.pi * (t - 200) / 365.25) + _ar(rng, 270, 0.5, 2))


def end_in_another_spelling(rng):
    """48 rows and a change of 2.5, as with end="2024-05-25"."""
    times = pd.date_range("2024-04-01", periods=24 * 60, freq="h")
    return pd.DataFrame({"y": rng.normal(size=len(times)) + 5 * (times.normalize() == "2024-05-25")}, times)


def hundreds_of_controls(rng):
    """+1."""
    data = pd.DataFrame(rng.normal(size=(5000, 1)) + rng.normal(size=(5000, 401))).add_prefix("c")
    data = data.rename(columns={"c0": "y"})
    return data.assign(y=data.y + (data.index >= 4800))
