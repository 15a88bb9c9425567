"""A pair's estimate in words, for a change of its cause that the cause's data make sensible."""

import math
from dataclasses import dataclass

import numpy as np

from ...analysis.findings import Pair, Response
from ...base.phrases import printable
from ..amounts import Scale
from ..effects.panel import MOST_SHOWN, significant_slopes
from ..text import delay, duration
from .content import DiscoveryContent, differences_of, slopes_of

SLIGHT = 0.05
NO_LATER_CHANGE = "and no later change is seen"
NOT_FINAL = "and it may still be moving then"


@dataclass(frozen=True)
class Rise:
    """The change of a cause for which a size is shown."""

    scale: Scale
    words: str  # such as "10 higher"
    is_on_or_off: bool = False


def rise_of(found: DiscoveryContent, pair: Pair) -> Rise:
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


def after(found: DiscoveryContent, horizon: int) -> str:
    return f"after {duration(horizon, found.step)}" if horizon else delay(0, found.step)


@dataclass(frozen=True)
class SizeWords:
    sentences: list[str]
    parts: list[tuple[str, str]]  # for each range or group: its size, and which it is


def size_words(found: DiscoveryContent, pair: Pair) -> SizeWords:
    own, rise, target = found.findings.estimates[pair], rise_of(found, pair), printable(found.names[pair[0]])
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
        verdict = "Not significant as an edge. By itself," if is_significant[own.horizon] else "No clear effect:"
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


def difference_words(found: DiscoveryContent, pair: Pair) -> str:
    p_value = differences_of(found).get(pair)
    if p_value is None:
        return ""
    verdict = "differs" if p_value < found.alpha else "is not shown to differ"
    return f"It {verdict} by {printable(found.findings.by)} (p {'< 0.001' if p_value < 0.001 else f'= {p_value:.2g}'})."


def group_words(found: DiscoveryContent, group: str | float) -> str:
    """A text speaks for itself, and a number needs the name of what it counts."""
    return printable(group) if isinstance(group, str) else f"{printable(found.findings.by)} {group}"


def _is_a_listed_slope(found: DiscoveryContent, pair: Pair) -> bool:
    """In a panel, the first response to another outcome is a slope of the lagged network, which is shown already."""
    if not (slopes := slopes_of(found)) or pair[1] in found.findings.inputs:
        return False
    listed = significant_slopes(slopes, found.fit.names, found.alpha)[:MOST_SHOWN]
    slope = (found.names[pair[0]], found.names[pair[1]], found.findings.estimates[pair].delay)
    return slope in zip(listed["effect"], listed["cause"], listed["lag"], strict=True)


def _first_words(found: DiscoveryContent, pair: Pair, rise: Rise, target: str) -> str:
    """A first response that is slight beside the later one is not worth a number."""
    own = found.findings.estimates[pair]
    first, size = np.abs(own.response.estimate[[own.delay, own.horizon]])
    if own.response.is_significant[own.delay] and first > SLIGHT * size and not _is_a_listed_slope(found, pair):
        return f"{rise.scale.moves(target, *own.response.at(own.delay))} {after(found, own.delay)}"
    return f"starts to move {target} {after(found, own.delay)}"


def part_words(found: DiscoveryContent, pair: Pair, part: Response) -> str:
    """Which group it is, and which range of the cause."""
    words = [] if part.group is None else [group_words(found, part.group)]
    return ", ".join(words if part.start is None else [*words, range_words(found, pair, part)])


def range_words(found: DiscoveryContent, pair: Pair, part: Response) -> str:
    """In the cause's own units, also if it was analysed as a logarithm."""
    ranges = found.findings.estimates[pair].ranges
    start, end = (f"{own_units(found, pair[1], bound):,.4g}" for bound in (part.start, part.end))
    if part.start == ranges[0].start:
        return f"below {end}"
    return f"above {start}" if part.end == ranges[-1].end else f"from {start} to {end}"


def own_units(found: DiscoveryContent, series: int, values: object) -> np.ndarray:
    numbers = np.asarray(values, dtype=float)
    return np.exp(numbers) if found.names[series] in found.log else numbers
