"""A discovery in words: each pair's size, the print, and a summary for a reader who did not run it.

A size is given for a change of its cause that the cause's own data make sensible, such as 10 more, 10% more, or "on".
"""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...analysis.change import MOST_DRAWN
from ...analysis.findings import MODERATE, WEAK, Pair, Response
from ...analysis.grades import GRADES, MEANINGS, reason_text
from ...analysis.prepared import LAG_LIMIT, MENDED, ROWS_USED
from ...analysis.records import DiscoveryRecord
from ...base.phrases import argument, counted, listed, p_text, printable
from ..effects.content import panel_lines, significant_averages, significant_slopes
from ..words import (
    MOST_DESCRIBED,
    SLIGHT,
    Scale,
    alike,
    delay,
    duration,
    last_check_lines,
    mended_lines,
    next_step_lines,
    taken_out,
    wrapped,
)
from .content import differences_of, shown_pairs, slopes_of

NO_LATER_CHANGE = "and no later change is seen"
NOT_FINAL = "and it may still be moving then"


@dataclass(frozen=True)
class Rise:
    """The change of a cause for which a size is shown."""

    scale: Scale
    words: str  # such as "10 higher"
    is_on_or_off: bool = False


def rise_of(found: DiscoveryRecord, pair: Pair) -> Rise:
    """An on/off cause goes from off to on. Another rises by the largest power of ten below twice its spread."""
    effect, cause = pair
    findings, in_per_cent = found.findings, found.names[effect] in found.log
    spread = findings.spreads[cause] if findings.spreads else 1
    if findings.switch_steps and findings.switch_steps[cause]:
        return Rise(Scale(findings.switch_steps[cause], in_per_cent), "on", is_on_or_off=True)
    if found.names[cause] in found.log:
        per_cent = 10 if spread > 0.1 else 1
        return Rise(Scale(math.log1p(per_cent / 100), in_per_cent), f"{per_cent}% higher")
    # The rise must fit into each range of a curve.
    ranges = findings.estimates[pair].ranges
    widths = [part.end - part.start for part in ranges if part.start is not None and part.end is not None]
    amount = 10.0 ** math.floor(math.log10(min([2 * spread, *widths])))
    return Rise(Scale(amount, in_per_cent), f"{amount:,.10g} higher")


def after(found: DiscoveryRecord, horizon: int) -> str:
    return f"after {duration(horizon, found.step)}" if horizon else delay(0, found.step)


@dataclass(frozen=True)
class SizeWords:
    sentences: list[str]
    parts: list[tuple[str, str]]  # for each range or group: its size, and which it is


def size_words(found: DiscoveryRecord, pair: Pair) -> SizeWords:
    own, rise, target = found.findings.estimates[pair], rise_of(found, pair), printable(found.names[pair[0]])
    if own.why_none:
        return SizeWords([f"No size can be given: {own.why_none}."], [])
    lead, when = rise.words.capitalize(), after(found, own.horizon)
    ending = NO_LATER_CHANGE if own.is_final else NOT_FINAL
    if len(own.parts) > 1:
        parts = [(rise.scale.signed(*part.at(own.horizon)), part_words(found, pair, part)) for part in own.parts]
        begins = f"The effect {'is curved, and ' * bool(own.ranges)}begins {after(found, own.delay)}."
        begins = begins if found.grade[pair] else "No clear effect."
        sentence = f"{begins} {difference_words(found, pair)}".strip()
        lead = "Being on" if rise.is_on_or_off else lead
        return SizeWords([sentence, f"{lead} moves {target} as follows {when}, {ending}:"], parts)

    lower, _, upper = own.response.at(own.horizon)
    if not np.isfinite([lower, upper]).all():
        return SizeWords([f"{lead}: moves {target} without bound."], [])
    size, is_significant = rise.scale.moves(target, *own.response.at(own.horizon)), own.response.is_significant
    if not found.grade[pair]:
        # Earlier releases stored intervals that lack zero beside no edge.
        verdict = (
            "No edge, but without the correction for all pairs," if is_significant[own.horizon] else "No clear effect:"
        )
        return SizeWords([f"{verdict} {'being on' if rise.is_on_or_off else rise.words} {size} {when}."], [])
    if own.horizon < own.delay:
        return SizeWords([f"{lead}: {size} {when}. It only acts {delay(own.delay, found.step)}."], [])
    if own.horizon == own.delay and _is_a_listed_slope(found, pair):
        return SizeWords([f"Its size is the slope above, {ending}."], [])
    if own.horizon == own.delay:
        return SizeWords([f"{lead}: {size} {when}, {ending}."], [])
    later = f"If it stays so, it {size} {when}, {ending}."
    steps = own.response.time_constant(own.delay, own.horizon)
    if steps > 1 and own.is_final and is_significant[own.horizon]:
        later += f" The time constant is {duration(steps, found.step)}."
    return SizeWords([f"{lead}: {_first_words(found, pair, rise, target)}.", later], [])


def total_words(found: DiscoveryRecord, pair: Pair, cause: str = "it") -> str:
    """Against the mean there is none. Each side of a balance point has its own, and other parts are added up."""
    estimate = found.findings.estimates[pair]
    own = estimate.contribution
    if not (own and own.is_natural and found.grade[pair] and np.isfinite(own.totals).all()):
        return ""
    reference = f"{own_units(found, pair[1], own.reference):,.4g}"
    is_below = np.array([part.end is not None and part.end <= own.reference for part in estimate.parts])
    sides = {f" below {reference}": is_below, f" above {reference}": ~is_below} if is_below.any() else {"": ~is_below}
    amounts = []
    for where, chosen in sides.items():
        totals = own.totals[chosen].sum(axis=0)
        lower, total, upper = alike(totals.tolist())
        share = f", or {100 * totals[1] / own.outcome_sum:.2g}% of its sum" * bool(0 < abs(totals[1]) < own.outcome_sum)
        amounts.append(f"{total} ({lower} to {upper}){where}{share}")
    effect = printable(found.names[pair[0]])
    against = f", against a value of {reference}," if is_below.any() or found.names[pair[1]] in found.log else ""
    return f"In all{against} {cause} added this to {effect}: {'; and '.join(amounts)}."


def network_differences(found: DiscoveryRecord) -> list[str]:
    """A sentence for each slope that differs between the groups of a panel, or one that says that none does."""
    if (networks := found.findings.networks) is None:
        return []
    sentences, by = [], printable(found.findings.by)
    differing = sorted(map(tuple, np.argwhere(networks.p_differs < found.alpha)), key=networks.p_differs.__getitem__)
    for lag, effect, cause in differing[:MOST_DESCRIBED]:
        sizes = [
            f"{networks.estimate[place, lag, effect, cause]:+#.2g} for {group_words(found, label)}"
            for place, label in enumerate(networks.labels)
        ]
        pair = f"{printable(found.names[cause])} -> {printable(found.names[effect])}, lag {lag + 1}"
        p_value = p_text(networks.p_differs[lag, effect, cause])
        sentences.append(f"The slope {pair} differs by {by} (p = {p_value}): it is {listed(sizes)}.")
    return sentences or [f"No slope is shown to differ by {by}. That does not prove that the networks are equal."]


def difference_words(found: DiscoveryRecord, pair: Pair) -> str:
    p_value = differences_of(found).get(pair)
    if p_value is None:
        return ""
    verdict = "differs" if p_value < found.alpha else "is not shown to differ"
    return f"It {verdict} by {printable(found.findings.by)} (p {'< 0.001' if p_value < 0.001 else f'= {p_value:.2g}'})."


def group_words(found: DiscoveryRecord, group: str | float) -> str:
    """A text speaks for itself, and a number needs the name of what it counts."""
    return printable(group) if isinstance(group, str) else f"{printable(found.findings.by)} {group}"


def _is_a_listed_slope(found: DiscoveryRecord, pair: Pair) -> bool:
    """In a panel, the first response to another outcome is a slope of the lagged network, which is shown already."""
    if not (slopes := slopes_of(found)) or pair[1] in found.findings.inputs:
        return False
    listed = significant_slopes(slopes, found.fit.names, found.alpha)[:MOST_DESCRIBED]
    slope = (found.names[pair[0]], found.names[pair[1]], found.findings.estimates[pair].delay)
    return slope in zip(listed["effect"], listed["cause"], listed["lag"], strict=True)


def _first_words(found: DiscoveryRecord, pair: Pair, rise: Rise, target: str) -> str:
    """A first response that is slight beside the later one is not worth a number."""
    own = found.findings.estimates[pair]
    first, size = np.abs(own.response.estimate[[own.delay, own.horizon]])
    if own.response.is_significant[own.delay] and first > SLIGHT * size and not _is_a_listed_slope(found, pair):
        return f"{rise.scale.moves(target, *own.response.at(own.delay))} {after(found, own.delay)}"
    return f"starts to move {target} {after(found, own.delay)}"


def part_words(found: DiscoveryRecord, pair: Pair, part: Response) -> str:
    """Which group it is, and which range of the cause."""
    words = [] if part.group is None else [group_words(found, part.group)]
    return ", ".join(words if part.start is None else [*words, range_words(found, pair, part)])


def range_words(found: DiscoveryRecord, pair: Pair, part: Response) -> str:
    """In the cause's own units, also if it was analysed as a logarithm."""
    ranges = found.findings.estimates[pair].ranges
    start, end = (f"{own_units(found, pair[1], bound):,.4g}" for bound in (part.start, part.end))
    if part.start == ranges[0].start:
        return f"below {end}"
    return f"above {start}" if part.end == ranges[-1].end else f"from {start} to {end}"


def own_units(found: DiscoveryRecord, series: int, values: object) -> np.ndarray:
    numbers = np.asarray(values, dtype=float)
    return np.exp(numbers) if found.names[series] in found.log else numbers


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
    total: str
    reason: str
    p_value: float
    rests_on_time: bool  # whether its direction does
    is_settled: bool


def no_edge(found: DiscoveryRecord) -> str:
    looked = f"Delays of up to {duration(found.lags, found.step)} were tested"
    if found.longest_input_lag:
        looked += f" ({duration(found.longest_input_lag, found.step)} for the inputs)"
    if found.longest_delay > found.lags:
        looked += f", and the residuals were searched for delays of up to {duration(found.longest_delay, found.step)}"
    return (
        f"No edge was found. {looked}. That does not prove that there is none: it may take longer, or the rows may be "
        "too few to show it."
    )


def question(found: DiscoveryRecord) -> str:
    if found.findings.targets is None and not found.inputs:
        return f"What causes what among {len(found.names)} series"
    outcomes = [name for name in found.targets if name not in found.inputs]
    return f"What drives {listed(map(printable, outcomes), most=5)}"


def extent(found: DiscoveryRecord) -> str:
    is_in_units = found.step[0] == 1 and found.step[1] != "step" and not found.panel
    rows = counted(found.n_rows, found.step[1] if is_in_units else "row")
    return f"{rows}, on average over the recordings" if found.panel else rows


def pair_words(found: DiscoveryRecord, pair: Pair) -> PairWords:
    size, is_settled = size_words(found, pair), found.findings.estimates[pair].settled
    effect, cause = (printable(found.names[series]) for series in pair)
    return PairWords(
        pair=pair,
        cause=cause,
        effect=effect,
        grade=GRADES.get(found.grade[pair], ""),
        sentences=[*size.sentences[:-1], size.sentences[-1] + ("" if is_settled else " *")],
        total=total_words(found, pair),
        parts=size.parts,
        reason=reason_text(found.reason[pair]),
        p_value=float(found.adjusted_p_values[pair]),
        rests_on_time=pair[1] not in found.findings.inputs and found.reason[pair] != "order",
        is_settled=is_settled,
    )


def chosen_words(found: DiscoveryRecord) -> tuple[list[PairWords], str]:
    """Of the first edges and the first pairs without one, in the order of `drivers`; and a sentence on the rest."""
    pairs = shown_pairs(found)
    edges = sorted((pair for pair in pairs if found.grade[pair]), key=lambda pair: found.grade[pair] == WEAK)
    others = [pair for pair in pairs if not found.grade[pair]]
    chosen = {*edges[:MOST_DESCRIBED], *others[:MOST_DESCRIBED]}
    grades = [GRADES[found.grade[pair]] for pair in edges[MOST_DESCRIBED:]]
    rest = [counted(grades.count(grade), f"more {grade} edge") for grade in dict.fromkeys(grades)]
    rest += [f"{counted(len(others) - MOST_DESCRIBED, 'more pair')} without an edge"] if others[MOST_DESCRIBED:] else []
    sentence = f"The table drivers has {listed(rest)}." if rest else ""
    return [pair_words(found, pair) for pair in pairs if pair in chosen], sentence


def undirected_links(found: DiscoveryRecord) -> list[str]:
    """In a panel the links are a finding of their own, the network within a time step, so they have their intervals.

    Links between two inputs are left to the table, as no knowledge is missing there.
    """
    words = []
    for place, (first, second, correlation) in enumerate(found.findings.links):
        has_an_interval = found.panel and found.findings.link_tests
        interval = ", {:.2f} to {:.2f}".format(*found.findings.link_tests[place]) if has_an_interval else ""
        if first not in found.findings.inputs:
            pair = f"{printable(found.names[first])} -- {printable(found.names[second])}"
            words.append(f"{pair} ({correlation:+.2f}{interval})")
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


def discovery_lines(found: DiscoveryRecord) -> list[str]:
    shown, rest = chosen_words(found)
    lines = wrapped(f"{question(found)} ({extent(found)})") + next_step_lines(found.checks)
    lines += panel_lines(slopes_of(found), found.fit.names, found.alpha)
    lines += [line for sentence in network_differences(found) for line in wrapped(sentence, "  ", "      ")]
    lines += _pair_lines(found, shown) + wrapped(rest, "  ")
    if not found.grade.any():
        lines += ["", *wrapped(no_edge(found), "  ")]
    lines += _link_lines(found)
    if shown:
        lines += ["", *wrapped(" ".join(key(found, shown)))]
    # The count of the rows is news only if many were lost, and discover looks beyond the limit of the lags itself.
    unshown = [LAG_LIMIT] if found.n_obs < 0.8 * found.n_rows else [LAG_LIMIT, ROWS_USED]
    notes = [note for note, kind in zip(found.notes, found.note_kinds, strict=True) if kind not in (*unshown, MENDED)]
    lines += mended_lines(found)
    lines += ["", *wrapped(" ".join([taken_out(found), *notes]).strip())]
    return lines + last_check_lines(found.checks)


def _link_lines(found: DiscoveryRecord) -> list[str]:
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


def _pair_lines(found: DiscoveryRecord, shown: list[PairWords]) -> list[str]:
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
            if one.grade == GRADES[WEAK] and found.reason[one.pair] != "void":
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
            lines += wrapped(one.total, indent)
    return lines


def key(found: DiscoveryRecord, shown: list[PairWords]) -> list[str]:
    meanings = [f"{grade.capitalize()}: {text[0].lower()}{text[1:]}" for grade, text in grade_meanings(shown).items()]
    order = "" if all(one.is_settled for one in shown) else ORDER_MATTERS
    level = f"The intervals have the level {100 * (1 - found.alpha):g}%."
    return [sentence for sentence in (level, basis_of_directions(shown), order, *meanings) if sentence]


def leading_edges(found: DiscoveryRecord) -> list[Pair]:
    """Those out of inputs first and the weak ones last. Each outcome's largest driver comes before any second."""
    edges = [pair for pair in shown_pairs(found) if found.grade[pair]]
    if not found.inputs and found.findings.targets is None:
        return edges
    by_outcome = groupby(edges, key=lambda pair: pair[0])
    turns = {pair: turn for _, its_edges in by_outcome for turn, pair in enumerate(its_edges)}
    inputs = found.findings.inputs
    return sorted(edges, key=lambda pair: (found.grade[pair] == WEAK, pair[1] not in inputs, turns[pair]))


def summary_of(found: DiscoveryRecord) -> list[str]:
    edges = leading_edges(found)
    sure = [pair for pair in edges if found.grade[pair] >= MODERATE]
    if slopes_of(found) and not found.inputs:
        return [*network_differences(found)[:MOST_DRAWN], *_of_slopes(found), _trust(found, sure)]
    named = sure[:MOST_DRAWN] or edges[:1]
    sentences = [
        f"{_of_an_edge(found, pair)} {total_words(found, pair, printable(found.names[pair[1]]))}".strip()
        for pair in named
    ] or [no_edge(found)]
    extras = [
        f"The inputs explain {trace.share:.0%} of the variance of {printable(found.names[trace.series])}."
        for trace in found.findings.traces or ()
        if named and trace.series == named[0][0] and trace.share is not None
    ]
    if n_more := len(edges) - len(named):
        extras.append(f"{counted(n_more, 'further effect was', 'further effects were')} found.")
    return [*sentences, *filter(None, [" ".join(extras)]), _trust(found, named)]


def _of_an_edge(found: DiscoveryRecord, pair: Pair) -> str:
    own, rise = found.findings.estimates[pair], rise_of(found, pair)
    effect, cause = (printable(found.names[series]) for series in pair)
    if own.why_none:
        return f"No size can be given for the effect of {cause} on {effect}: {own.why_none}."
    held = f"{cause} {'stays' if own.horizon > own.delay else 'is'} {rise.words}"
    if own.ranges or (own.groups and differences_of(found)[pair] < found.alpha):
        ends = (own.parts[0], own.parts[-1])
        if own.groups:
            by_size = sorted(own.parts, key=lambda part: -part.estimate[own.horizon])
            ends = (by_size[0], by_size[-1])
        sizes = [f"{rise.scale.signed(*part.at(own.horizon))} {_where(found, pair, part)}" for part in ends]
        how = f"depends on the {printable(found.findings.by)}" if own.groups else "is curved"
        return (
            f"The effect of {cause} {how}: if {held}, {effect} moves by {sizes[0]}, and by {sizes[1]}, "
            f"{after(found, own.horizon)}."
        )
    if not own.response.is_significant[own.horizon]:
        if own.delay < own.horizon and own.response.is_significant[own.delay]:
            first = rise.scale.moves(effect, *own.response.at(own.delay))
            at_first = f"If {cause} is {rise.words}, it {first} {after(found, own.delay)}"
            return f"{at_first}, but the lasting effect is not significant."
        return f"{cause} acts on {effect} {after(found, own.delay)}, but the interval of its size includes zero."
    size = rise.scale.moves(effect, *own.response.at(own.horizon))
    return f"If {held}, it {size} {after(found, own.horizon)}{'' if own.is_final else ', and may move it further'}."


def _where(found: DiscoveryRecord, pair: Pair, part: Response) -> str:
    words = part_words(found, pair, part)
    return words if part.group is None or words.startswith(("before ", "from ")) else f"for {words}"


def _of_slopes(found: DiscoveryRecord) -> list[str]:
    slopes = significant_averages(slopes_of(found), found.fit.names, found.alpha)
    is_own = slopes["cause"] == slopes["effect"]
    sentences = [
        f"On average, if {printable(row.cause)} is 1 higher, {printable(row.effect)} moves by {row.estimate:+#.2g} "
        f"({row.lower:#.2g} to {row.upper:#.2g}) after {duration(row.lag, found.step)}."
        for row in slopes[~is_own][:MOST_DRAWN].itertuples()
    ] or ["On average, no series is found to Granger-cause another."]
    if lasting := list(dict.fromkeys(map(printable, slopes["cause"][is_own]))):
        sentences.append(f"These also depend on their own past: {listed(lasting, most=6)}.")
    return sentences


def _trust(found: DiscoveryRecord, named: list[Pair]) -> str:
    on_time = [pair for pair in named if pair_words(found, pair).rests_on_time]
    basis = "The directions rest on what was named as known"
    if on_time or (slopes_of(found) and not found.inputs):
        basis = "The directions rest on which series moves first, so they are leads to follow up"
    if named and all(found.grade[pair] == WEAK for pair in named):
        basis = "The evidence is weak, so this is only a hint"
    if failed := [check.name for check in found.checks if check.voids]:
        verdict = f"Take care, because the data fail {'a check' if len(failed) == 1 else 'some checks'} (see below)."
    else:
        verdict = (
            "No check speaks against this, but none" if found.checks else "The checks were turned off, and no check"
        )
        verdict += " can rule out a hidden common cause."
    return f"{basis}. {verdict}" if named else verdict
