"""A discovery in words, on one screen."""

from dataclasses import dataclass

from ...analysis.grade_words import GRADES, MEANINGS, WEAK, reason_text
from ...analysis.prepared import LAG_LIMIT, ROWS_USED
from ...basics.phrases import counted, listed, names_listed, printable
from ...basics.spelling import argument
from ..effects.panel import panel_lines
from ..text import ALL_PASS, WIDTH, delay, duration, failed_checks, taken_out, wrapped
from .content import DiscoveryContent
from .sizes import range_words, shown_edges, size_words

MOST_EDGES = 14
NONE_AGAINST = "No check speaks against these grades, but no check can see a hidden common cause."


@dataclass(frozen=True)
class EdgeWords:
    grade: str
    pair: str
    when: str
    size: str
    ranges: list[tuple[str, str]]  # of a curve
    reason: str
    p_value: float
    rests_on_time: bool  # whether its direction does


def no_edge(found: DiscoveryContent) -> str:
    looked = f"Delays of up to {duration(found.lags, found.step)} were tested"
    if found.longest_input_lag:
        looked += f" ({duration(found.longest_input_lag, found.step)} for the inputs)"
    if found.longest_delay > found.lags:
        looked += f", and the residuals were searched for delays of up to {duration(found.longest_delay, found.step)}"
    return (
        f"No edge was found. {looked}. That does not prove that there is none: it may take longer, or the rows may be "
        "too few to show it."
    )


def question(found: DiscoveryContent) -> str:
    if found.findings.targets is None:
        return f"What causes what among {len(found.names)} series"
    return f"What drives {listed(map(printable, found.targets))}"


def heading(found: DiscoveryContent) -> str:
    is_in_units = found.step[0] == 1 and found.step[1] != "step"
    rows = counted(found.n_rows, found.step[1] if is_in_units else "row")
    sentence = f"{question(found)} ({rows}, {counted(found.lags, 'lag')})"
    if found.panel:
        sentence += ", on average over the recordings"
    inputs = f" Inputs: {names_listed(found.inputs)}." if found.inputs else ""
    return f"{sentence}.{inputs}{taken_out(found)}"


def edge_words(found: DiscoveryContent) -> list[EdgeWords]:
    return [
        EdgeWords(
            grade=GRADES[found.grade[pair]],
            pair=" -> ".join(printable(found.names[series]) for series in reversed(pair)),
            when=delay(int(found.findings.delays[pair]), found.step),
            size=size_words(found, pair),
            ranges=range_words(found, pair),
            reason=reason_text(found.reason[pair]),
            p_value=float(found.adjusted_p_values[pair]),
            rests_on_time=pair[1] not in found.findings.inputs and found.reason[pair] != "order",
        )
        for pair in shown_edges(found)
    ]


def link_words(found: DiscoveryContent) -> list[str]:
    """In a panel the links are a finding of their own, the network within a time step, so they have their intervals."""
    words = []
    for link in found.links.itertuples():
        interval = f", {link.lower:.2f} to {link.upper:.2f}" if found.panel and found.findings.link_tests else ""
        words.append(f"{printable(link.first)} -- {printable(link.second)} ({link.correlation:+.2f}{interval})")
    return words


def basis_of_directions(edges: list[EdgeWords]) -> str:
    """Which of the edges rest on what the user knows."""
    n_known = sum(not edge.rests_on_time for edge in edges)
    if not n_known:
        return ""
    if n_known == len(edges):
        return "The directions rest on what you named."
    return "Edges out of inputs, and those in the order that you gave, rest on that. The others rest on time order."


def discovery_lines(found: DiscoveryContent) -> list[str]:
    lines = [*wrapped(heading(found)), "", *_edge_lines(found)]
    lines += panel_lines(found.effects.panel_slopes, found.effects.names, found.alpha) + _link_lines(found)
    # The count of the rows is news only if many were lost, and discover looks beyond the limit of the lags itself.
    unshown = [LAG_LIMIT] if found.n_obs < 0.8 * found.n_rows else [LAG_LIMIT, ROWS_USED]
    notes = [note for note, kind in zip(found.notes, found.note_kinds, strict=True) if kind not in unshown]
    lines += ["", *wrapped(" ".join(notes))]
    failed = failed_checks(found)
    if not any(check.voids for check in found.checks) and found.checks:
        lines.append(NONE_AGAINST if failed else ALL_PASS)
    return lines + failed


def _link_lines(found: DiscoveryContent) -> list[str]:
    """Links between two inputs are left to the table, as no knowledge is missing there."""
    inputs = found.findings.inputs
    links = [
        words for words, link in zip(link_words(found), found.findings.links, strict=True) if link[0] not in inputs
    ]
    if not links:
        return []
    lines = wrapped(
        f"Linked within a time step, in no known direction (partial correlations): {listed(links, most=6)}.", "", "  "
    )
    advice = (
        f"To direct them, name what nothing else causes in {argument('inputs')}, or what acts first in "
        f"{argument('order')}."
    )
    return ["", *lines, advice]


def _edge_lines(found: DiscoveryContent) -> list[str]:
    edges = edge_words(found)
    if not edges:
        return wrapped(no_edge(found), "  ")
    shown = edges[:MOST_EDGES]
    pair_width, delay_width = max(len(edge.pair) for edge in shown), max(len(edge.when) for edge in shown)
    lines = []
    for edge in shown:
        start = f"  {edge.grade:8}  {edge.pair:{pair_width}}  {edge.when:{delay_width}}  "
        words = f"{edge.size}. It is weak: {edge.reason}" if edge.grade == GRADES[WEAK] else edge.size
        fits_on_a_line = len(start + words) <= WIDTH + 20
        lines += [start + words] if fits_on_a_line else [start.rstrip(), *wrapped(words, " " * 14)]
        size_width = max((len(size) for size, _ in edge.ranges), default=0)
        lines += [f"{' ' * 16}{size:{size_width}}  {where}" for size, where in edge.ranges]
    if rest := [edge.grade for edge in edges[len(shown) :]]:
        counts = [f"{rest.count(grade)} {grade}" for grade in dict.fromkeys(rest)]
        lines.append(f"  ... and {listed(counts)} more, in edges.")
    return [*lines, "", *wrapped(" ".join(_key(found, shown)))]


def _key(found: DiscoveryContent, shown: list[EdgeWords]) -> list[str]:
    """A grade is explained if an edge has it that rests on time order."""
    grades = {edge.grade for edge in shown if edge.rests_on_time}
    key = [
        f"{grade.capitalize()}: {meaning[0].lower()}{meaning[1:]}"
        for grade, meaning in MEANINGS.items()
        if grade in grades
    ]
    sizes = (
        f"Sizes are for a cause that is held 1 higher, unless they say otherwise, with {100 * (1 - found.alpha):g}% "
        "intervals."
    )
    return [sentence for sentence in (sizes, basis_of_directions(shown), *key) if sentence]
