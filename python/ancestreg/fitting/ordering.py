"""The order within a step: given, searched for, left open or not claimed; and the checks that go with each."""

import math
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Flags
from ..basics.spelling import argument, setting
from ..checks.check import Check, Finding, Method, judge
from ..checks.examination import Examination
from ..checks.given_order import given_order
from ..effects.predecessors import Predecessors, search
from ..inference.table import Departure
from ..orders.groups import MOST_LINKED, groups_of, most_linked
from .auto import directing_test

# HC3 tolerates a changing volatility, but the search for the order does not.
_SEARCHED = Departure.TAILS
_GIVEN = _SEARCHED | Departure.VOLATILITY
_UNORDERED = _GIVEN | Departure.HIDDEN_CAUSE


@dataclass(frozen=True)
class Ordering:
    reading: str  # "given", "searched", "open" or "none"
    best: list[int] | None  # causes first; None if the reading is "open" or "none"
    of_effects: list[Predecessors]  # for each series, the sets on which it is regressed
    of_causes: list[Flags]  # for each series, the plausible sets that its shock leaves unmoved, the best first
    checks: list[Check]


def ordering(
    examination: Examination,
    known: Flags,
    inputs: Flags,
    instantaneous: bool | None,
    alpha: float,
    table_checks: list[Check] | None,
) -> Ordering:
    """`known` is as later × earlier, with the inputs first. `instantaneous` is None for "auto".

    `table_checks` is None if no checks are wanted, which "auto" does not allow.
    """
    count = len(known)
    others = ~np.eye(count, dtype=bool)
    is_whole = bool(((known | known.T) == others).all())
    results = [] if table_checks is None else list(examination.general)
    if instantaneous is False:
        alone = [Predecessors.only(np.zeros(count, dtype=bool))] * count
        return Ordering("none", None, alone, list(others[:, None]), _judged(results, _UNORDERED))

    may_leave_open = instantaneous is None and not is_whole
    if may_leave_open:
        assert table_checks is not None
        is_too_large = most_linked(groups_of(examination.step.innovations.leads[0], known)) > MOST_LINKED
        if is_too_large or _is_void([*table_checks, *_judged(results, _SEARCHED)]):
            return _left_open(known, inputs, _judged(results, _UNORDERED))

    # With alpha itself, the true order is missed too often on normal noise.
    best, predecessors = search(examination.step, known, -math.log(alpha / 2))
    tolerates = _GIVEN if is_whole else _SEARCHED
    if table_checks is not None:
        given = known & ~inputs  # that an input comes first is not open to doubt
        if given.any():
            results.append(given_order(examination, given, directing_test(examination)[0], [*table_checks, *results]))
        if not (given.any() and isinstance(results[-1], Check) and results[-1].voids):
            of_shocks = examination.shocks(best, tolerates, skipped=inputs)
            results += of_shocks
            if may_leave_open and any(isinstance(one, Finding) for one in of_shocks):
                return _left_open(known, inputs, _judged(results, _UNORDERED))

    of_causes = [one.sets[one.plausible] for one in predecessors]
    for series in np.flatnonzero(inputs):
        predecessors[series] = Predecessors.only(np.zeros(count, dtype=bool))
        of_causes[series] = (inputs & others[series])[None]
    return Ordering("given" if is_whole else "searched", best, predecessors, of_causes, _judged(results, tolerates))


def _left_open(known: Flags, inputs: Flags, checks: list[Check]) -> Ordering:
    """No order is more plausible than another, so a series comes first or last among those that it may.

    The estimates claim nothing within a step but what is known: an effect comes first, and a cause last.
    """
    others = ~np.eye(len(known), dtype=bool)
    of_effects, of_causes = [], []
    for series, (earlier, later) in enumerate(zip(known, known.T, strict=True)):
        if inputs[series]:
            of_effects.append(Predecessors.only(np.zeros(len(known), dtype=bool)))
            of_causes.append((inputs & others[series])[None])
            continue
        all_that_may = others[series] & ~later
        sets = np.array([earlier, all_that_may] if (earlier != all_that_may).any() else [earlier])
        of_effects.append(Predecessors(sets, np.zeros(len(sets)), np.ones(len(sets), dtype=bool)))
        of_causes.append(sets[::-1])
    return Ordering("open", None, of_effects, of_causes, checks)


def _judged(results: list[Check | Finding], tolerates: Departure) -> list[Check]:
    remedies = {
        _GIVEN: f"Give the whole order in {argument('order')}, or set {setting('instantaneous', 'auto')}.",
        _UNORDERED: f"Set {setting('instantaneous', False)}, for the lagged effects alone.",
    }
    return judge(results, Method(tolerates, "The intervals allow for that", remedies))


def _is_void(checks: list[Check]) -> bool:
    return any(check.voids for check in checks)
