"""Start the worker of a method: in our Python, in the peers' own, or in R."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

PEERS = ("VARLiNGAM", "PCMCI+")
ROOT = Path(__file__).parent.parent
PEERS_PYTHON = ROOT / ".venv-peers/bin/python"


def run_method(
    method: str,
    data: Sequence[NDArray[np.float64]],
    lags: int,
    *,
    seconds: int,
    limit: int,
    repeats: int = 1,
    threads: int | None = None,
) -> list[dict[str, Any]]:
    """Fit the data sets in turn for about `seconds`, and stop a fit that still runs at `limit`. "R ols" runs in R."""
    is_peer = method.startswith((*PEERS, "Granger"))
    if is_peer and not PEERS_PYTHON.exists():
        raise SystemExit("The peers are not installed. Run this through `make speed` or `make error-rates`.")
    environment = os.environ | ({"OMP_NUM_THREADS": str(threads)} if threads else {})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.npz")
        if method.startswith("R "):
            np.concatenate([data[0].shape, data[0].ravel("F")]).tofile(path)
            worker = ["Rscript", "benchmarks/worker.R", method.removeprefix("R ")]
        else:
            np.savez(path, *data)
            worker = [PEERS_PYTHON if is_peer else sys.executable, "benchmarks/worker.py", method]
        command = [*worker, path, str(lags), str(seconds), str(repeats)]
        try:
            output = subprocess.check_output(command, env=environment, cwd=ROOT, timeout=limit)
        except subprocess.TimeoutExpired as stopped:
            output = stopped.stdout or b""
    return [json.loads(line) for line in output.splitlines(keepends=True) if line.endswith(b"}\n")]
