import io

import pandas as pd
import pytest

import ancestreg as ar
from ancestreg.studies import figures as tables
from ancestreg.studies.figures import SIMULATED
from tests.samples import chain


@pytest.mark.parametrize("name", SIMULATED)
def test_a_small_run_is_drawn_and_states_its_size(name, monkeypatch):
    sizes = {(d, method): {1000: 3} for d in (6, 10, 50) for method in ("ols", "lingam")}
    monkeypatch.setattr(tables, "QUICK", sizes)
    figure = ar.paper_figure(name, n_jobs=1)
    figure.savefig(io.BytesIO())
    assert len(figure.axes) == (4 if name.startswith("large") else 2)
    assert "Quick size" in figure.get_supxlabel()
    assert "3 at T = 1e3" in figure.get_supxlabel()


@pytest.mark.parametrize("name", SIMULATED)
def test_the_kept_tables_can_be_drawn(name, request):
    figure = ar.paper_figure(name, data=pd.read_csv(request.config.rootpath / f"docs/figures/{name}.csv"))
    assert "1000 at T = 1e2" in figure.get_supxlabel()


def test_the_dairy_panel_needs_its_file(tmp_path):
    chain(200, 2).set_axis(["butter", "cheddar"], axis=1).to_csv(tmp_path / "dairy.csv", index=False)
    assert len(ar.paper_figure("real_data").axes) == 6
    assert len(ar.paper_figure("real_data", dairy=tmp_path / "dairy.csv").axes) == 8


def test_an_unknown_name():
    with pytest.raises(ValueError, match="'network'"):
        ar.paper_figure("figure 2")
