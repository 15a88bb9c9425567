import os

import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

from ancestreg.base import blocks

plt.switch_backend("agg")
settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def small_blocks(monkeypatch):
    """Blocks of 488 windows, so that a few thousand rows cross the edges of blocks and spans."""
    monkeypatch.setattr(blocks, "BLOCK_SIZE", 1)


@pytest.fixture
def shared_data(request):
    folder = request.config.rootpath / os.environ.get("ANCESTREG_DATA_DIR", "../shared/data")
    if not folder.is_dir():
        pytest.skip("The public data files are not in the repository. Name their folder in ANCESTREG_DATA_DIR.")
    return folder
