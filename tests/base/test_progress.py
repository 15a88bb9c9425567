"""The clock is a counter here, so no test depends on the machine's speed."""

import re
import threading
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import ancestreg as ar
from ancestreg.base import progress
from tests.samples import chain

CALLS = {
    "Pass 2": lambda **given: ar.ancestor_regression(chain(3000), 1, **given),
    "Pass 5": lambda **given: ar.causal_effects(chain(500), 1, **given),
    "Models": lambda **given: ar.discover(chain(4000), inputs="x1", **given),
    "Changes": lambda **given: ar.what_changed(chain(500), start=450, **given),
    "Study": lambda **given: ar.study(ar.paper_models()[:3], [100], n_jobs=1, **given),
}


@pytest.fixture
def written(monkeypatch):
    """Each look at the clock takes a second."""
    texts = []

    def write(text):
        assert threading.current_thread() is threading.main_thread()
        texts.append(text)

    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=count().__next__))
    token = progress.stream.set(SimpleNamespace(write=write, flush=lambda: None))
    yield texts
    progress.stream.reset(token)


@pytest.mark.parametrize("title", CALLS)
def test_a_long_call_has_one_line_which_names_its_stages(written, small_blocks, title):
    CALLS[title](progress=False)
    assert not written
    CALLS[title]()
    shares = [int(share) for share in re.findall(rf"\] {title}: +(\d+)%", "".join(written))]
    assert shares == sorted(shares)
    assert shares[-1] == 100
    assert "".join(written).count("\n") == 1
    assert re.fullmatch(r"\r\[\d+:\d\d\] Done *\n", written[-1])


def test_the_search_for_one_outcome_shows_that_it_goes_on(written):
    ar.discover(chain(500, 2), inputs="x1")
    assert sum("Models:   0%" in text for text in written) > 5


def test_a_short_call_shows_nothing(written, monkeypatch):
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=count(step=1e-6).__next__))
    ar.discover(chain(500), inputs="x1")
    assert not written


def test_an_error_ends_the_line_and_the_next_call_has_its_own(written):
    with pytest.raises(ZeroDivisionError), progress.showing_progress(True), progress.stage("Sum", 4, "rows") as advance:
        for divisor in (2, 1, 0):
            advance(2 // divisor)
    assert "75% of 4 rows" in written[-2]
    assert written[-1].split()[1:] == ["Stopped"]
    ar.ancestor_regression(np.asarray(chain()), 1)
    assert "Done" in written[-1]
