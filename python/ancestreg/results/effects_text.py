"""Effects in words that need no statistics."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from ..basics.arrays import Flags
from ..basics.phrases import counted, printable
from .text import MOST_EDGES, NOTHING, closing_lines, lag_order, taken_out, wrapped

if TYPE_CHECKING:
    from .effects import Effects

MOST_RESPONSES = 10


def effect_lines(effects: Effects) -> list[str]:
    columns, own = effects.direct_columns, np.eye(len(effects.names), dtype=bool)
    found = columns["adjusted_p_value"] < effects.alpha
    level = f"level {effects.alpha:g}, adjusted by Holm's method"
    lines = [*wrapped(_heading(effects)), "", f"Effects on other series ({level})"]
    over_time = _over_time(effects, ~(found.any(axis=0) | own))
    lines += _listed(effects, found & ~own) or [f"  {'None is clear at a single lag.' if over_time else NOTHING}"]
    if over_time:
        lines += ["", "Clear only over time: through other series, or spread over several lags", *over_time]
    # Where the direction within a step is open, the lagged effects that hang on it would only repeat that.
    undecided = columns["in_some_order"] & ~found & ~columns["settled"]
    undecided[1:] &= ~undecided[0].any(axis=1)[:, None]
    if undecided.any():
        lines += ["", "Not settled: these are there in some of the orders that the data allow, and not in others"]
        lines += _listed(effects, undecided)
        lines.append("  If you know which series acts first within a step, say so in order.")
    if (found & own).any():
        lines += ["", "Effects of a series on itself", *_listed(effects, found & own)]
    return lines + closing_lines(effects, effects.notes)


def _heading(effects: Effects) -> str:
    start = (
        f"Direct effects among {len(effects.names)} series with {lag_order(effects, effects.lags)}.{taken_out(effects)}"
    )
    intervals = f"In brackets are {100 * (1 - effects.alpha):g}% intervals"
    if effects.order is None:
        return f"{start} {intervals}. No effect within a step is claimed, so a lagged effect may go through one."
    if effects.order_given:
        return f"{start} {intervals}, for the order that was given."
    return f"{start} {intervals}, which allow for the order within a step having been estimated."


def _listed(effects: Effects, chosen: Flags) -> list[str]:
    """The pairs with the largest standardised effects first, each with its lags in turn."""
    places = np.argwhere(chosen)
    strength = np.where(chosen, np.abs(effects.direct_columns["standardised"]), 0).max(axis=0)
    lag, effect, cause = places.T
    places = places[np.lexsort((lag, cause, effect, -strength[effect, cause]))]
    lines = [f"  {_sentence(effects, effects.direct_columns, *place)}" for place in places[:MOST_EDGES]]
    return lines + [f"  ... and {len(places) - MOST_EDGES:,} more, in direct."] * (len(places) > MOST_EDGES)


def _over_time(effects: Effects, pairs: Flags) -> list[str]:
    """Each pair's largest response that is clear after Bonferroni's correction over all pairs and horizons."""
    columns = effects.response_columns
    widening = ndtri(effects.alpha / 2 / columns["lower"].size) / ndtri(effects.alpha / 2)
    clear = pairs & (np.abs(columns["lower"] + columns["upper"]) > widening * (columns["upper"] - columns["lower"]))
    largest, places = np.where(clear, np.abs(columns["estimate"]), 0).argmax(axis=0), np.argwhere(clear.any(axis=0))
    lines = [f"  {_sentence(effects, columns, largest[tuple(pair)], *pair)}" for pair in places[:MOST_RESPONSES]]
    return lines + [f"  ... and {len(places) - MOST_RESPONSES:,} more, in responses."] * (len(places) > MOST_RESPONSES)


def _sentence(effects: Effects, columns: dict[str, Any], lag: int, effect: int, cause: int) -> str:
    row = {name: column[lag, effect, cause] for name, column in columns.items()}
    source, target = printable(effects.names[cause]), "itself" if cause == effect else printable(effects.names[effect])
    when = f"{counted(lag, 'step')} later" if lag else "in the same step"
    if row.get("adjusted_p_value", 0) >= effects.alpha:
        lower, upper = _alike([row["lower"], row["upper"]])
        return f"{source} may change {target} by {lower} to {upper} for each unit, {when}"
    sign = math.copysign(1, row["estimate"])
    lower, size, upper = _alike(sorted(sign * row[name] for name in ("lower", "estimate", "upper")))
    sentence = (
        f"{source} {'raises' if sign > 0 else 'lowers'} {target} by {size} ({lower} to {upper}) for each unit, {when}"
    )
    return sentence if row["settled"] else f"{sentence}; the size is not settled"


def _alike(numbers: list[float]) -> list[str]:
    """Rising numbers, with the digits that their spread needs."""
    largest = max(map(abs, numbers))
    if not largest:
        return ["0"] * len(numbers)
    last = math.floor(math.log10(min(max(numbers[-1] - numbers[0], 1e-9 * largest), largest) / 5))
    first = math.floor(math.log10(largest))
    form = f".{max(-min(last, first - 1), 0)}f" if -5 < first < 7 else f".{max(first - last, 1)}e"
    return [format(number + 0.0, form) for number in numbers]
