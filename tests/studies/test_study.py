import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

import ancestreg as ar
from ancestreg.studies import study as workers
from ancestreg.studies.runs import lingam_ancestors

MODELS = ar.paper_models()[:40]
SETTINGS = {"n": [200, 500], "methods": ["ols", "independence", "lingam"], "hidden": 1, "seed": 3}


@pytest.fixture(scope="module")
def alone():
    return ar.study(MODELS, **SETTINGS, n_jobs=1)


def test_two_processes(alone):
    assert ar.study(MODELS, **SETTINGS, n_jobs=2).records == alone.records


def test_an_executor(alone):
    with ThreadPoolExecutor(2) as pool:
        assert ar.study(MODELS, **SETTINGS, executor=pool).records == alone.records


def test_a_dask_cluster(alone, client):
    for executor in (client, client.get_executor()):
        assert ar.study(MODELS, **SETTINGS, executor=executor).records == alone.records


def test_kill_and_resume(alone, tmp_path, monkeypatch):
    call = f"ar.study(ar.paper_models()[:40], **{SETTINGS}, n_jobs=1, checkpoint={str(tmp_path)!r})"
    script = f"import ancestreg as ar; from ancestreg.studies import study; study.AT_A_TIME = 1; {call}"
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while process.poll() is None and len(list(tmp_path.glob("runs-*"))) < 3:
            time.sleep(0.005)
        process.kill()
    kept = len(list(tmp_path.glob("runs-*")))
    assert process.returncode == -signal.SIGKILL
    assert 3 <= kept < 80

    done, run_batch = [], workers.run_batch
    monkeypatch.setattr(workers, "run_batch", lambda settings, runs: done.extend(runs) or run_batch(settings, runs))
    assert ar.study(MODELS, **SETTINGS, n_jobs=1, checkpoint=tmp_path).records == alone.records
    assert len(done) == 80 - kept


def test_no_worker_outlives_a_kill(tmp_path):
    script = f"import ancestreg as ar; ar.study(ar.paper_models(), 10**5, n_jobs=2, checkpoint={str(tmp_path)!r})"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and len(list(tmp_path.glob("runs-*"))) < 20:
            time.sleep(0.05)
        children = psutil.Process(process.pid).children()
        process.kill()
    assert len(children) >= 2
    alive = psutil.wait_procs(children, timeout=10)[1]
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed 0, not 1"),
        ({"models": MODELS[2:4]}, "other models"),
        ({"noise": "t3"}, "noise paper, not t3"),
        ({"n": 60}, r"n \[50\], not \[60\]"),
    ],
)
def test_a_checkpoint_with_other_settings_is_refused(tmp_path, change, message):
    arguments = {"models": MODELS[:2], "n": 50, "checkpoint": tmp_path}
    ar.study(**arguments)
    with pytest.raises(ValueError, match=message):
        ar.study(**arguments | change)


@pytest.mark.parametrize("test", ["ols", "independence"])
def test_scores_are_those_of_a_fit_at_each_level(test):
    for number, model in enumerate(MODELS[:12]):

        def noise(rng, n, d, seed=number):
            return np.random.default_rng(seed).standard_t(4, (n, d))

        result = ar.study([model], 300, methods=test, noise=noise)
        fit = ar.ancestor_regression(model.simulate(300, noise=noise), 1, test=test)
        for alpha in (0.001, 0.05, 0.9):
            graphs, truths = (
                [fit.instantaneous_graph(alpha), fit.summary_graph(alpha)],
                [model.ancestors(0), model.summary_ancestors()],
            )
            found, true = (np.array(both) & ~np.eye(6, dtype=bool) for both in ([g.adjacency for g in graphs], truths))
            rows = result.by_run(alpha)
            assert_array_equal(rows["false_edge"], (found & ~true).any(axis=(1, 2)))
            assert_array_equal(rows["found"], (found & true).sum(axis=(1, 2)))


def test_the_table_and_the_plot(alone):
    table = alone.table()
    assert list(table) == ["method", "graph", "n", "runs", "fwer", "power"]
    assert len(table) == 10
    assert set(table["runs"]) == {40}
    assert len(alone.plot().axes[0].lines) == 5


@pytest.mark.parametrize("d", [4, 10])
def test_lingam_finds_a_shuffled_chain(d):
    rng = np.random.default_rng(0)
    order = rng.permutation(d)
    x = rng.uniform(-1, 1, (20_000, d)).cumsum(axis=1)[:, order]
    assert_array_equal(lingam_ancestors(x, 0), order[:, None] > order)
