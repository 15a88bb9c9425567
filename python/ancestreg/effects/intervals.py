"""Direct effects and responses, as hulls of the HC3 intervals over the plausible sets of predecessors."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from ..basics.arrays import Flags, Floats
from ..graphs.multiplicity import holm
from ..kernel.moments import Moments
from ..kernel.projections import Coefficients, project, z_values
from ..kernel.regressions import Regressions
from .predecessors import Predecessors

# The columns of a table, each as lag or horizon × effect × cause.
Columns: TypeAlias = dict[str, Any]

# The numbers that the regressions of one pass may take to state.
NUMBERS_IN_A_PASS = 10_000_000


def _in_passes(moments: Moments, wanted: Regressions, leads: range, rare: Flags) -> Iterator[Coefficients]:
    """The same regressions at each lead, in as few passes as the memory allows."""
    count, window = len(rare), moments.window
    exact = len(wanted.present) == count  # one set for each series: the textbook's numbers
    each = (count + wanted.causes.shape[1] + wanted.effects.shape[1]) * (len(window.past(leads[-1])) + 2 * count)
    most = max(NUMBERS_IN_A_PASS // each, 1)
    if len(wanted.present) <= most:
        step = most // len(wanted.present)
        for low in range(0, len(leads), step):
            yield from project(moments, [replace(wanted, lead=lead) for lead in leads[low : low + step]], rare, exact)
        return
    parts = [slice(low, low + most) for low in range(0, len(wanted.present), most)]
    for lead in leads:
        pieces = [Regressions(lead, wanted.present[part], wanted.causes[part], wanted.effects[part]) for part in parts]
        found = [vars(project(moments, [piece], rare, exact)[0]).values() for piece in pieces]
        yield Coefficients(*map(np.concatenate, zip(*found, strict=True)))


def _hull(estimates: Floats, errors: Floats, alpha: float) -> Columns:
    """Over the first axis, whose first entry is of the best order. Orders disagree if their intervals do not meet."""
    reach = -ndtri(alpha / 2) * errors
    lower, upper = estimates - reach, estimates + reach
    settled = lower.max(axis=0) <= upper.min(axis=0)
    return {"estimate": estimates[0], "lower": lower.min(axis=0), "upper": upper.max(axis=0), "settled": settled}


def _stacked(rows: list[Columns], axis: int) -> Columns:
    return {name: np.stack([row[name] for row in rows], axis=axis) for name in rows[0]}


def direct_effects(moments: Moments, predecessors: list[Predecessors], alpha: float, rare: Flags) -> Columns:
    """Also `in_some_order`: whether any plausible order finds the effect."""
    count, lags = len(predecessors), moments.window.behind
    effect = np.repeat(np.arange(count), [len(one.sets) for one in predecessors])
    causes = np.tile(np.arange(count * (lags + 1)), (len(effect), 1))
    wanted = Regressions(0, np.concatenate([one.sets for one in predecessors]), causes, effect[:, None])
    (found,) = _in_passes(moments, wanted, range(1), rare)

    rows = []
    for series, one in enumerate(predecessors):
        estimates, errors = (
            part[effect == series].reshape(-1, lags + 1, count) for part in (found.estimates, found.errors)
        )
        estimates[:, 0][~one.sets] = errors[:, 0][~one.sets] = 0
        z = np.abs(z_values(estimates, errors))
        p = np.minimum(2 * ndtr(-z), np.exp(-one.losses)[:, None, None]).max(axis=0)
        rows.append(
            _hull(estimates[one.plausible], errors[one.plausible], alpha)
            | {"p_value": np.maximum(p, np.exp(-one.least_left_out))}
            | {"least": z[one.plausible].min(axis=0), "most": z[one.plausible].max(axis=0)}
        )
    table = _stacked(rows, axis=1)
    tested = table["p_value"] < 1
    table["adjusted_p_value"] = holm(table["p_value"], tested)
    clear = -ndtri(alpha / 2 / max(tested.sum(), 1))
    degrees = found.degrees[np.searchsorted(effect, np.arange(count)), None]
    beyond = np.maximum(table.pop("least") - clear, 0) * (table["adjusted_p_value"] < alpha)
    table["robustness"], table["in_some_order"] = _robustness(beyond**2 / degrees), table.pop("most") > clear
    return table


def _robustness(f2: Floats) -> Floats:
    """The robustness value of Cinelli and Hazlett (2020), from Cohen's partial f²."""
    return (np.sqrt(f2 * f2 + 4 * f2) - f2) / 2


def responses(moments: Moments, held: list[Flags], alpha: float, rare: Flags) -> Columns:
    """`held` has, for each cause, the plausible sets of series that its shock leaves as they are within the step."""
    count = len(held)
    cause = np.repeat(np.arange(count), [len(sets) for sets in held])
    shocked = np.eye(count, dtype=bool)[cause]
    present = np.concatenate(held) | shocked
    wanted = Regressions(0, present, cause[:, None], np.tile(np.arange(count), (len(cause), 1)))
    found = list(_in_passes(moments, wanted, range(moments.window.ahead + 1), rare))
    estimates = np.stack([one.estimates[..., 0] for one in found], axis=1)
    errors = np.stack([one.errors[..., 0] for one in found], axis=1)
    estimates[:, 0][present], errors[:, 0][present] = shocked[present], 0
    return _stacked([_hull(estimates[cause == k], errors[cause == k], alpha) for k in range(count)], axis=2)
