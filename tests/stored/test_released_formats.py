"""The samples beside this file are what releases wrote. They must open in every later one, so never rewrite them."""

import json
import shutil
from pathlib import Path

import pytest

import ancestreg as ar
from ancestreg.studies import workers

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
