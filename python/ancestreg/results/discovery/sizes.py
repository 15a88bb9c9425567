"""The size of an edge in words, for a change of its cause that the cause's data make sensible."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...analysis.findings import Curve, Pair
from ...basics.phrases import printable
from ..amounts import Scale
from ..text import duration
from .content import DiscoveryContent, ranked_edges

NOT_CLEAR = "its size is not clear at any horizon"


@dataclass(frozen=True)
class Change:
    scale: Scale
    words: str  # such as "10 higher"
    is_switch: bool = False

    @property
    def is_one_unit(self) -> bool:
        return self.words == "1 higher"


def change_of(found: DiscoveryContent, pair: Pair) -> Change:
    """A switch goes from off to on.

    Any other cause rises by the power of ten that is nearest below twice its spread.
    """
    effect, cause = pair
    findings, in_per_cent = found.findings, found.names[effect] in found.log
    spread = findings.spreads[cause] if findings.spreads else 1
    if findings.switch_steps and findings.switch_steps[cause]:
        return Change(Scale(findings.switch_steps[cause], in_per_cent), "on against off", is_switch=True)
    if found.names[cause] in found.log:
        per_cent = 10 if spread > 0.1 else 1
        return Change(Scale(math.log1p(per_cent / 100), in_per_cent), f"{per_cent}% higher")
    most = 2 * spread
    if curve := (findings.curves or {}).get(pair):  # the change must fit into each of its ranges
        most = min(most, np.diff(curve.bounds).min())
    amount = 10.0 ** math.floor(math.log10(most))
    return Change(Scale(amount, in_per_cent), f"{amount:,.10g} higher")


def is_curved(found: DiscoveryContent, pair: Pair) -> bool:
    return pair in (found.findings.curves or {})


def after(found: DiscoveryContent, horizon: int) -> str:
    return f"within {duration(horizon, found.step)}" if horizon else "at once"


def size_words(found: DiscoveryContent, pair: Pair) -> str:
    """At the last horizon at which it is clear. A curved edge only gets the sentence that leads to its ranges."""
    sizes, change, target = found.findings.sizes[pair], change_of(found, pair), printable(found.names[pair[0]])
    if curve := (found.findings.curves or {}).get(pair):
        return f"curved. Held {change.words}, it moves {target} {after(found, curve.horizon)} by"
    if sizes.clear_horizon is None:
        return NOT_CLEAR
    words = (
        f"{change.scale.raises_or_lowers(target, *sizes.at(sizes.clear_horizon))} {after(found, sizes.clear_horizon)}"
    )
    if not change.is_one_unit:
        words += f", {change.words}" if change.is_switch else f", if held {change.words}"
    return words if sizes.settled else f"{words}; it depends on the causal order"


def range_words(found: DiscoveryContent, pair: Pair) -> list[tuple[str, str]]:
    """For each range of a curved edge's cause: the size, and the range."""
    curve = (found.findings.curves or {}).get(pair)
    if curve is None:
        return []
    scale = change_of(found, pair).scale
    knots = [f"{bound:,.4g}" for bound in bounds_of(found, pair, curve)[1:-1]]
    between_knots = [f"from {low} to {high}" for low, high in pairwise(knots)]
    ranges = [f"below {knots[0]}", *between_knots, f"above {knots[-1]}"]
    sizes = [scale.signed(*numbers) for numbers in zip(curve.lower, curve.slope, curve.upper, strict=True)]
    return list(zip(sizes, ranges, strict=True))


def bounds_of(found: DiscoveryContent, pair: Pair, curve: Curve) -> list[float]:
    """In the cause's own units, also if it was analysed as a logarithm."""
    return list(np.exp(curve.bounds) if found.names[pair[1]] in found.log else curve.bounds)


def weight_of(found: DiscoveryContent, pair: Pair) -> float:
    """How far one standard deviation of the cause moves the effect, in the units that were analysed."""
    sizes, spread = found.findings.sizes[pair], found.findings.spreads[pair[1]]
    if curve := (found.findings.curves or {}).get(pair):
        return float(np.abs(curve.slope).mean() * spread)
    return 0.0 if sizes.clear_horizon is None else float(abs(sizes.estimate[sizes.clear_horizon]) * spread)


def shown_edges(found: DiscoveryContent) -> list[Pair]:
    """The best evidence first; or with targets, target by target and the largest driver first."""
    pairs = ranked_edges(found)
    if found.findings.targets is None:
        return pairs
    return sorted(pairs, key=lambda pair: (pair[0], found.grade[pair] == 1, -weight_of(found, pair)))
