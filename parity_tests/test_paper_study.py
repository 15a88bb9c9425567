"""The paper's simulation against the authors' recorded one. With ANCESTREG_FULL_STUDY set, at their size."""

import os

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

import ancestreg as ar
from ancestreg.studies.runs import KINDS
from parity_tests.recorded import FOLDER

STANDARD_ERRORS = 3.5
RUNS, SIZES = (1000, (100, 1000, 10_000)) if os.environ.get("ANCESTREG_FULL_STUDY") else (300, (100, 1000))
RECORDED_RUNS = 1000


def recorded(name):
    return pd.read_csv(FOLDER / name).query("T in @SIZES").to_dict("records")


@pytest.fixture(scope="module")
def studies():
    options = {"methods": ["ols", "lingam"], "intercept": False, "progress": False}
    models = ar.paper_models()[:RUNS]
    return [ar.study(models, SIZES, target="x4", **options), ar.study(models, SIZES, hidden=1, **options)]


def assert_ratio_is_near(totals, counts, expected):
    """Clustered by run. The recorded figure has the same variance for each of its runs."""
    ratio = np.sum(totals) / np.sum(counts)
    variance_of_a_run = np.var(totals - ratio * counts) / np.mean(counts) ** 2
    error = np.sqrt(variance_of_a_run * (1 / RUNS + 1 / RECORDED_RUNS) + 0.001**2 / 12)  # they have three decimals
    print(f"{ratio:.3f} against {expected:.3f}: {(ratio - expected) / error:.2f} standard errors")
    assert abs(ratio - expected) <= STANDARD_ERRORS * error


@pytest.mark.parametrize(
    "row", recorded("paper_study.csv"), ids=lambda row: "{method}-{graph}-{hidden}-{T}".format(**row)
)
def test_error_rate_and_power(studies, row):
    key = "lingam" if "lingam" in row["method"] else "ols", row["graph"].removesuffix("_x4"), row["T"]
    runs = studies[row["hidden"]].by_run().groupby(["method", "graph", "n"]).get_group(key)
    assert_ratio_is_near(runs["false_edge"], np.ones(RUNS), row["fwer"])
    assert_ratio_is_near(runs["found"], runs["true"], row["power"])


@pytest.mark.parametrize("row", recorded("paper_study_z.csv"), ids=lambda row: "{group}-{T}".format(**row))
def test_mean_absolute_z(studies, row):
    scores = [score for run in studies[0].records if run["n"] == row["T"] for score in run["scores"]]
    values = [score["abs_z"][KINDS.index(row["group"])] for score in scores if score["graph"] == "target"]
    counts = np.array([len(run) for run in values])
    assert_ratio_is_near(np.array([sum(run) for run in values]), counts, row["mean_abs_z"])
    assert RUNS < RECORDED_RUNS or counts.sum() == row["count"]


def features(models):
    now, lagged = np.array([model.coefficients for model in models]).swapaxes(0, 1)
    impact = np.linalg.inv(np.eye(6) - now)
    return {
        "instantaneous edges": (now != 0).sum(axis=(1, 2)),
        "lagged edges": (lagged != 0).sum(axis=(1, 2)),
        "instantaneous weights": now[now != 0],
        "lagged weights": lagged[lagged != 0],
        "spread of the parents": np.linalg.norm(impact - np.eye(6), axis=2)[now.any(axis=2)].round(8),
        "largest root": np.abs(np.linalg.eigvals(impact @ lagged)).max(axis=1).round(3),
    }


def test_the_generator_draws_models_like_the_papers():
    ours, theirs = features([ar.random_svar(seed=seed) for seed in range(3000)]), features(ar.paper_models())
    for name in theirs:
        assert ks_2samp(ours[name], theirs[name], method="asymp").pvalue > 0.001, name
