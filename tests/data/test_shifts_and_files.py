import json
import stat
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from ancestreg.command.main import main
from tests.made_up import tables


def with_a_shift(freq=None):
    data = tables.a_causes_b(np.random.default_rng(0), 600, freq=freq)
    data.iloc[300:] += 30
    return data


@pytest.mark.parametrize("freq", ["D", None])
@pytest.mark.parametrize("first", [100, 350])
def test_a_stored_shift_stays_at_its_time_in_a_slice(freq, first):
    data = with_a_shift(freq)
    effects = ar.causal_effects(data, 1, shifts=data.index[300])
    of_slice = effects.structural_shocks(data.iloc[first:])
    # The constants are fitted anew, so the shocks differ by a little. A misplaced shift would leave one of 30.
    assert_allclose(of_slice, effects.structural_shocks(data).loc[of_slice.index], atol=0.2)


def test_a_slice_without_any_time_is_refused_unless_it_starts_at_the_first_row():
    values = with_a_shift().to_numpy()
    effects = ar.causal_effects(values, 1, shifts=300)
    assert effects.structural_shocks(values[:400]).abs().max(axis=None) < 5
    with pytest.raises(ar.DataError, match="no time that tells where"):
        effects.history(values[100:])


@pytest.mark.parametrize("flags", [["--dayfirst", "--shifts", "05/03/2019"], ["--shifts", "05.03.2019"]])
def test_the_day_of_a_shift_comes_first(flags, tmp_path, capsys):
    with_a_shift("D").rename_axis("date").to_csv(tmp_path / "in.csv")
    assert main(["discover", str(tmp_path / "in.csv"), "--format", "json", *flags]) == 0
    shifts = [one["time"] for one in json.loads(capsys.readouterr().out)["taken_out"] if one["kind"] == "shift"]
    assert shifts == ["2019-03-05T00:00:00"]


@pytest.mark.parametrize(("time", "utc"), [("2021-10-31 02:00", "00:00"), ("2021-10-31 02:00+01:00", "01:00")])
def test_a_shift_at_an_hour_that_the_clock_repeats(time, utc):
    data = tables.table(tables.unrelated(np.random.default_rng(0), 600, 2), "h", "2021-10-20", "Europe/Berlin")
    fit = ar.ancestor_regression(data, 1, shifts=time)
    assert fit.adjustments["time"].item() == pd.Timestamp(f"2021-10-31 {utc}", tz="UTC")


def test_no_result_replaces_the_data(tmp_path, capsys):
    path = tmp_path / "in.html"
    with_a_shift().to_csv(path, index=False)
    content, found = path.read_bytes(), ar.discover(path)
    (tmp_path / "link").symlink_to(path)
    for write in (found.to_csv, found.to_json, found.to_html, found.fit.to_csv):
        for name in (path, tmp_path / "link"):
            with pytest.raises(FileExistsError, match="Name another file"):
                write(name)
    assert main(["discover", str(path), "--report", str(path)]) == 2
    assert path.read_bytes() == content


def test_a_private_file_stays_private(tmp_path):
    path = tmp_path / "out.csv"
    path.touch(mode=0o600)
    ar.ancestor_regression(with_a_shift(), 1).to_csv(path)
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()[:5]) == (0o600, "cause")


def test_reports_in_threads_leave_the_settings_of_matplotlib():
    found = ar.discover(ar.datasets.gas_furnace())
    with matplotlib.rc_context({"font.size": 23}), ThreadPoolExecutor(4) as pool:
        before = dict(matplotlib.rcParams)
        assert len(set(pool.map(lambda _: found.to_html(), range(12)))) == 1
        assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize("role", [{"covariates": "month"}, {"groups": "year"}])
def test_a_part_of_the_date_can_be_named_after_reading(role, tmp_path):
    data = tables.a_causes_b(np.random.default_rng(0), 700, freq="D").rename_axis("date")
    whole = data.assign(year=data.index.year, month=data.index.month)
    whole.to_csv(tmp_path / "in.csv")
    fit = ar.ancestor_regression(ar.read_series(tmp_path / "in.csv", quiet=True), 1, **role)
    assert_allclose(fit.p_values, ar.ancestor_regression(whole, 1, columns=["a", "b"], **role).p_values)


@pytest.mark.parametrize("counters", [{"step": -1}, {"t": 1, "day": -1}])
def test_a_falling_counter_that_columns_leaves_out_turns_no_rows_round(counters):
    data = tables.a_causes_b(np.random.default_rng(0), 300)
    wider = data.assign(**{name: np.arange(300)[::step] for name, step in counters.items()})
    assert_allclose(
        ar.ancestor_regression(wider, 1, columns=["a", "b"]).p_values, ar.ancestor_regression(data, 1).p_values
    )
