"""Fit one method in a process of its own, on each data set of an .npz file. worker.R is its twin.

Usage: worker.py METHOD FILE LAGS SECONDS REPEATS. It prints a line of JSON for each fit, until the time is used up.
The peers' environment has no ancestreg, and ours has no peers, so each method imports what it needs.
"""

import json
import re
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Data = NDArray[np.float64]


def var_lingam(data: Data, lags: int) -> NDArray[np.bool_]:
    import lingam

    if not lags:
        return np.array([lingam.DirectLiNGAM().fit(data).adjacency_matrix_ != 0])
    return np.array(lingam.VARLiNGAM(lags=lags, criterion=None, prune=True).fit(data).adjacency_matrices_) != 0


def var_lingam_bootstrap(data: Data, lags: int) -> Data:
    """The ends of the 95% percentile intervals of 100 resamples, as (lower, upper) × lag × effect × cause."""
    import lingam

    model = lingam.VARLiNGAM(lags=lags, criterion=None, prune=True)
    # The first call, which only loads the library, has 100 rows.
    draws = np.array(model.bootstrap(data, n_sampling=100 if len(data) > 100 else 1).adjacency_matrices_)
    count = data.shape[1]
    return np.quantile(draws.reshape(-1, count, lags + 1, count).swapaxes(1, 2), [0.025, 0.975], axis=0)


def pcmci_plus(data: Data, lags: int) -> NDArray[np.bool_]:
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    graph = PCMCI(DataFrame(data), ParCorr(), verbosity=0).run_pcmciplus(tau_max=lags, pc_alpha=0.01)["graph"]
    return np.asarray(graph == "-->").transpose(2, 1, 0)  # a link without a direction claims no ancestor


def granger(data: Data, lags: int) -> NDArray[np.bool_]:
    """statsmodels' F test of each pair in the whole VAR, with Holm's correction at 0.05."""
    from statsmodels.stats.multitest import multipletests
    from statsmodels.tsa.api import VAR

    fit, others = VAR(data).fit(lags), ~np.eye(data.shape[1], dtype=bool)
    p_values = [fit.test_causality(effect, cause).pvalue for effect, cause in np.argwhere(others).tolist()]
    edges = np.zeros(others.shape, dtype=bool)
    edges[others] = multipletests(p_values, 0.05, "holm")[0]
    return edges[None]


def ours(data: Data, lags: int | str, **options: object) -> None:
    import ancestreg as ar

    fit = ar.ancestor_regression(data, lags, progress=False, **options)
    for graph in (fit.instantaneous_graph(), fit.summary_graph()):
        graph.adjacency.to_numpy()


def effects(data: Data, lags: int) -> None:
    import ancestreg as ar

    ar.causal_effects(data, lags, progress=False).direct_graph()


def discover(data: Data, _lags: int) -> None:
    import ancestreg as ar

    _ = ar.discover(data, progress=False).edges


def auto_with_hqic(data: Data, _lags: int) -> None:
    ours(data, "hqic", test="auto")


def gram_floor(lagged: Data, _lags: int) -> None:
    lagged.T @ lagged


METHODS = {
    "VARLiNGAM": var_lingam,
    "VARLiNGAM bootstrap": var_lingam_bootstrap,
    "effects": effects,
    "discover": discover,
    "auto with HQIC": auto_with_hqic,
    "PCMCI+": pcmci_plus,
    "Granger": granger,
    "floor": gram_floor,
    "unchecked": partial(ours, checks=False),
    **{test: partial(ours, test=test) for test in ("ols", "independence", "robust", "lagged", "likelihood", "auto")},
}


def megabytes(field: str) -> float:
    """From Linux's account of this process; NaN elsewhere."""
    status = Path("/proc/self/status")
    found = re.search(rf"{field}:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else float("nan")


def main() -> None:
    warnings.simplefilter("ignore")
    method, path, lags, seconds, repeats = sys.argv[1], sys.argv[2], *map(int, sys.argv[3:])
    fit = METHODS[method]
    fit(np.random.default_rng(0).uniform(size=(100, 3)), 1)  # the imports are not timed
    deadline = time.perf_counter() + seconds
    for data in np.load(path).values():
        if method == "floor":
            data = np.hstack([data[lags - lag : len(data) - lag] for lag in range(lags + 1)])
        before = megabytes("VmRSS")
        for _ in range(repeats):
            start = time.perf_counter()
            edges = fit(data, lags)
            result = {"seconds": time.perf_counter() - start, "megabytes": megabytes("VmHWM") - before}
            print(json.dumps(result | {"edges": None if edges is None else edges.tolist()}), flush=True)
            if time.perf_counter() > deadline:
                return


if __name__ == "__main__":
    main()
