"""The argument `sums`, beside pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from ancestreg.command.main import main


def meter():
    hours = pd.date_range("2024-01-01", "2024-12-31 23:00", freq="h", tz="Europe/Berlin", name="time")
    rng = np.random.default_rng(0)
    return pd.DataFrame({"kwh": rng.gamma(5, size=len(hours)), "temp": rng.normal(size=len(hours))}, hours)


@pytest.mark.parametrize("step", ["1D", "1W", "1MS", "ME"])
def test_a_meters_sums_are_those_of_pandas_also_across_a_clock_change(tmp_path, step):
    data = meter()
    data.to_parquet(tmp_path / "meter.parquet")
    ours = ar.read_series(tmp_path / "meter.parquet", every=step, sums="kwh", quiet=True)
    theirs = data.resample(step).agg({"kwh": "sum", "temp": "mean"})
    if step == "1W":  # the year ends on a Tuesday
        theirs.iloc[-1, 0] = np.nan
    assert_allclose(ours, theirs)


def test_a_partly_filled_step_of_a_meter_is_a_gap():
    data = meter().drop(meter().index[24 * 350 + 5])
    data.iloc[24 * 352, 0] = np.nan
    change = ar.what_changed(data, start="2024-12-10", targets="kwh", every="1D", sums="kwh")
    days = data["kwh"].resample("1D").sum(min_count=24)["2024-12-10":]
    assert days.isna().sum() == 2
    assert_allclose(change.path["actual"], days)
    assert change.sizes["total"].item() == pytest.approx(22 * change.sizes["change"].item())


def log_of_events(missing):
    """Each alarm brings an outage two hours later."""
    rng = np.random.default_rng(0)
    alarms = rng.uniform(0, 600, 900)
    outages = np.append(alarms[:500] + 2, rng.uniform(0, 600, 400))
    times = pd.Timestamp("2024") + pd.to_timedelta(np.append(alarms, outages) * 3600, unit="s").round("ms")
    is_alarm = np.arange(1800) < 900
    columns = {"alarm": np.where(is_alarm, 1, missing), "outage": np.where(is_alarm, missing, 1)}
    return pd.DataFrame(columns, times.rename("time")).sort_index()


@pytest.mark.parametrize("missing", [0, np.nan])
def test_in_a_log_of_events_a_lead_is_found(tmp_path, capsys, missing):
    data, path = log_of_events(missing), tmp_path / "log.csv"
    data.to_csv(path)
    counts = ar.read_series(path, every="1h", sums=list(data), quiet=True)
    assert_allclose(counts, data.resample("1h").sum())
    for given in (data, path):
        edges = ar.discover(given, every="1h", sums=list(data)).edges
        assert edges[["cause", "effect", "lag"]].to_numpy().tolist() == [["alarm", "outage", 2]]
    main(["discover", str(path), "--every", "1h", "--sums", "alarm", "outage"])
    assert "alarm -> outage" in capsys.readouterr().out


@pytest.mark.parametrize("every", [None, "1h"])
@pytest.mark.parametrize("missing", [0, np.nan])
def test_a_log_of_events_is_refused_without_sums(every, missing):
    with pytest.raises(ar.DataError, match="name those columns in sums"):
        ar.discover(log_of_events(missing), every=every)


def test_sums_needs_a_step_and_known_columns():
    with pytest.raises(ValueError, match="steps of every"):
        ar.discover(meter(), sums="kwh")
    with pytest.raises(ValueError, match="kwhh"):
        ar.discover(meter(), every="1D", sums="kwhh")
