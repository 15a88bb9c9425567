"""A discovery in words, on one screen."""

from ...analysis.grade_words import GRADES, MEANINGS, MODERATE, WEAK, reason_text
from ...analysis.prepared import LAG_LIMIT, ROWS_USED
from ...basics.phrases import counted, listed, names_listed, printable
from ..effects.text import size_in_words
from ..text import ALL_PASS, WIDTH, delay, duration, failed_checks, taken_out, wrapped
from .content import DiscoveryContent, ranked_edges, undirected_links

MOST_EDGES = 14
NONE_AGAINST = "No check speaks against these grades, but no check can see a hidden common cause."


def no_edge(found: DiscoveryContent) -> str:
    looked = f"Delays of up to {duration(found.lags, found.step)} were tested"
    if found.longest_delay > found.lags:
        looked += f", and the residuals were searched for delays of up to {duration(found.longest_delay, found.step)}"
    return (
        f"No edge was found. {looked}. That does not prove that there is none: it may take longer, or the rows may be "
        "too few to show it."
    )


def heading(found: DiscoveryContent) -> str:
    rows = (
        duration(found.n_rows, (1, found.step[1]))
        if found.step[0] == 1 and found.step[1] != "step"
        else counted(found.n_rows, "row")
    )
    among = f"What causes what among {len(found.names)} series ({rows}, {counted(found.lags, 'lag')})"
    among += ", on average over the recordings" * found.panel
    inputs = f" Inputs: {names_listed(found.inputs)}." * bool(found.inputs)
    return f"{among}.{inputs}{taken_out(found)}"


def edge_words(found: DiscoveryContent) -> list[tuple[str, str, str, str, str]]:
    """For each edge: its grade, the pair, the delay, the size and the reason."""
    return [
        (
            GRADES[found.grade[effect, cause]],
            f"{printable(found.names[cause])} -> {printable(found.names[effect])}",
            delay(lag, found.step),
            size_in_words(found.effects, effect, cause, lag),
            reason_text(found.reason[effect, cause]),
        )
        for effect, cause, lag in ranked_edges(found).tolist()
    ]


def link_words(found: DiscoveryContent) -> list[str]:
    names = [printable(name) for name in found.names]
    return [
        f"{names[first]} -- {names[second]} ({correlation:+.2f})"
        for first, second, correlation in undirected_links(found)
    ]


def discovery_lines(found: DiscoveryContent) -> list[str]:
    lines = [*wrapped(heading(found)), "", *_edge_lines(found)]
    if links := link_words(found):
        lines += ["", *wrapped(f"Linked within a time step, in no known direction: {listed(links, most=6)}.", "", "  ")]
    # The count of the rows is news only if many were lost, and discover looks beyond the limit of the lags itself.
    unshown = [LAG_LIMIT] if found.n_obs < 0.8 * found.n_rows else [LAG_LIMIT, ROWS_USED]
    notes = [note for note, kind in zip(found.notes, found.note_kinds, strict=True) if kind not in unshown]
    lines += ["", *wrapped(" ".join(notes))]
    failed = failed_checks(found)
    if not any(check.voids for check in found.checks) and found.checks:
        lines.append(NONE_AGAINST if failed else ALL_PASS)
    return lines + failed


def _edge_lines(found: DiscoveryContent) -> list[str]:
    edges = edge_words(found)
    if not edges:
        return wrapped(no_edge(found), "  ")
    shown = edges[:MOST_EDGES]
    pair_width, delay_width = (max(len(edge[place]) for edge in shown) for place in (1, 2))
    lines = []
    for grade, pair, when, size, reason in shown:
        start = f"  {grade:8}  {pair:{pair_width}}  {when:{delay_width}}  "
        words = reason if grade == GRADES[WEAK] else size
        fits_on_a_line = len(start + words) <= WIDTH + 20
        lines += [start + words] if fits_on_a_line else [start.rstrip(), *wrapped(words, " " * 14)]
    if len(edges) > len(shown):
        rest = [edge[0] for edge in edges[len(shown) :]]
        lines.append(
            f"  ... and {listed(f'{rest.count(grade)} {grade}' for grade in dict.fromkeys(rest))} more, in edges."
        )
    key = [
        f"{grade.capitalize()}: {meaning[0].lower()}{meaning[1:]}"
        for grade, meaning in MEANINGS.items()
        if any(edge[0] == grade for edge in shown)
    ]
    if (found.grade >= MODERATE).any():
        key.insert(
            0,
            f"Sizes are for a cause that is held 1 higher{' (1% for a logarithm)' * bool(found.log)}, with "
            f"{100 * (1 - found.alpha):g}% intervals.",
        )
    return [*lines, "", *wrapped(" ".join(key))]
