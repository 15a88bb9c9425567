"""The picture of a discovery. The grade is in the line and the sign in the label, so it needs no colour."""

from typing import Any

import numpy as np

from ...analysis.findings import Pair
from ...analysis.grades import MODERATE, STRONG, WEAK
from ...base.phrases import counted, listed, signed
from ..drawing.layout import MOST_COLUMNS, MOST_WITH_SIZES, Arrow, as_network, kind_of_size, laid_out, short
from ..effects.panel import significant_averages
from .content import DiscoveryContent, shown_pairs, slopes_of
from .sizes import rise_of
from .text import question

# The weight of the line, its kind, and the letter in a matrix.
_LOOKS = {STRONG: (1.0, "solid", "S"), MODERATE: (0.35, "solid", "M"), WEAK: (0.12, "dashed", "w")}
MOST_LINKS = 12


def discovery_layout(found: DiscoveryContent) -> dict[str, Any]:
    if slopes_of(found) and len(found.fit.names) <= MOST_WITH_SIZES:
        return _network_layout(found)
    edges, inputs = [pair for pair in shown_pairs(found) if found.grade[pair]], found.findings.inputs
    links = [link for link in found.findings.links if link[0] not in inputs]
    n_links, links = len(links), links[:MOST_LINKS]
    count = len(found.names)
    shown = list(range(count))
    if count > MOST_COLUMNS or found.findings.targets:
        linked = {int(series) for pair in (*edges, *links) for series in pair[:2]}
        shown = sorted(linked | set(found.findings.targets or ()))
    place = {series: number for number, series in enumerate(shown)}

    arrows = [_arrow(found, pair, place) for pair in edges]
    arrows += [_link(place[second], place[first], correlation) for first, second, correlation in links]

    title = (
        "What causes what" if found.findings.targets is None else short(question(found), 60)
    ) + ": no edge was found" * (not edges)
    key = [
        "Thick: strong.  Thin: moderate.  Dashed: weak.  " * bool(edges)
        + "Dotted: linked within a time step, with its sign." * bool(links),
        "Numbers: the move if the cause stays higher, by 1 or as stated. ?: no significant size." * bool(edges),
    ]
    absent = [f"{counted(count - len(shown), 'series', 'series')} without an edge"] * (len(shown) < count)
    absent += [f"the {n_links - len(links)} weakest links"] * (n_links > len(links))
    not_drawn = f"Not drawn: {listed(absent)}." * bool(absent)
    of_matrix = [
        "S: strong.  M: moderate.  w: weak.  o: linked within a time step.",
        "+ raises and - lowers. ~ is curved, and ? has no significant size.",
        not_drawn,
    ]
    captions = ["\n".join(line.strip() for line in lines if line) for lines in ([*key, not_drawn], of_matrix)]
    return laid_out([found.names[series] for series in shown], arrows, _with_warning(found, title), *captions)


def _network_layout(found: DiscoveryContent) -> dict[str, Any]:
    """Each pair has its most significant slope."""
    names, slopes = found.fit.names, significant_averages(slopes_of(found), found.fit.names, found.alpha)
    slopes = slopes.drop_duplicates(["cause", "effect"])
    arrows = []
    for cause, effect, lag, slope in slopes[["cause", "effect", "lag", "estimate"]].itertuples(index=False):
        label = f"{slope:+#.2g}" + f" (lag {lag})" * (lag > 1)
        weight = slope / slopes["estimate"].abs().max()
        arrows.append(Arrow(names.index(effect), names.index(cause), label, "", weight, kind_of_size(slope)))
    caption = (
        "Numbers: the average slope on the step before, given the past of all series.\n"
        "Blue raises, and orange lowers. A loop is a series' own past."
    )
    return as_network(names, arrows) | {"title": _with_warning(found, "The average lagged network"), "caption": caption}


def _with_warning(found: DiscoveryContent, title: str) -> str:
    if failed := [check.name for check in found.checks if check.voids]:
        title += f"\nTake care: {'a check fails' if len(failed) == 1 else 'checks fail'} ({listed(failed, most=3)})"
    return title


def _arrow(found: DiscoveryContent, pair: Pair, place: dict[int, int]) -> Arrow:
    own, rise = found.findings.estimates[pair], rise_of(found, pair)
    weight, line, letter = _LOOKS[found.grade[pair]]
    if len(own.parts) > 1:
        label, mark, kind, sign = "curved" if own.ranges else "by group", "~", "both", 1.0
    elif not own.response.is_significant[own.horizon]:
        label, mark, kind, sign = "?", "?", "both", 1.0
    else:
        size = rise.scale.shown(own.response.estimate[own.horizon])
        label = signed(size) + ("%" if rise.scale.in_per_cent else "")
        mark, kind, sign = label[0], kind_of_size(size), float(np.sign(size))
    if kind != "both" and rise.words != "1 higher":
        label += " if on" if rise.is_on_or_off else f" per {rise.words.removesuffix(' higher')}"
    return Arrow(place[pair[0]], place[pair[1]], label, letter + mark, sign * weight, kind, line)


def _link(one: int, other: int, correlation: float) -> Arrow:
    sign = "+" if correlation > 0 else "-"
    return Arrow(one, other, f"({sign})", f"o{sign}", 0.2, "both", "link")
