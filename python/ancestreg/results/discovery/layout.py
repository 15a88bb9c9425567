"""The picture of a discovery. The grade is in the line and the sign in the label, so it needs no colour."""

from typing import Any

import numpy as np

from ...analysis.grade_words import MODERATE, STRONG, WEAK
from ...basics.phrases import counted, listed, signed
from ..drawing.layout import MOST_COLUMNS, Arrow, kind_of_size, laid_out
from ..text import duration
from .content import DiscoveryContent, ranked_edges, undirected_links

# The weight of the line, its kind, and the letter in a matrix.
_LOOKS = {STRONG: (1.0, "solid", "S"), MODERATE: (0.35, "solid", "M"), WEAK: (0.12, "dashed", "w")}
MOST_LINKS = 12


def discovery_layout(found: DiscoveryContent) -> dict[str, Any]:
    edges, links = ranked_edges(found)[:, :2].tolist(), undirected_links(found)
    n_links, links = len(links), links[:MOST_LINKS]
    count = len(found.names)
    shown = list(range(count))
    if count > MOST_COLUMNS:
        shown = sorted({series for pair in (*edges, *links) for series in pair[:2]})
    place = {series: number for number, series in enumerate(shown)}

    lasting = found.effects.lasting_columns
    assert lasting is not None
    arrows = []
    for effect, cause in edges:
        size, lower, upper = (lasting[name][-1, effect, cause] for name in ("estimate", "lower", "upper"))
        has_sign = bool(lower > 0 or upper < 0)
        weight, line, letter = _LOOKS[found.grade[effect, cause]]
        label = signed(size) if has_sign else "?"
        kind = kind_of_size(size) if has_sign else "both"
        arrows.append(
            Arrow(
                place[effect],
                place[cause],
                label,
                f"{letter}\n{label}",
                letter + label[0],
                float(np.sign(size) * has_sign or 1) * weight,
                kind,
                line,
            )
        )
    arrows += [Arrow(place[second], place[first], "", "o", "o", 0.2, "both", "link") for first, second, _ in links]

    title = "What causes what" + ": no edge was found" * (not edges)
    if failed := [check.name for check in found.checks if check.voids]:
        title += f"\nTake care: {'a check fails' if len(failed) == 1 else 'checks fail'} ({listed(failed, most=3)})"
    within = duration(found.horizon, found.step)
    key = [
        "Thick: strong.  Thin: moderate.  Dashed: weak.  " * bool(edges)
        + "Dotted: linked within a time step." * bool(links),
        f"Numbers: the move within {within} if the cause is held 1 higher. ?: no clear sign by then." * bool(edges),
    ]
    absent = [f"{counted(count - len(shown), 'series', 'series')} without an edge"] * (len(shown) < count)
    absent += [f"the {n_links - len(links)} weakest links"] * (n_links > len(links))
    not_drawn = f"Not drawn: {listed(absent)}." * bool(absent)
    of_matrix = [
        "S: strong.  M: moderate.  w: weak.  o: linked within a time step.",
        f"+ raises and - lowers within {within}. ?: no clear sign by then.",
        not_drawn,
    ]
    captions = ["\n".join(line.strip() for line in lines if line) for lines in ([*key, not_drawn], of_matrix)]
    return laid_out([found.names[series] for series in shown], arrows, title, *captions)
