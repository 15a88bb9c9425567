"""Effects in words that need no statistics."""

from itertools import islice
from typing import Any

import numpy as np

from ...analysis.prepared import MENDED
from ...analysis.records import EffectsRecord
from ...base.arrays import Flags, Floats
from ...base.phrases import argument, listed, p_text, printable, setting
from ..words import (
    ALL_PASS,
    BOTH_WAYS,
    MOST_DESCRIBED,
    MOST_EDGES,
    NOTHING,
    ONE_PER_CENT,
    Scale,
    delay,
    duration,
    failed_checks,
    lag_order,
    mended_lines,
    taken_out,
    wrapped,
)
from .content import conditional_on, panel_lines, verdicts

NO_DIRECT_EFFECT = "No direct effect is significant, at a single lag or at all lags together."
_READINGS = {
    "none": ". No effect within a time step is claimed, so a lagged effect may go through one.",
    "given": ", for the order that was given.",
    "searched": ", which allow for the order within a time step having been estimated.",
    "open": ". The data cannot tell the order within a time step, so they span both directions.",
}


def effect_lines(effects: EffectsRecord) -> list[str]:
    lines = [*wrapped(_heading(effects)), *mended_lines(effects), ""]
    lines += _direct_lines(effects) if effects.total_columns is None else _lasting_lines(effects, effects.total_columns)
    lines += _order_lines(effects)
    lines += panel_lines(effects.panel_slopes, effects.names, effects.alpha)
    if effects.reading != "none" and not effects.direct_columns["settled"][1:].all():
        lines += ["", *wrapped(conditional_on(effects))]
    lines += ["", "Data"]
    for note, kind in zip(effects.notes, effects.note_kinds, strict=True):
        lines += wrapped(note, "  ") * (kind != MENDED)
    if failed := failed_checks(effects):
        return [*lines, "", "Checks of the assumptions; the others pass", *failed]
    return lines + ["", ALL_PASS] * bool(effects.checks)


def _order_lines(effects: EffectsRecord) -> list[str]:
    """The order, and the evidence for each pair that it directs."""
    if effects.order_positions is None or not effects.directions:
        return []
    names, is_given = [printable(name) for name in effects.names], effects.reading == "given"
    order = listed((names[series] for series in effects.order_positions), most=20)
    lines = ["", *wrapped(f"The {'given' if is_given else 'best'} order within a time step is {order}.", "", "  ")]
    is_directed = [(cause, effect) not in effects.open_pairs for cause, effect, _ in effects.directions]
    for (cause, effect, p_value), is_clear in islice(zip(effects.directions, is_directed, strict=True), MOST_DESCRIBED):
        evidence = f"p = {p_text(p_value)} for the opposite" if np.isfinite(p_value) else "not tested"
        verdict = "" if is_clear else ", so it is open"
        lines += wrapped(f"{names[cause]} before {names[effect]}: {evidence}{verdict}", "  ", "      ")
    if (n_more := len(effects.directions) - MOST_DESCRIBED) > 0:
        lines.append(f"  ... and {n_more:,} more, in directions.")
    return lines + wrapped(BOTH_WAYS, "  ") * any(is_directed)


def _heading(effects: EffectsRecord) -> str:
    among = f"Effects among {len(effects.names)} series with {lag_order(effects, effects.lags)}"
    among += ", on average over the recordings" * effects.panel
    return (
        f"{among}.{taken_out(effects)} In brackets are {100 * (1 - effects.alpha):g}% "
        f"intervals{_READINGS[effects.reading]}"
    )


def _lasting_lines(effects: EffectsRecord, totals: dict[str, Any]) -> list[str]:
    verdict = verdicts(effects, totals)
    higher = "one unit higher, or 1% if it is a logarithm" if effects.log else "one unit higher"
    lines = [f"If a cause is held {higher} (level {effects.alpha:g}, adjusted by Holm's method)"]
    follows = (verdict.indirect | verdict.possible | verdict.unreliable).any()
    lines += _pair_lines(effects, verdict.found, totals["p_value"]) or [f"  {NO_DIRECT_EFFECT if follows else NOTHING}"]
    if verdict.indirect.any():
        lines += ["", "Through other series, or only over time"]
        lines += _pair_lines(effects, verdict.indirect, totals["p_value"])
    if verdict.possible.any() and not (verdict.found | verdict.indirect).any():
        lines += ["", "Perhaps by chance: the interval lacks zero, but not once the number of pairs is allowed for"]
        lines += _pair_lines(effects, verdict.possible, totals["p_value"])
    if verdict.unreliable.any():
        lines += ["", "Unreliable: a check fails, so these directions within a time step may be reversed"]
        lines += _coefficient_lines(effects, np.argwhere(verdict.unreliable[None]))
        lines.append(
            f"  The sizes above rest on them. Name {argument('inputs')} or an order, or set "
            f"{setting('instantaneous', 'auto')}."
        )
    if verdict.undirected.any():
        names = [printable(name) for name in effects.names]
        pairs = [f"{names[one]} -- {names[other]}" for one, other in np.argwhere(verdict.undirected)]
        advice = f"If you know which acts first, name {argument('inputs')} or an order."
        lines += [
            "",
            *wrapped(f"Linked within a time step, in no known direction: {listed(pairs)}. {advice}", "", "  "),
        ]
    return lines


def _scale(effects: EffectsRecord, effect: int, cause: int) -> Scale:
    change = ONE_PER_CENT if effects.names[cause] in effects.log else 1.0
    return Scale(change, effects.names[effect] in effects.log)


def size_in_words(effects: EffectsRecord, effect: int, cause: int, first: int) -> str:
    """The lasting effect at the horizon. One that has faded or is not significant by then is given at its delay."""
    assert effects.lasting_columns is not None
    lower, estimate, upper, settled = (
        effects.lasting_columns[name][:, effect, cause] for name in ("lower", "estimate", "upper", "settled")
    )
    target, scale = printable(effects.names[effect]), _scale(effects, effect, cause)
    within = duration(effects.horizon, effects.step)
    if not (np.isfinite(lower[-1]) and np.isfinite(upper[-1])):
        return f"moves {target} without bound"
    has_sign = (lower > 0) | (upper < 0)
    if has_sign[-1]:
        words = scale.raises_or_lowers(target, lower[-1], estimate[-1], upper[-1])
        if effects.horizon:
            words += f" within {within}"
        return words if settled[-1] else f"{words}; it depends on the causal order"
    low, high = scale.texts(lower[-1], upper[-1])
    if first <= effects.horizon and has_sign[first]:
        words = scale.raises_or_lowers(target, lower[first], estimate[first], upper[first])
        when = f"after {duration(first, effects.step)}" if first else "at first"
        return f"{words} {when}; {low} to {high} after {within}"
    return f"{scale.moves(target, lower[-1], estimate[-1], upper[-1])} within {within}"


def _pair_lines(effects: EffectsRecord, chosen: Flags, p_values: Floats) -> list[str]:
    pairs = np.argwhere(chosen)[np.argsort(p_values[chosen], kind="stable")]
    first, lasting = effects.delays, effects.lasting_columns
    assert first is not None and lasting is not None
    lines = []
    for effect, cause in pairs[:MOST_EDGES]:
        # Several small lags may be significant together before any single one is.
        has_sign = lasting["lower"][:, effect, cause] * lasting["upper"][:, effect, cause] > 0
        lag = (
            int(has_sign.argmax())
            if first[effect, cause] > effects.horizon and has_sign.any()
            else first[effect, cause]
        )
        size = size_in_words(effects, effect, cause, lag)
        lines += wrapped(
            f"{printable(effects.names[cause])} {size}; it shows {delay(lag, effects.step)}",
            "  ",
            "      ",
        )
    return lines + [f"  ... and {len(pairs) - MOST_EDGES:,} more, in totals."] * (len(pairs) > MOST_EDGES)


def _direct_lines(effects: EffectsRecord) -> list[str]:
    """For what version 0.2.0 stored."""
    found = (effects.direct_columns["adjusted_p_value"] < effects.alpha) & ~np.eye(len(effects.names), dtype=bool)
    title = f"Direct effects (level {effects.alpha:g}, adjusted by Holm's method)"
    return [title, *(_coefficient_lines(effects, np.argwhere(found)) or [f"  {NOTHING}"])]


def _coefficient_lines(effects: EffectsRecord, places: Any) -> list[str]:
    lines = []
    for lag, effect, cause in places[:MOST_EDGES]:
        numbers = (effects.direct_columns[name][lag, effect, cause] for name in ("lower", "estimate", "upper"))
        when = f"{duration(lag, effects.step)} later" if lag else "in the same time step"
        size = _scale(effects, effect, cause).raises_or_lowers(printable(effects.names[effect]), *numbers)
        lines.append(f"  {printable(effects.names[cause])} {size} for each unit, {when}")
    return lines + [f"  ... and {len(places) - MOST_EDGES:,} more, in direct."] * (len(places) > MOST_EDGES)
