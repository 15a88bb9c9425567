"""A discovery in words, on one screen."""

from dataclasses import dataclass
from itertools import groupby

from ...analysis.findings import Pair
from ...analysis.grades import GRADES, MEANINGS, WEAK, reason_text
from ...analysis.prepared import LAG_LIMIT, ROWS_USED
from ...base.phrases import argument, counted, listed, printable
from ..effects.panel import panel_lines
from ..text import duration, last_check_lines, next_step_lines, taken_out, wrapped
from .content import DiscoveryContent, shown_pairs, slopes_of
from .sizes import size_words

MOST_EDGES, MOST_WITH_INPUTS, MOST_WITHOUT_AN_EDGE = 10, 16, 8
LONGEST_LABEL = 26  # letters; a longer one gets a line of its own
ORDER_MATTERS = "A size with * depends on which series acts first within a time step, so its interval spans all orders."


@dataclass(frozen=True)
class PairWords:
    pair: Pair
    cause: str
    effect: str
    grade: str  # empty without an edge
    sentences: list[str]
    parts: list[tuple[str, str]]  # of a curve or of groups
    reason: str
    p_value: float
    rests_on_time: bool  # whether its direction does
    is_settled: bool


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
    if found.findings.targets is None and not found.inputs:
        return f"What causes what among {len(found.names)} series"
    outcomes = [name for name in found.targets if name not in found.inputs]
    return f"What drives {listed(map(printable, outcomes), most=5)}"


def extent(found: DiscoveryContent) -> str:
    is_in_units = found.step[0] == 1 and found.step[1] != "step" and not found.panel
    rows = counted(found.n_rows, found.step[1] if is_in_units else "row")
    return f"{rows}, on average over the recordings" if found.panel else rows


def pair_words(found: DiscoveryContent, pair: Pair) -> PairWords:
    size, is_settled = size_words(found, pair), found.findings.estimates[pair].settled
    effect, cause = (printable(found.names[series]) for series in pair)
    return PairWords(
        pair=pair,
        cause=cause,
        effect=effect,
        grade=GRADES.get(found.grade[pair], ""),
        sentences=[*size.sentences[:-1], size.sentences[-1] + ("" if is_settled else " *")],
        parts=size.parts,
        reason=reason_text(found.reason[pair]),
        p_value=float(found.adjusted_p_values[pair]),
        rests_on_time=pair[1] not in found.findings.inputs and found.reason[pair] != "order",
        is_settled=is_settled,
    )


def chosen_words(found: DiscoveryContent, most_edges: int, most_others: int) -> tuple[list[PairWords], str]:
    """Of the first edges and the first pairs without one, in the order of `drivers`; and a sentence on the rest."""
    pairs = shown_pairs(found)
    edges = sorted((pair for pair in pairs if found.grade[pair]), key=lambda pair: found.grade[pair] == WEAK)
    others = [pair for pair in pairs if not found.grade[pair]]
    chosen = {*edges[:most_edges], *others[:most_others]}
    grades = [GRADES[found.grade[pair]] for pair in edges[most_edges:]]
    rest = [counted(grades.count(grade), f"more {grade} edge") for grade in dict.fromkeys(grades)]
    rest += [f"{counted(len(others) - most_others, 'more pair')} without an edge"] if others[most_others:] else []
    sentence = f"The table drivers has {listed(rest)}." if rest else ""
    return [pair_words(found, pair) for pair in pairs if pair in chosen], sentence


def undirected_links(found: DiscoveryContent) -> list[str]:
    """In a panel the links are a finding of their own, the network within a time step, so they have their intervals.

    Links between two inputs are left to the table, as no knowledge is missing there.
    """
    words = []
    for link in found.links[~found.links["first"].isin(found.inputs)].itertuples():
        interval = f", {link.lower:.2f} to {link.upper:.2f}" if found.panel and found.findings.link_tests else ""
        words.append(f"{printable(link.first)} -- {printable(link.second)} ({link.correlation:+.2f}{interval})")
    return words


def basis_of_directions(shown: list[PairWords]) -> str:
    """Which of the edges rest on what the user knows."""
    edges = [one for one in shown if one.grade]
    n_known = sum(not edge.rests_on_time for edge in edges)
    if not n_known:
        return ""
    if n_known == len(edges):
        return "The directions rest on what you named."
    return "The direction of an edge with a grade rests on time order, and that of the others on what you named."


def grade_meanings(shown: list[PairWords]) -> dict[str, str]:
    """Of the grades that an edge has whose direction rests on time order."""
    grades = {edge.grade for edge in shown if edge.rests_on_time}
    return {grade: meaning for grade, meaning in MEANINGS.items() if grade in grades}


def discovery_lines(found: DiscoveryContent) -> list[str]:
    shown, rest = chosen_words(found, MOST_WITH_INPUTS if found.inputs else MOST_EDGES, MOST_WITHOUT_AN_EDGE)
    lines = wrapped(f"{question(found)} ({extent(found)})") + next_step_lines(found.checks)
    lines += panel_lines(slopes_of(found), found.fit.names, found.alpha)
    lines += _pair_lines(found, shown) + wrapped(rest, "  ")
    if not found.grade.any():
        lines += ["", *wrapped(no_edge(found), "  ")]
    lines += _link_lines(found)
    if shown:
        lines += ["", *wrapped(" ".join(key(found, shown)))]
    # The count of the rows is news only if many were lost, and discover looks beyond the limit of the lags itself.
    unshown = [LAG_LIMIT] if found.n_obs < 0.8 * found.n_rows else [LAG_LIMIT, ROWS_USED]
    notes = [note for note, kind in zip(found.notes, found.note_kinds, strict=True) if kind not in unshown]
    lines += ["", *wrapped(" ".join([taken_out(found), *notes]).strip())]
    return lines + last_check_lines(found.checks)


def _link_lines(found: DiscoveryContent) -> list[str]:
    if not (links := undirected_links(found)):
        return []
    lines = wrapped(
        f"Linked within a time step, in no known direction (partial correlations): {listed(links, most=6)}.", "", "  "
    )
    advice = (
        f"To direct them, name what nothing else causes in {argument('inputs')}, or what acts first in "
        f"{argument('order')}."
    )
    return ["", *lines, advice]


def _pair_lines(found: DiscoveryContent, shown: list[PairWords]) -> list[str]:
    """With inputs or targets they stand under their effect, and otherwise each edge has its grade in front."""
    by_effect = bool(found.inputs) or found.findings.targets is not None
    labels = {one.pair: one.cause if by_effect else f"{one.grade:8}  {one.cause} -> {one.effect}" for one in shown}
    width = max((len(label) for label in labels.values() if len(label) <= LONGEST_LABEL), default=8)
    indent, lines = " " * (width + 4), []
    has_titles = by_effect and len(found.targets) - len(set(found.inputs) & set(found.targets)) > 1
    for effect, its_pairs in groupby(shown, key=lambda one: one.effect if by_effect else ""):
        lines += ["", f"{effect}:"] if has_titles else [""]
        for one in its_pairs:
            sentences = list(one.sentences)
            if one.grade == GRADES[WEAK]:
                sentences.insert(0, f"The edge is weak: {one.reason}.")
            elif by_effect and one.rests_on_time:
                sentences[0] = f"A {one.grade} edge. {sentences[0]}"
            own = [line for sentence in sentences for line in wrapped(sentence, indent)]
            label = f"  {labels[one.pair]}"
            if len(label) > width + 2:
                own.insert(0, label)
            else:
                own[0] = label + own[0][len(label) :]
            lines += own
            size_width = max((len(size) for size, _ in one.parts), default=0)
            lines += [f"{indent}  {size:{size_width}}  {which}" for size, which in one.parts]
    return lines


def key(found: DiscoveryContent, shown: list[PairWords]) -> list[str]:
    meanings = [f"{grade.capitalize()}: {text[0].lower()}{text[1:]}" for grade, text in grade_meanings(shown).items()]
    order = "" if all(one.is_settled for one in shown) else ORDER_MATTERS
    level = f"The intervals have the level {100 * (1 - found.alpha):g}%."
    return [sentence for sentence in (level, basis_of_directions(shown), order, *meanings) if sentence]
