from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import ancestreg as ar


def overlaps(figure):
    figure.canvas.draw()
    texts = [text for axes in figure.axes for text in axes.texts if text.get_text()]
    boxes = [(text.get_text(), Text.get_window_extent(text)) for text in texts]
    return [(one[0], other[0]) for one, other in combinations(boxes, 2) if one[1].overlaps(other[1])], len(texts)


@pytest.mark.parametrize("count", [2, 6, 15])
def test_no_label_covers_another(count):
    now = np.eye(count, k=-1) * 0.6 + np.eye(count, k=-3) * -0.5
    model = ar.SVAR([now, 0.2 * np.eye(count)], names=[f"station {i}" for i in range(count)])
    data = model.simulate(3000, noise="exponential", seed=0)
    for result in (ar.causal_effects(data, 1, horizon=1), ar.ancestor_regression(data[list(data)[:6]], 1, test="auto")):
        covered, n_labels = overlaps(result.plot())
        assert n_labels > 2
        assert covered == []


def test_responses_have_a_panel_for_each_pair():
    effects = ar.causal_effects(ar.datasets.gas_furnace(), 6)
    (axes,) = effects.plot_responses("InputGasRate", "CO2").axes
    expected = effects.responses.query("cause == 'InputGasRate' and effect == 'CO2'")["estimate"].tolist()
    assert expected in [list(line.get_ydata()) for line in axes.lines]


@pytest.mark.parametrize("kind", ["cumulative", "lasting"])
def test_a_single_panel_goes_into_the_users_axes_and_may_be_scaled(kind):
    effects, (_, ax) = ar.causal_effects(ar.datasets.gas_furnace(), 4), plt.subplots()
    assert effects.plot_responses("InputGasRate", "CO2", kind=kind, scale="sd", ax=ax) is ax.figure
    path = getattr(effects, kind).query("cause == 'InputGasRate' and effect == 'CO2'")["estimate"]
    expected = path * effects.shock_sizes["InputGasRate"]
    assert any(len(line.get_ydata()) == 13 and np.allclose(line.get_ydata(), expected) for line in ax.lines)


def test_each_axis_has_two_ticks():
    data = ar.paper_models()[0].simulate(300, seed=0)
    effects = ar.causal_effects(data, 1, horizon=3)
    for figure in (effects.plot_responses(), effects.plot_variance_shares(), effects.plot_history(data, "x2")):
        figure.canvas.draw()
        for axis in (axis for axes in figure.axes if axes.get_visible() for axis in (axes.xaxis, axes.yaxis)):
            low, high = axis.get_view_interval()
            assert sum(low <= tick <= high for tick in axis.get_ticklocs()) >= 2


def test_a_label_shows_the_largest_effect_and_no_name_is_broken_inside_a_word():
    lagged = [[[0, 0], [size, 0]] for size in (0, 0.3, -0.9)]
    data = ar.SVAR(lagged, names=["Niederschlagshoehe Tal", "b"]).simulate(20_000, seed=0)
    texts = [text.get_text() for text in ar.causal_effects(data, 2).plot().axes[0].texts]
    assert any("0.9" in text for text in texts)
    assert any("Niederschlagshoehe" in text for text in texts)


def test_what_was_not_tested_is_not_called_absent():
    figure = ar.ancestor_regression(ar.datasets.geyser(), 1, test="lagged").plot()
    assert "not tested" in figure.axes[0].get_title()
