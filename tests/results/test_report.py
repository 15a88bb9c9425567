import html
import json
import os
import re
import shutil
import subprocess
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pytest

import ancestreg as ar
from tests.results.test_effects_plots import overlaps

NAMES = ["<script>alert(1)</script>", "a & b {{ 7*7 }}", "Größe $x^2$", "W" * 70, 'say "it" </td>', "two words " * 8]
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
CASES = ["2 series", "6 series", "25 series", "no edge", "awkward names"]

# For each frame: what sticks out of the page, and the texts that cover each other.
MEASURE = """
onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, boxes = [], faults = [];
  if (page.documentElement.scrollWidth > frame.width) faults.push("too wide");
  for (const walker = page.createTreeWalker(page.body, NodeFilter.SHOW_TEXT); walker.nextNode();) {
    const range = page.createRange(), text = walker.currentNode.data.trim();
    range.selectNode(walker.currentNode);
    const isFolded = walker.currentNode.parentElement.closest("details > :not(summary)");
    if (text && !isFolded) boxes.push(...[...range.getClientRects()].map(box => [box, text]));
  }
  boxes.push(...[...page.images].map(image => [image.getBoundingClientRect(), "the graph"]));
  if (![...page.images].every(image => image.naturalWidth)) faults.push("a broken image");
  boxes.forEach(([a, one], i) => boxes.slice(0, i).forEach(([b, other]) => {
    const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
    if (across > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2) faults.push([one, other]);
  }));
  return {boxes: boxes.length, faults};
}));
"""


@cache
def discovery(case):
    count = {"2 series": 2, "25 series": 25}.get(case, 6)
    lagged = 0.3 * np.eye(count) + (case != "no edge") * (0.5 * np.eye(count, k=-1) - 0.2 * np.eye(count, k=-3))
    now = np.zeros((count, count))
    now[-1, 0] = 0.6 * (case != "no edge")
    names = NAMES if case == "awkward names" else [f"station {i + 1}" for i in range(count)]
    return ar.discover(ar.SVAR([now, lagged], names=names).simulate(1000, seed=0))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_has_all_its_parts_and_needs_nothing_else(tmp_path):
    found = discovery("6 series")
    found.to_html(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    page = Page(text)
    for words in (
        "station 1 → station 2",
        "a significant lead",
        "The method",
        "autocorrelation",
        ar.__version__,
    ):
        assert words in page.text
    assert "discover(data)" in page.text
    assert len(page.sources) > 6
    assert all(source.startswith("data:image/svg+xml;base64,") for source in page.sources)


def test_the_summary_comes_first_and_has_the_number_of_the_table():
    found = ar.discover(ar.datasets.gas_furnace(), inputs="InputGasRate")
    text, size = found.to_html(), found.drivers.iloc[0]
    sentences = re.findall("<p>(.*)</p>", text[text.index('<div class="summary">') : text.index("<h2>")])
    words = f"lowers CO2 by {-size['size']:.1f} ({-size.upper:.1f} to {-size.lower:.1f}) after {size.horizon} steps"
    assert (sentences[0], len(sentences)) == (
        f"If InputGasRate stays 1 higher, it {words}{'' if size.is_final else ', and may move it further'}.",
        3,
    )
    assert (text.count(words), "Moderate:" in text) == (2, False)


def test_a_panel_is_drawn_as_a_network_of_its_slopes():
    model = ar.SVAR([np.zeros((2, 2)), [[0.5, 0], [-0.3, 0.2]]])
    found = ar.discover([model.simulate(200, seed=seed) for seed in range(20)])
    labels = [text.get_text() for text in found.plot().axes[0].texts]
    assert sorted(map(float, labels[2:])) == pytest.approx([-0.3, 0.2, 0.5], abs=0.04)


def test_names_stay_text():
    found = discovery("awkward names")
    for text in (found.to_html(), found._repr_html_()):
        page = Page(text)
        assert "script" not in page.tags
        assert all(name.strip() in page.text for name in NAMES)


def test_a_failed_check_shows_in_the_plot_and_on_the_page():
    found = ar.discover(ar.datasets.gas_furnace(), inputs="CO2")
    assert "Take care" in found.plot().axes[0].get_title()
    assert "can be false in these data" in Page(found.to_html()).text


@pytest.mark.parametrize("case", CASES)
def test_no_label_of_the_graph_covers_another(case):
    assert overlaps(discovery(case).plot())[0] == []


def faults_in_chromium(text, folder):
    """On a laptop, on a phone, and with the styles for print at the width of A4."""
    as_print = text.replace("@media screen", "@media speech").replace("@media print", "@media all")
    frames = [
        f'<iframe width="{width}" height="900" srcdoc="{html.escape(page)}"></iframe>'
        for width, page in ((1366, text), (360, text), (700, as_print))
    ]
    (folder / "frames.html").write_text(f'<meta charset="utf-8"><script>{MEASURE}</script>{"".join(frames)}', "utf-8")
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-sync"]
    flags += ["--disable-component-update", "--hide-scrollbars", f"--user-data-dir={folder / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags, "--dump-dom", (folder / "frames.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    measured = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert all(frame["boxes"] > 10 for frame in measured)
    return [fault for frame in measured for fault in frame["faults"]]


@pytest.mark.parametrize("case", CASES)
def test_a_page_is_small_and_nothing_on_it_overlaps(case, tmp_path):
    text = discovery(case).to_html()
    assert len(text.encode()) < 3e6
    if CHROMIUM:
        assert faults_in_chromium(text, tmp_path) == []
        assert case != "2 series" or faults_in_chromium(text.replace("<h2>", '<h2 style="margin:-2em">'), tmp_path)
