"""A result keeps no more of the data than its plots draw, and nothing of one person's rows."""

import gc
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import ancestreg as ar
from tests.samples import chain


def n_found(values, result):
    """How many of the values stand in the JSON, to nine digits."""
    stored = np.array(re.findall(r"-?\d+\.\d+", result.to_json()), dtype=float)
    return int(np.isin(np.round(np.ravel(values), 9), stored.round(9)).sum())


@pytest.mark.parametrize("n_persons", [3, 12])
@pytest.mark.parametrize("inputs", [None, "x1"])
def test_no_row_of_a_person_is_stored(n_persons, inputs):
    persons = [chain(60 + 5 * seed, 2, seed) for seed in range(n_persons)]
    persons = [one.assign(x2=one["x2"] + 3 * one["x1"].abs()) for one in persons]
    found = ar.discover(persons, inputs=inputs)
    data = pd.concat(persons)
    is_an_extreme = (data == data.min()) | (data == data.max())
    assert n_found(data.mask(is_an_extreme), found) <= found.curves.shape[0]  # a knot may be one of the values
    assert inputs is None or len(found.plot_curves().axes[0].lines[1].get_xdata()) > 10


def test_the_plot_of_a_panel_has_the_mean_of_its_persons():
    persons = [chain(60, 2, seed) for seed in range(20)]
    line = ar.discover(persons).plot_data().axes[0].lines[0]
    np.testing.assert_allclose(line.get_ydata(), np.mean([one["x1"] for one in persons], axis=0))


def test_a_change_keeps_the_normal_rows_of_the_series_that_it_draws_and_no_others():
    data = chain(200, 8)
    change = ar.what_changed(data, start=190)
    assert sum(n_found(data[name][:190], change) > 5 for name in data) == len(change.plot().axes)


def test_a_fit_names_the_row_of_a_wild_value_and_not_the_value():
    data = chain()
    data.loc[100, "x1"] = 12345.678
    fit = ar.ancestor_regression(data, 1)
    assert "in row 101" in fit.to_json()
    assert "12345" not in fit.to_json()


def test_a_discovery_holds_no_copy_of_the_data():
    def largest_array(root):
        seen, waiting, largest = set(), [root], 0
        while waiting:
            if id(one := waiting.pop()) not in seen and not isinstance(one, type):
                seen.add(id(one))
                largest = max(largest, one.size if isinstance(one, np.ndarray) else 0)
                waiting += [one.base] if isinstance(one, np.ndarray) else gc.get_referents(one)
        return largest

    found = ar.discover(chain(20_000, 8))
    assert largest_array(found) < 20_000
    assert len(pickle.dumps(found)) < 20_000 * 8 * 8 / 2


def test_a_discovery_of_many_series_is_stored_as_its_model_and_opens_whole(tmp_path):
    data = chain(600, 24)
    found = ar.discover(data)
    found.to_json(tmp_path / "wide.json")
    assert "lasting" not in json.loads(found.to_json())["effects"]
    opened = ar.read_fit(tmp_path / "wide.json")
    for table in ("direct", "lasting", "totals", "cumulative", "responses", "variance_shares"):
        pd.testing.assert_frame_equal(getattr(opened.effects, table), getattr(found.effects, table), check_exact=True)
    pd.testing.assert_frame_equal(opened.effects.history(data), found.effects.history(data))
    assert opened.effects.summary() == found.effects.summary()
    assert opened.to_json() == found.to_json()
    by_itself = ar.causal_effects(data, found.lags, instantaneous="auto")
    pd.testing.assert_frame_equal(opened.effects.lasting, by_itself.lasting)
