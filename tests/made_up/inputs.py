"""Made-up data in which the size of an input is hard to get right. Each function takes a random generator."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def ar1(rng, n, rho, sd=1.0):
    return lfilter([1], [1, -rho], rng.normal(0, sd * np.sqrt(1 - rho**2), n + 200))[200:]


def table(n, freq="D", **columns):
    return pd.DataFrame(columns, pd.date_range("2020-01-06", periods=n, freq=freq, name="t"))


def _ar(rng, n, p, s=1.0):
    return lfilter([1], [1, -p], rng.normal(0, s, n + 200))[200:]


def _days(n, freq="D", start="2022-01-03"):
    return pd.date_range(start, periods=n, freq=freq, name="date")


def slow_covariate(rng):
    """x has no effect; w drives y slowly, and correlates with x."""
    n = 1000
    w = ar1(rng, n, 0.7)
    x = 0.8 * w + 0.6 * ar1(rng, n, 0.7)
    return table(n, x=x, w=w, y=lfilter([0, 0, 0, 0.3], [1, -0.9], w) + rng.normal(0, 0.5, n))


def slow_covariate_no_edge(rng):
    """0."""
    n = 730
    w = ar1(rng, n, 0.7)
    x = 0.6 * w + 0.8 * ar1(rng, n, 0.5)
    return table(n, x=x, w=w, y=lfilter([0.5], [1, -0.8], w) + rng.normal(0, 0.7, n))


def cumulative_meter(rng):
    """+2 * (horizon + 1), so +802 after 400 days."""
    x = 10 + ar1(rng, 500, 0.7, 3)
    return table(500, x=x, y=(50 + 2 * x + rng.normal(0, 3, 500)).cumsum())


def tank(rng):
    """+0.1 * horizon for the inflow x, and -0.1 * horizon for the outflow z. Neither settles."""
    n = 1000
    x = 5 + np.repeat(rng.normal(size=50), 20)
    z = 5 + ar1(rng, n, 0.8)
    y = 50 + lfilter([0, 0.1], [1, -1], x - z + rng.normal(0, 0.2, n)) + rng.normal(0, 0.1, n)
    return table(n, "min", x=x, z=z, y=y)


def oscillating(rng):
    """0.91."""
    x = ar1(rng, 1000, 0.3)
    y = lfilter([0, 0.3], [1, -2 * 0.93 * np.cos(0.6), 0.93**2], x) + rng.normal(0, 0.3, 1000)
    return table(1000, "s", x=x, y=y)


def timer(rng):
    """0. x is on from 8 to 18 o'clock, and y has a daily cycle of amplitude 3."""
    t = np.arange(720)
    x = ((t % 24 >= 8) & (t % 24 < 18)) * 1.0
    return table(720, "h", x=x, y=3 * np.sin(2 * np.pi * (t - 7) / 24) + ar1(rng, 720, 0.5))


def group_has_own_lag(rng):
    """x has no effect. The group (a promotion, say) raises x, and raises y with a carry-over."""
    n = 700
    on = rng.random(n) < 0.3
    x = rng.normal(size=n) + 2 * on
    return table(n, x=x, g=np.where(on, "b", "a"), y=lfilter([3], [1, -0.7], on * 1.0) + rng.normal(0, 1, n))


def by_straightens_curve(rng):
    """x has no effect; it follows the same hinge in z as y does."""
    n = 730
    z = 12 + ar1(rng, n, 0.7, 6)
    x = rng.normal(size=n) + 0.4 * np.maximum(12 - z, 0)
    return table(n, x=x, z=z, y=4 * np.maximum(12 - z, 0) + rng.normal(0, 2, n))


def spikes_in_input(rng):
    """A straight line, 2.5. Three of 600 readings of x are 12 sd too high."""
    x = ar1(rng, 600, 0.5)
    y = lfilter([0, 1], [1, -0.6], x) + ar1(rng, 600, 0.5)
    x[rng.choice(600, 3)] += 12
    return table(600, x=x, y=y)


def two_floods_lift_a_well(rng):
    """The gain is 0.01. The head also steps up by 1.5 and 1.0, or 50 and 33 noise deviations. With the two dates in
    shifts, 5 of 5 intervals cover the gain.
    """
    t = np.arange(240)
    rain = rng.gamma(0.8, 25, 240)
    head = 10 + lfilter([0.002], [1, -0.8], rain) + 1.5 * (t >= 60) + (t >= 190) + 0.004 * np.clip(t - 60, 0, 130)
    return pd.DataFrame({"rain": rain, "head": head + _ar(rng, 240, 0.5, 0.03)}, _days(240, "MS", "2000"))


def funnel_within_the_week(rng):
    """One more of tv adds 1.3, of which 1.0 goes through search. The print should say that search is held fixed, as
    it does when the link has a lag. With inputs='tv' the size is right.
    """
    n = 156
    tv = rng.gamma(2, 20, n) * (rng.random(n) < 0.5)
    search = 30 + 0.5 * tv + rng.normal(0, 5, n)
    return pd.DataFrame(
        {"tv": tv, "search": search, "sales": 500 + 0.3 * tv + 2 * search + _ar(rng, n, 0.3, 8)}, _days(n, "W")
    )


def covariate_starts_late(rng):
    """The effect is 1.5 throughout. The covariate is known for the last 35 of 104 weeks only."""
    n = 104
    z, tv = _ar(rng, n, 0.5), rng.gamma(2, 20, n)
    sales = 1000 + 1.5 * tv + 20 * z + rng.normal(0, 15, n)
    z[:69] = np.nan
    return pd.DataFrame({"tv": tv, "index": z, "sales": sales}, _days(n, "W"))


def valve_opens_slowly(rng):
    """The flow is 0 when shut and 45.5 at 0.35, so the gain is 130. It opens in 23 steps and shuts in 7."""
    n, row = 6000, 100
    valve, flow = np.zeros((2, n))
    while row < n - 400:
        length = rng.integers(180, 240)
        valve[row : row + length], flow[row + 23 : row + length + 7] = 0.35, 45.5
        row += length + rng.integers(400, 600)
    flow = np.convolve(flow, np.ones(3) / 3)[:n]
    return pd.DataFrame({"valve": valve, "flow": flow + (flow > 0) * rng.normal(0, 0.4, n)})


def slow_well(rng):
    """Evaporation raises the head by 0.002 at once, and then lowers it by 0.3 over some months."""

    def tank_of(values, time_constant):
        return lfilter([1 / time_constant], [1, 1 / time_constant - 1], values)

    n = 5000
    summer = -np.cos(2 * np.pi * (np.arange(n) - 10) / 365.25)
    rain = (rng.random(n) < 0.45) * rng.exponential(4, n)
    evap = np.maximum(0.05, (1.8 + 1.6 * summer) * (1 + 0.3 * rng.normal(size=n)))
    head = tank_of(0.25 * rain * (1 - 0.6 * summer), 25) - 0.3 * tank_of(tank_of(evap, 40), 40) + 0.002 * evap
    return table(n, rain=rain, evap=evap, head=head + tank_of(tank_of(rng.normal(size=n), 3), 60))[500:]


def one_step_test(rng):
    """One step, with the gain 0.25, the dead time 12 and the time constant 40. y rises by 150 times its noise."""
    u = (np.arange(78) >= 7) * 0.39
    y = 0.86 + 0.25 * lfilter([0] * 12 + [1 / 40], [1, -39 / 40], u) + rng.normal(0, 0.0005, 78)
    return pd.DataFrame({"u": u + 0.13, "y": y})


def u_shape_with_given_seasons(rng):
    """The slopes are -350 below 15.5 and +500 above 22 on weekdays, and 40% of that at weekends."""
    n = 731
    temperature = 18 - 11.5 * np.cos(2 * np.pi * (np.arange(n) - 20) / 365.25) + _ar(rng, n, 0.7, 1.9)
    use = np.where(np.arange(n) % 7 < 5, 1, 0.4)
    weather = 350 * np.maximum(15.5 - temperature, 0) + 500 * np.maximum(temperature - 22, 0)
    noise = lfilter([1], [1, -0.6], 400 * rng.standard_t(3, n))
    return table(n, temperature=temperature, kwh=4000 * (0.4 + 0.6 * use) + use * weather + noise)


def one_channel_of_eight(rng):
    """A unit of search brings 50 of sales, with the carry-over 0.6. The other channels do nothing."""
    n, budget = 209, _ar(rng, 209, 0.6)
    names = ["search", *(f"channel{place}" for place in range(7))]
    data = table(n, "7D", **{name: 100 * np.exp(0.25 * budget + 0.2 * _ar(rng, n, 0.6)) for name in names})
    holidays = {f"holiday{week}": (np.arange(n) % 52 == week) * 1.0 for week in (15, 16, 18, 20)}
    sales = 50_000 + 50 * lfilter([0.4], [1, -0.6], data.search - 110) + 30_000 * sum(holidays.values())
    return data.assign(sales=sales + 2200 * rng.standard_t(4, n), **holidays)


def odd_year_in_long_data(rng):
    """The gain is 3 in the sixth year, and 1 in the others."""
    x = rng.normal(size=6 * 8760)
    data = pd.DataFrame({"x": x}, pd.date_range("2018", periods=len(x), freq="h"))
    return data.assign(y=np.where(data.index.year == 2023, 3, 1) * x + rng.normal(size=len(x)))


def dose_with_few_levels(rng):
    """The doses 0 to 4 add 0, 0, 0, 20 and 60 in the next step, so the slopes are 0, 0, +20 and +40. The noise is
    about 9.
    """
    n = 730
    dose = np.where(rng.random(n) < 0.3, rng.integers(1, 5, n), 0)
    return pd.DataFrame(
        {"dose": dose, "response": np.roll(np.array([0, 0, 0, 20, 60])[dose], 1) + 8 * _ar(rng, n, 0.5)}
    )
