"""How often calendars and trends make a false edge, and what their terms cost on clean data."""

import argparse
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ancestreg as ar
from ancestreg.data.adjustments.calendar_terms import is_calendar_term
from benchmarks.report import markdown, publish, share
from tests.made_up import tables
from tests.made_up.tables import peak, table, unrelated

Case = Callable[[np.random.Generator], tuple[pd.DataFrame, dict[str, Any]]]


def with_effects(frame: pd.DataFrame, on_a: Any, on_b: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
    return frame.assign(a=frame["a"] + np.asarray(on_a), b=frame["b"] + np.asarray(on_b)), {}


def quarter_hours_with_a_friday_off(rng: np.random.Generator) -> Any:
    frame = table(unrelated(rng, 96 * 7 * 5, 2, 0.7), "15min", "2022-02-03 07:15")
    hours, works = frame.index.hour + frame.index.minute / 60, ~frame.index.day_of_week.isin([4, 5])
    return with_effects(frame, works * peak(hours, 17), works * peak(hours, 18))


def utc_stamps_from_chicago(rng: np.random.Generator) -> Any:
    frame = table(unrelated(rng, 48 * 70, 2), "30min", "2022-10-01", "America/Chicago")
    hours = frame.index.hour + frame.index.minute / 60
    return with_effects(frame.tz_convert(None), 2 * peak(hours, 18), 2 * peak(hours, 19))


def longer_days(rng: np.random.Generator) -> Any:
    frame = table(unrelated(rng, 24 * 120, 2), "h", "2022-02-01")
    sunrise = np.linspace(8, 5, len(frame))
    return with_effects(frame, peak(frame.index.hour, sunrise), peak(frame.index.hour, sunrise + 2))


def last_working_day(rng: np.random.Generator) -> Any:
    frame = table(unrelated(rng, 800, 3, 0.3), "B", "2015-03-11")
    is_last = frame.index == frame.index + pd.offsets.BMonthEnd(0)
    return with_effects(frame, 5 * is_last, 5 * np.roll(is_last, 1))


def thanksgiving_and_easter(rng: np.random.Generator) -> Any:
    frame = table(unrelated(rng, 365 * 5, 3), "D", "2011-06-01")
    dates = frame.index
    is_thanksgiving = (dates.month == 11) & (dates.day_of_week == 3) & ((dates.day - 1) // 7 == 3)
    is_holiday = is_thanksgiving | dates.isin(pd.date_range(dates[0], dates[-1], freq=pd.offsets.Easter()))
    return with_effects(frame, 8 * np.roll(is_holiday, -1), -8 * is_holiday)


def christmas_week(rng: np.random.Generator) -> Any:
    frame = table(unrelated(rng, 52 * 8, 3, 0.3), "W", "2012-01-01")
    is_last = np.asarray(frame.index.day_of_year + 7 > 365)
    return with_effects(frame, 6 * np.roll(is_last, -1), 6 * is_last)


def growing_quarters(rng: np.random.Generator) -> Any:
    time = np.arange(160)[:, None]
    season = 0.15 * np.sin(np.pi * time / 2 + rng.uniform(0, 6, 3))
    return table(50 * np.exp(0.008 * time + season + 0.02 * unrelated(rng, 160, 3)), "QS", "1980"), {}


def humps(rng: np.random.Generator) -> Any:
    time = np.arange(700)[:, None] - rng.uniform(200, 500, 3)
    return table(12 * np.exp(-((time / 150) ** 2)) + unrelated(rng, 700, 3, 0.4), "h"), {}


FAULTS = ("growing_season", "weekday_profile", "utc_stamps", "day_of_the_month", "holiday_eve", "curved_trends")
CASES: list[Case] = [
    *(getattr(tables, name) for name in (*FAULTS, "under_a_year")),
    *(quarter_hours_with_a_friday_off, utc_stamps_from_chicago, longer_days, last_working_day),
    *(thanksgiving_and_easter, christmas_week, growing_quarters, humps),
]


def outcome(case: Case, seed: int) -> tuple[bool, bool]:
    """Whether there is a false edge above weak, and whether there is a warning."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    data, arguments = case(np.random.default_rng(seed))
    found = ar.discover(data, **arguments, progress=False)
    return bool((found.edges["evidence"] != "weak").any()), any(check.voids for check in found._record.checks)


def clean_outcome(step: str, n_rows: int, own_lag: float, seed: int) -> tuple[bool, bool, bool, bool]:
    """A false edge; a further term; and whether the true edge is found, with the dates and without them."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    noise = np.random.default_rng(seed).laplace(size=(n_rows, 3))
    noise[1:, 1] += 3.2 / np.sqrt(n_rows) * noise[:-1, 0]
    data = table(tables.memory(noise, own_lag), step)
    found = ar.discover(data, progress=False)
    plain = ar.discover(data.reset_index(drop=True), trend=False, progress=False)
    is_edge = found._record.grade >= 2
    has_a_term = any(map(is_calendar_term, found._record.taken_out))
    return is_edge.sum() > is_edge[1, 0], has_a_term, is_edge[1, 0], plain._record.grade[1, 0] >= 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    seeds, parallel = range(options.runs), Parallel(options.jobs)
    rows = []
    for case in CASES:
        is_false, warns = np.transpose(parallel(delayed(outcome)(case, seed) for seed in seeds))
        rows.append([case.__name__.replace("_", " "), share(np.mean(is_false & ~warns), 3), share(warns.mean())])
        print(rows[-1], flush=True)
    publish("error-rates.md", "calendars", markdown(["Case", "Silent false edge", "Warning"], rows))

    rows = []
    for step, n_rows, own_lag in [("D", 1100, 0.5), ("h", 1000, 0.9), ("MS", 240, 0.5), ("D", 800, 1), ("MS", 240, 1)]:
        rates = np.mean(parallel(delayed(clean_outcome)(step, n_rows, own_lag, seed) for seed in seeds), axis=0)
        unit = {"D": "days", "h": "hours", "MS": "months"}[step]
        rows.append([f"{n_rows} {unit}", own_lag, *(share(rate, 3) for rate in rates)])
    titles = ["Rows", "Own lag", "FWER", "A further term is chosen", "Power", "Power without dates or a trend"]
    publish("error-rates.md", "clean calendars", markdown(titles, rows))


if __name__ == "__main__":
    main()
