"""Made-up data on which a structural VAR easily misleads. Each function takes a random generator."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def _recursive(shocks, memory):
    """x moves i by 0.5 within the step."""
    impacts = np.column_stack([shocks[:, 0], 0.5 * shocks[:, 0] + shocks[:, 1]])
    return pd.DataFrame(lfilter([1], [1, -memory], impacts, axis=0), columns=["x", "i"])


def one_crisis_row(rng):
    """x -> i with 0.5. One row of 175 has large shocks in both series, as a quarter of 2020 has."""
    shocks = rng.normal(size=(175, 2))
    shocks[160] = -3, -10
    return _recursive(shocks, 0.6)


def persistent_series(rng):
    """x -> i with 0.5."""
    return _recursive(rng.standard_t(4, (175, 2)), 0.97)


def shares_without_an_order(rng):
    """The shocks of x make 64% of y's forecast error one step ahead. The data cannot tell the direction."""
    shocks = rng.normal(size=(400, 2))
    x, y = lfilter([1], [1, -0.98], shocks[:, 0]), lfilter([1], [1, -0.5], shocks @ [0.8, 0.6])
    return pd.DataFrame({"x": x, "y": y})


def two_way_within_the_step(rng):
    """x moves i by 0.2, and i moves x by 0.3. That is outside the model, and so few rows can hardly show it."""
    impacts = np.linalg.solve([[1, -0.3], [-0.2, 1]], [rng.normal(size=175), rng.standard_t(3, 175)])
    return pd.DataFrame(lfilter([1], [1, -0.6], impacts).T, columns=["x", "i"])


def delay_beyond_the_horizon(rng):
    """B answers from lag 1 on."""
    a, own = rng.normal(size=(2, 400))
    return pd.DataFrame(
        {"a": a, "b": lfilter([1], [1, -0.6], own + lfilter([0, *[0.06] * 5, 0, 0, 0, 0, 0.5], [1], a))}
    )


def many_lags(rng):
    """A Granger-causes b."""
    a, b, c = lfilter([1], [1, -0.5], rng.normal(size=(3, 175)))
    return pd.DataFrame({"a": a, "b": b + lfilter([0, 0.25], [1, -0.5], a), "c": c})


def error_correction(rng):
    """Wholesale -> retail, with the gain 1. Wholesale is a random walk, and retail closes 10% of the gap in each
    step.
    """
    n = 300
    wholesale = np.cumsum(rng.normal(size=n))
    return pd.DataFrame(
        {"wholesale": wholesale, "retail": lfilter([1], [1, -0.9], 0.1 * np.r_[0, wholesale[:-1]] + rng.normal(size=n))}
    )


def twice_integrated(rng):
    """Three independent series that are integrated twice, so a moderate or strong edge in at most 5% of the runs."""
    return pd.DataFrame(rng.normal(size=(250, 3)).cumsum(axis=0).cumsum(axis=0), columns=list("abc"))
