"""Run VARLiNGAM and PCMCI+ in their own environment, which `make peers` builds: lingam pins an old SciPy."""

import json
import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

PEERS = ("VARLiNGAM", "PCMCI+")
HERE = Path(__file__).parent
PYTHON = Path(os.environ.get("ANCESTREG_PEERS_PYTHON", HERE.parent / ".venv-peers/bin/python"))


def run_peer(
    peer: str, data: Sequence[NDArray[np.float64]], lags: int, seconds: float, limit: float, threads: int | None = None
) -> list[dict[str, Any]]:
    """Fit the data sets in turn for about `seconds`, and stop a fit that is still running at `limit`."""
    if not PYTHON.exists():
        raise SystemExit("The peers are not installed. Run `make peers`.")
    environment = os.environ | ({"OMP_NUM_THREADS": str(threads)} if threads else {})
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/data.npz", *data)
        command = [PYTHON, HERE / "peer_worker.py", peer, f"{folder}/data.npz", str(lags), str(seconds)]
        try:
            output = subprocess.run(command, stdout=subprocess.PIPE, env=environment, timeout=limit, check=True).stdout
        except subprocess.TimeoutExpired as stopped:
            output = stopped.stdout or b""
    return [json.loads(line) for line in output.splitlines(keepends=True) if line.endswith(b"}\n")]
