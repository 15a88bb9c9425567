"""What all plots share: the figure, the colours, the ticks, and fonts for names such as Chinese ones."""

import threading
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import cast

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

MOST_TICKS = 50
_LOCK = threading.RLock()


def canvas(ax: Axes | None, size: tuple[float, float]) -> tuple[Figure, Axes]:
    """The user's axes, or a new figure."""
    if ax is None:
        return plt.subplots(figsize=size, layout="constrained")
    return cast(Figure, ax.figure.figure), ax


def name_ticks(ax: Axes, causes: list[str], effects: list[str]) -> None:
    ax.set(xlabel="cause", ylabel="effect")
    for axis, series in ((ax.xaxis, causes), (ax.yaxis, effects)):
        ticks = range(0, len(series), -(-len(series) // MOST_TICKS))
        labels = [series[i] for i in ticks]
        axis.set_ticks(ticks, labels, fontsize=7.5, parse_math=False, rotation=90 if axis is ax.xaxis else 0)
        if len(series) <= MOST_TICKS:
            axis.set_ticks(np.arange(len(series)) + 0.5, minor=True)
    ax.grid(which="minor", color="#e3e3e3", linewidth=0.5)
    ax.tick_params(which="minor", length=0)


@contextmanager
def fonts_for(names: Iterable[Hashable]) -> Iterator[None]:
    """Text that is made within it falls back on installed fonts that have the letters.

    Matplotlib's settings are shared by all threads, so only this one is changed, and only if a name needs it.
    """
    text = "".join(map(str, names))
    letters = frozenset(ord(letter) for letter in text if not letter.isascii() and letter.isprintable())
    if letters:
        letters -= _letters_of(font_manager.findfont(font_manager.FontProperties()))
    if not letters:
        yield
        return
    with _LOCK:
        families = list(matplotlib.rcParams["font.family"])
        matplotlib.rcParams["font.family"] = [*families, *_fallbacks(letters)]
        try:
            yield
        finally:
            matplotlib.rcParams["font.family"] = families


def _letters_of(path: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(path).get_charmap())


@lru_cache(maxsize=16)
def _fallbacks(letters: frozenset[int]) -> tuple[str, ...]:
    manager, found = font_manager.fontManager, []
    # Matplotlib's list is a cache, which lacks the fonts that were installed after it was made.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # a font that FreeType cannot open or scale
            manager.addfont(path)
    for font in sorted(manager.ttflist, key=lambda font: (font.style != "normal", "Sans" not in font.name, font.name)):
        with suppress(OSError, RuntimeError):
            if letters and "Last Resort" not in font.name and (own := letters & _letters_of(font.fname)):
                found.append(font.name)
                letters -= own
    return tuple(found)
