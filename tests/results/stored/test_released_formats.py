"""The samples beside this file are what releases wrote. They must open in every later one, so never rewrite them."""

import json
import shutil
from datetime import timedelta, timezone
from pathlib import Path

import pandas as pd
import pytest
from dateutil import tz

import ancestreg as ar
from ancestreg.studies import study as workers
from tests.samples import chain

HERE = Path(__file__).parent


def test_a_fit_of_format_1():
    fit = ar.read_fit(HERE / "fit-1.json")
    assert (fit.lags, fit.n_obs, fit.intercept) == (6, 293, False)
    assert fit.summary_graph().p_values.loc["waiting", "duration"] == pytest.approx(5.0e-22, rel=0.02, abs=0)
    assert "centring" in list(fit.diagnostics["check"])


def test_effects_of_format_1():
    effects = ar.read_fit(HERE / "effects-1.json")
    assert (effects.lags, effects.n_obs, effects.order) == (2, 294, ["InputGasRate", "CO2"])
    assert (len(effects.responses), len(effects.variance_shares)) == (4 * 4, 4 * 3)
    assert effects.direct_graph().edges["effect"].iloc[0] == "CO2"
    assert "CO2" in str(effects)
    for member in ("lasting", "cumulative", "totals"):
        with pytest.raises(ar.DataError, match=f"stored by version 0.2.0, which had no {member}"):
            getattr(effects, member)


def test_effects_of_format_2():
    effects = ar.read_fit(HERE / "effects-2.json")
    assert (effects.inputs, len(effects.lasting), len(effects.totals)) == (["InputGasRate"], 4 * 4, 2)
    assert len(effects.history(ar.datasets.gas_furnace())) == 296 * 2 * 3


def test_a_discovery_of_format_1():
    found = ar.read_fit(HERE / "discovery-1.json")
    assert found.edges[["cause", "effect", "evidence"]].values.tolist() == [["InputGasRate", "CO2", "strong"]]
    assert (found.lags, found.fit.n_obs, found.effects.horizon) == (4, 292, 5)
    assert "lowers CO2" in found.to_html()
    stored = json.loads((HERE / "discovery-1.json").read_text())["edges"][0]
    assert found.edges.iloc[0][["lag", "size", "upper"]].tolist() == [stored["lag"], stored["size"], stored["upper"]]
    assert len(found.sizes) == 6
    for member in ("curves", "pairs", "controls"):
        with pytest.raises(ar.DataError, match=f"stored by version 0.3.0, which had no {member}"):
            getattr(found, member)


def test_effects_of_format_3():
    effects = ar.read_fit(HERE / "effects-3.json")
    stored = json.loads((HERE / "effects-3.json").read_text())["panel_slopes"]
    assert sorted(effects.spread["sd"]) == sorted(stored["sd"])
    assert effects.by_recording["recording"].unique().tolist() == stored["recordings"]
    assert "stress -> mood, lag 1" in effects.summary()


def test_a_discovery_of_format_2():
    found = ar.read_fit(HERE / "discovery-2.json")
    (stored,) = json.loads((HERE / "discovery-2.json").read_text())["edges"]
    assert found.curves["slope"].tolist() == stored["curve"]["slope"]
    assert found.sizes["estimate"].tolist() == stored["sizes"]["estimate"]
    assert found.controls.values.tolist() == [["b", "a", "none"]]
    assert found.drivers["size"].tolist() == stored["curve"]["slope"]
    assert "The effect is curved" in found.to_html()


def test_a_checkpoint_of_format_1(tmp_path, monkeypatch):
    folder = shutil.copytree(HERE / "study-1", tmp_path / "study")
    monkeypatch.setattr(workers, "run_batch", lambda *_: pytest.fail("a stored run was done again"))
    result = ar.study(ar.paper_models()[:3], 100, methods=["ols", "lingam"], target="x4", checkpoint=folder)
    assert list(result.table()["runs"]) == [3] * 4
    assert len(result.z_table()) == 4


@pytest.mark.parametrize(
    ("change", "message"), [({"format_version": 2}, "Update"), ({"format": "other"}, "not a whole fit")]
)
def test_a_later_or_foreign_file_is_refused(tmp_path, change, message):
    (tmp_path / "fit.json").write_text(json.dumps(json.loads((HERE / "fit-1.json").read_text()) | change))
    with pytest.raises(ar.DataError, match=message):
        ar.read_fit(tmp_path / "fit.json")


def test_a_discovery_of_format_3():
    found = ar.read_fit(HERE / "discovery-3.json")
    (stored,) = json.loads((HERE / "discovery-3.json").read_text())["estimates"]
    assert found.drivers["group"].tolist() == ["day", "night"]
    assert found.drivers["size"].tolist() == [group["estimate"][0] for group in stored["groups"]]
    assert found.differences["p_value"].item() == stored["p_differs"]
    assert "It differs by shift" in found.to_html()


def test_a_discovery_of_format_4():
    found = ar.read_fit(HERE / "discovery-4.json")
    (stored,) = json.loads((HERE / "discovery-4.json").read_text())["estimates"]
    assert found.drivers["size"].item() == stored["response"]["estimate"][4]
    assert "lowers CO2" in found.to_html()


def test_a_discovery_of_format_4_whose_effects_are_a_model():
    found = ar.read_fit(HERE / "discovery-4-model.json")
    edge = json.loads((HERE / "discovery-4-model.json").read_text())["edges"][0]
    lasting = found.effects.totals.set_index(["cause", "effect"])["lasting"]
    assert lasting[edge["cause"], edge["effect"]] == pytest.approx(edge["size"])


def test_a_change_of_format_1():
    change = ar.read_fit(HERE / "change-1.json")
    (stored,) = json.loads((HERE / "change-1.json").read_text())["changes"]
    assert change.sizes[["change", "lower", "upper"]].to_numpy().tolist() == [stored["change"]]
    assert (change.path["expected"].tolist(), str(change.path["time"][0])) == (stored["path"][1], "2020-04-01 00:00:00")
    assert (len(change.placebos), change.suspects["series"][0]) == (5, "y")
    assert "higher than expected" in change.to_html()


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("tzutc", "2024-03-30 22:00:00+00:00"),
        ("tzoffset", "2024-03-31 00:00:00+02:00"),
        ("named-offset", "2024-03-31 00:00:00+02:00"),
        ("misnamed-offset", "2024-03-31 00:00:00+02:00"),
    ],
)
def test_a_change_of_format_1_in_a_zone_without_a_usual_name(name, start):
    change = ar.read_fit(HERE / "change-1-zones" / f"{name}.json")
    assert str(change.path["time"][0]) == start
    assert change.normal[0] == pd.Timestamp("2024-03-29", tz="UTC")


@pytest.mark.parametrize(
    "zone",
    [tz.tzutc(), tz.tzlocal(), tz.tzoffset("x", -13020), timezone(timedelta(hours=2), "CET"), tz.gettz("Asia/Tehran")],
)
def test_a_change_opens_with_the_times_that_it_had(zone, tmp_path):
    times = pd.date_range("2021-03-01", periods=200, freq="6h", tz="UTC").tz_convert(zone)
    change = ar.what_changed(chain(200).set_axis(times), start=times[180], targets="x1")
    change.to_json(tmp_path / "change.json")
    opened = ar.read_fit(tmp_path / "change.json")
    assert list(map(str, opened.path["time"])) == list(map(str, times[180:]))
    assert opened.summary() == change.summary()


def test_a_change_of_format_2():
    change = ar.read_fit(HERE / "change-2.json")
    (stored,) = json.loads((HERE / "change-2.json").read_text())["changes"]
    assert change.sizes[["change", "lower", "upper", "total"]].to_numpy().tolist() == [
        [*stored["change"], stored["total"]]
    ]
    assert "lower than expected" in change.to_html()


def test_effects_of_format_4():
    effects, stored = ar.read_fit(HERE / "effects-4.json"), json.loads((HERE / "effects-4.json").read_text())
    assert effects.directions.to_dict("records") == stored["directions"]
    assert effects.granger.to_dict("records") == stored["granger"]
    assert effects.variance_shares["share"].tolist() == pytest.approx(
        [one["share"] for one in stored["variance_shares"]]
    )
    with pytest.raises(ar.DataError, match=r"0\.5\.0, which had no granger"):
        _ = ar.read_fit(HERE / "effects-3.json").granger


def test_a_discovery_of_format_4_with_contributions():
    found = ar.read_fit(HERE / "discovery-4-contributions.json")
    (stored,) = json.loads((HERE / "discovery-4-contributions.json").read_text())["estimates"]
    assert found.contributions[["lower", "total", "upper"]].to_numpy().tolist() == stored["contribution"]["totals"]
    with pytest.raises(ar.DataError, match=r"0\.5\.0, which had no contributions"):
        _ = ar.read_fit(HERE / "discovery-3.json").contributions
