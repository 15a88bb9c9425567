from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import ancestreg as ar
from ancestreg.analysis import prepared
from ancestreg.base import progress
from tests.samples import chain


@pytest.mark.parametrize(("lags", "test"), [(1, "ols"), ("bic", "ols"), ("bic", "robust"), (1, "auto")])
def test_the_bar_never_overruns_and_ends_full(monkeypatch, small_blocks, lags, test):
    bar = SimpleNamespace(n=0)

    def update(rows):
        bar.n += rows
        assert bar.n <= bar.total

    @contextmanager
    def watched(total, *_):
        bar.total, bar.update = total, update
        yield bar

    monkeypatch.setattr(prepared, "MOST_HELD", 0)
    monkeypatch.setattr(progress, "_bar", watched)
    ar.ancestor_regression(chain(3000), lags, max_lags=None if lags == 1 else 4, test=test)
    assert bar.n == bar.total >= (2 if lags == 1 else 3) * 2990
