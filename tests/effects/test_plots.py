from itertools import combinations

import numpy as np
import pytest
from matplotlib import font_manager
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


@pytest.mark.parametrize("letter", ["温", "ℊ"])
def test_a_name_is_drawn_in_an_installed_font_that_has_its_letters(letter):
    def has_it(path):
        return ord(letter) in font_manager.get_font(path).get_charmap()

    known = [font.fname for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name]
    available = any(map(has_it, known + [path for path in font_manager.findSystemFonts() if "CJK" in path]))
    figure = ar.ancestor_regression(ar.datasets.geyser().set_axis([letter, "b"], axis=1), 1).plot()
    label = next(text for text in figure.axes[0].texts if text.get_text() == letter)
    used = [font_manager.findfont(font_manager.FontProperties(family=[family])) for family in label.get_fontfamily()]
    assert any(map(has_it, used)) == available
