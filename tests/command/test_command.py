import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ancestreg as ar
from ancestreg.base.phrases import argument, argument_with, setting, speaking
from ancestreg.command.main import main
from ancestreg.data.reading import reader
from tests.plain import ols
from tests.samples import chain

DATA = chain(500, 4).set_axis(pd.date_range("2020-01-01", periods=500, name="date"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("data.csv")


@pytest.fixture
def run(capsys):
    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stopped:
            code = stopped.code
        return code, *capsys.readouterr()

    return run


def z_of(output):
    return json.loads(output)["z_values"]


def test_text_and_a_plot(run, tmp_path):
    code, out, err = run("fit data.csv --lags 1 --plot graphs.svg")
    assert code == 0
    assert "x2 -> x3" in out
    assert "separated by commas" in err
    assert "<svg" in (tmp_path / "graphs.svg").read_text()


def test_csv(run):
    table = pd.read_csv(io.StringIO(run("fit data.csv --lags 0 --format csv --targets x2 --no-intercept")[1]))
    assert list(table["cause"]) == ["x1", "x3", "x4"]
    assert_allclose(table["z_value"], ols.z_values(DATA, 0, intercept=False)[1, [0, 2, 3]])


def test_the_models_flags(run):
    _, out, _ = run("fit data.csv --lags 2 --format json --columns x3,x1 --covariates x4 --trend --seasons 7 --f tanh")
    expected = ols.z_values(DATA[["x3", "x1"]], 2, f=np.tanh, covariates=DATA["x4"], trend=True, seasons=7)
    assert_allclose(z_of(out), expected, 1e-8, 1e-8)


def test_recordings_as_files_or_as_groups(run):
    DATA[:200].to_csv("a.csv")
    DATA[200:].to_csv("b.csv")
    DATA.assign(site=["a"] * 200 + ["b"] * 300).to_csv("long.csv")
    expected = ols.z_values(DATA, 1, recording=np.repeat([0, 1], [200, 300]))
    for files in ("a.csv b.csv --recordings", "long.csv --groups site"):
        assert_allclose(z_of(run(f"fit {files} --lags 1 --format json")[1]), expected, 1e-8, 1e-8)


def test_files_that_are_fitted_in_blocks(run, monkeypatch):
    monkeypatch.setattr(reader, "LARGE_FILE", 0)
    DATA.to_parquet("data.parquet")
    np.save("data.npy", DATA)
    for name in ("data.parquet", "data.npy"):
        assert_allclose(z_of(run(f"fit {name} --lags 1 --format json")[1]), ols.z_values(DATA, 1), 1e-8, 1e-8)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit absent.csv --lags 1", "absent.csv cannot be read"),
        ("fit . --lags 1", "not a whole Parquet file"),
        ("fit data.csv", "--lags"),
        ("fit data.csv --lags -1", "whole number"),
        ("fit data.csv --lags 200", "largest order"),
        ("fit data.csv --lags 1 --alpha 2", "alpha"),
        ("fit data.csv --lags 1 --columns x1 y2", "'y2' is unknown"),
        ("fit data.csv --lags 1 --f cube", "power"),
        ("fit data.csv --lags 1 --plot graphs", "ending"),
        ("fit data.csv --lags 1 --plot nowhere/graphs.png", "does not exist"),
        ("discover data.csv --report data.csv", "ending .html"),
        ("discover data.csv --inputs rain", "'rain' is unknown"),
        ("discover data.csv --seasons 1", "from 2 on"),
        ("discover data.csv --panel", "in --groups"),
        ("figures fig9", "'network'"),
    ],
)
def test_bad_input_gives_one_message(run, line, cause):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert err.count("ancestreg: error:") == 1
    assert cause in err.splitlines()[-1]


def test_effects(run, tmp_path):
    code, out, _ = run("effects data.csv --lags 1 --order x1 x2+x3 --format csv --plot a.png --plot-responses b.svg")
    expected = ar.causal_effects(DATA, 1, order=["x1", ["x2", "x3"]]).direct
    assert code == 0
    assert_allclose(pd.read_csv(io.StringIO(out))["upper"], expected["upper"])
    assert {"a.png", "b.svg"} < {path.name for path in tmp_path.iterdir()}


def test_the_tables_and_plots_of_effects(run, tmp_path):
    expected = ar.causal_effects(DATA, 1, inputs="x1", instantaneous="auto", seasons=[7, 30.5], trend="auto")
    line = "effects --trend auto --seasons 7 30.5 data.csv --lags 1 --inputs x1 --instantaneous auto --format csv"
    assert_allclose(pd.read_csv(io.StringIO(run(f"{line} --table totals")[1]))["upper"], expected.totals["upper"])
    out = run(f"{line} --table history --plot-history x3 a.png --plot-variance-shares b.png")[1]
    assert_allclose(pd.read_csv(io.StringIO(out))["value"], expected.history(DATA)["value"], atol=1e-9)
    assert {"a.png", "b.png"} < {path.name for path in tmp_path.iterdir()}


def test_discover_and_its_report(run, tmp_path):
    code, out, _ = run(f"discover {tmp_path}/data.csv --report found.html --plot found.png --shifts 2020-06-01")
    assert code == 0
    assert "a shift at 2020-06-01" in out
    assert "name --inputs" in " ".join(out.split())
    report = (tmp_path / "found.html").read_text(encoding="utf-8")
    assert "ancestreg discover data.csv --report" in report
    assert str(tmp_path) not in report
    edges = pd.read_csv(io.StringIO(run("discover data.csv --inputs x1 --format csv")[1]))
    assert_allclose(edges["size"], ar.discover(DATA, inputs="x1").edges["size"])


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("python", """max_lags seasons="auto" instantaneous=False time='a b'"""),
        ("r", """max_lags seasons="auto" instantaneous=FALSE time='a b'"""),
        ("command", "--max-lags --seasons auto --no-instantaneous --time 'a b'"),
    ],
)
def test_each_language_spells_arguments_in_its_own_way(language, expected):
    with speaking(language):
        words = [
            argument("max_lags"),
            setting("seasons", "auto"),
            setting("instantaneous", False),
            argument_with("time", "a b"),
        ]
    assert " ".join(words) == expected


def test_a_long_table(run):
    DATA.melt(ignore_index=False).to_csv("long.csv")
    out = run("fit long.csv --lags 1 --names variable --values value --format json")[1]
    assert_allclose(z_of(out), ols.z_values(DATA, 1), atol=1e-8)


def test_the_demo_prints_the_papers_p_values(run, tmp_path):
    code, out, _ = run("demo --out plots")
    assert code == 0
    assert "Old Faithful duration -> waiting summary 15e-22* 5.0e-22" in " ".join(out.split())
    assert len(list(tmp_path.glob("plots/*.png"))) == 4
    assert "InputGasRate 1 higher: lowers CO2" in " ".join(out.split())
    assert "lowers CO2" in (tmp_path / "plots/gas_furnace.html").read_text(encoding="utf-8")
    assert len(out.splitlines()) < 40


def test_figures(run, tmp_path):
    assert run("figures real_data --out here")[0] == 0
    assert sorted(path.name for path in (tmp_path / "here").iterdir()) == ["real_data.csv", "real_data.png"]


def test_the_rivers_run_in_one_command_and_warn(shared_data):
    files = sorted(shared_data.glob("rivers/data_*.csv"))
    done = subprocess.run(
        [sys.executable, "-m", "ancestreg", "fit", *files, "--lags", "2"], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "9 series" in done.stdout
    assert "warning: The data break the model" in done.stderr


def test_a_fit_imports_only_numpy_scipy_pandas_and_threadpoolctl():
    absent = [
        "matplotlib",
        "networkx",
        "joblib",
        "sklearn",
        "dask",
        "pyarrow",
        "python_calamine",
        "charset_normalizer",
    ]
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({absent})); import ancestreg as ar;"
        "print(ar.ancestor_regression(ar.random_svar(seed=1).simulate(200_000), 1).n_obs)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "199999\n"


def test_a_plain_word_is_not_spelled_as_a_flag(run):
    DATA[::-1].to_csv("newest_first.csv")
    assert "were put in time order" in run("fit newest_first.csv --lags 1")[2]
