"""A discovery in two to five sentences, for a reader who did not run it."""

from itertools import groupby

from ...analysis.findings import Pair, Response
from ...analysis.grades import MODERATE, WEAK
from ...base.phrases import counted, listed, printable
from ..effects.panel import significant_averages
from ..text import duration
from .content import DiscoveryContent, differences_of, shown_pairs, slopes_of
from .sizes import after, part_words, rise_of
from .text import no_edge, pair_words

MOST_NAMED = 3


def leading_edges(found: DiscoveryContent) -> list[Pair]:
    """Those out of inputs first and the weak ones last. Each outcome's largest driver comes before any second."""
    edges = [pair for pair in shown_pairs(found) if found.grade[pair]]
    if not found.inputs and found.findings.targets is None:
        return edges
    by_outcome = groupby(edges, key=lambda pair: pair[0])
    turns = {pair: turn for _, its_edges in by_outcome for turn, pair in enumerate(its_edges)}
    inputs = found.findings.inputs
    return sorted(edges, key=lambda pair: (found.grade[pair] == WEAK, pair[1] not in inputs, turns[pair]))


def summary_of(found: DiscoveryContent) -> list[str]:
    edges = leading_edges(found)
    sure = [pair for pair in edges if found.grade[pair] >= MODERATE]
    if slopes_of(found) and not found.inputs:
        return [*_of_slopes(found), _trust(found, sure)]
    named = sure[:MOST_NAMED] or edges[:1]
    sentences = [_of_an_edge(found, pair) for pair in named] or [no_edge(found)]
    extras = [
        f"The inputs explain {trace.share:.0%} of the variance of {printable(found.names[trace.series])}."
        for trace in found.findings.traces or ()
        if named and trace.series == named[0][0] and trace.share is not None
    ]
    if n_more := len(edges) - len(named):
        extras.append(f"{counted(n_more, 'further effect was', 'further effects were')} found.")
    return [*sentences, *filter(None, [" ".join(extras)]), _trust(found, named)]


def _of_an_edge(found: DiscoveryContent, pair: Pair) -> str:
    own, rise = found.findings.estimates[pair], rise_of(found, pair)
    effect, cause = (printable(found.names[series]) for series in pair)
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


def _where(found: DiscoveryContent, pair: Pair, part: Response) -> str:
    words = part_words(found, pair, part)
    return words if part.group is None or words.startswith(("before ", "from ")) else f"for {words}"


def _of_slopes(found: DiscoveryContent) -> list[str]:
    slopes = significant_averages(slopes_of(found), found.fit.names, found.alpha)
    is_own = slopes["cause"] == slopes["effect"]
    sentences = [
        f"On average, if {printable(row.cause)} is 1 higher, {printable(row.effect)} moves by {row.estimate:+#.2g} "
        f"({row.lower:#.2g} to {row.upper:#.2g}) after {duration(row.lag, found.step)}."
        for row in slopes[~is_own][:MOST_NAMED].itertuples()
    ] or ["On average, no series is found to Granger-cause another."]
    if lasting := list(dict.fromkeys(map(printable, slopes["cause"][is_own]))):
        sentences.append(f"These also depend on their own past: {listed(lasting, most=6)}.")
    return sentences


def _trust(found: DiscoveryContent, named: list[Pair]) -> str:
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
