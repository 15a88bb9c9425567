"""Fit a peer on the data sets of an .npz file. This runs in the peers' own environment, which has no ancestreg.

Usage: peer_worker.py METHOD FILE LAGS SECONDS. It prints a line of JSON for each fit, until the time is used up.
"""

import json
import resource
import sys
import time
import warnings

import numpy as np
from numpy.typing import NDArray


def var_lingam(data: NDArray[np.float64], lags: int) -> NDArray[np.bool_]:
    import lingam

    if not lags:
        return np.array([lingam.DirectLiNGAM().fit(data).adjacency_matrix_ != 0])
    return np.array(lingam.VARLiNGAM(lags=lags, criterion=None, prune=True).fit(data).adjacency_matrices_) != 0


def pcmci_plus(data: NDArray[np.float64], lags: int) -> NDArray[np.bool_]:
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    graph = PCMCI(DataFrame(data), ParCorr(), verbosity=0).run_pcmciplus(tau_max=lags, pc_alpha=0.01)["graph"]
    return np.asarray(graph == "-->").transpose(2, 1, 0)  # a link without a direction claims no ancestor


def main() -> None:
    warnings.simplefilter("ignore")
    fit = {"VARLiNGAM": var_lingam, "PCMCI+": pcmci_plus}[sys.argv[1]]
    fit(np.random.default_rng(0).uniform(size=(100, 3)), 1)  # the imports are not timed
    deadline = time.perf_counter() + float(sys.argv[4])
    for data in np.load(sys.argv[2]).values():
        before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
        edges = fit(data, int(sys.argv[3]))
        seconds, grown = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
        print(json.dumps({"seconds": seconds, "megabytes": grown / 1024, "edges": edges.tolist()}), flush=True)
        if time.perf_counter() > deadline:
            break


if __name__ == "__main__":
    main()
