import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def needs_r():
    if not shutil.which("Rscript"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("R is not installed. `make r` installs it.")


@pytest.fixture(scope="session")
def r(needs_r):
    """R in this process, through rpy2."""
    before = os.environ.get("LD_LIBRARY_PATH", "")
    from rpy2 import robjects

    # With R's search path, a Python that a later test starts could load the system's libpython in place of its own.
    os.environ["LD_LIBRARY_PATH"] = before
    return robjects.r


@pytest.fixture(scope="session")
def r_library(needs_r, tmp_path_factory):
    library = tmp_path_factory.mktemp("library")
    subprocess.run(["R", "CMD", "INSTALL", f"--library={library}", ROOT / "r-wrapper"], check=True, capture_output=True)
    return library


@pytest.fixture(scope="session")
def rscript(r_library, tmp_path_factory):
    """Runs R code in a new process, with `input` given. Its value comes back, with every bit of its numbers."""

    def run(code, input=None, environment=None):
        folder = tmp_path_factory.mktemp("r")
        (folder / "input.json").write_text(json.dumps(input))
        (folder / "code.R").write_text(code, encoding="utf-8")
        libraries = os.pathsep.join(filter(None, [str(r_library), os.environ.get("R_LIBS")]))
        variables = os.environ | {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable} | (environment or {})
        command = ["Rscript", Path(__file__).parent / "run.R"]
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        return json.loads((folder / "output.json").read_text(encoding="utf-8"), object_hook=_decoded)

    return run


def _decoded(value):
    if "hex" not in value:
        return value
    return np.frombuffer(bytes.fromhex(value["hex"])).reshape(value["shape"], order="F")
