"""The order within a time step: given, searched for, left open or not claimed; and the checks that go with each."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Flags
from ..base.phrases import argument, p_text, quoted, setting
from ..paper.graphs import instantaneous_evidence
from ..paper.outcome import Request
from ..paper.paths import closure
from ..svar.links import MOST_LINKED, groups_of, most_linked
from ..svar.predecessors import Predecessors, search
from ..svar.table import TESTS, Departure
from .checks.check import Check, Method, Violation, judge
from .checks.residuals import LEVEL
from .choice_of_test import directing_test
from .fitted_var import FittedVar
from .knowledge import Knowledge

# HC3 tolerates a changing volatility, but the search for the order does not.
_SEARCHED = Departure.TAILS
_GIVEN = _SEARCHED | Departure.VOLATILITY
_UNORDERED = _GIVEN | Departure.HIDDEN_CAUSE


def given_order(var: FittedVar, known: Flags, test: str, others: list[Check | Violation]) -> Check:
    """`known` is as later × earlier, and `test` knows nothing of it. `others` are the checks so far.

    The test's direction counts only if the model fits in the order that the data prefer.
    """
    names = var.names
    everyone = np.arange(len(names))
    outcome = var.outcome(test, Request(everyone))
    evidence = instantaneous_evidence(outcome.p_values, everyone, screened=TESTS[test].screened)
    edges, _ = evidence.edges(LEVEL)
    against = np.where(edges & known.T, evidence.adjusted, 1)
    effect, cause = np.unravel_index(against.argmin(), against.shape)
    if against[effect, cause] == 1:
        return Check("order", True, "The data do not contradict the order that was given.")

    tolerated = TESTS[test].tolerates
    preferred = outcome.order or np.argsort(closure(edges).sum(axis=1), kind="stable").tolist()
    results = [*others, *var.shocks(preferred, tolerated)]
    if any(one.departure not in tolerated if isinstance(one, Violation) else one.breaks_the_model for one in results):
        return Check("order", True, "The model fits in no order, so the data cannot judge the one that was given.")
    detail = (
        f"The data contradict the order that was given: {quoted(names[cause])} acts on {quoted(names[effect])} within "
        f"a step (p = {p_text(against[effect, cause])}). Change order, or put both in one tier. If the order is "
        f"certain, suspect a hidden cause and set {setting('instantaneous', False)}."
    )
    return Check("order", False, detail, voids=True)


@dataclass(frozen=True)
class CausalOrder:
    source: str  # "given", "searched", "open" or "none"
    best: list[int] | None  # causes first; None if the source is "open" or "none"
    of_effects: list[Predecessors]  # for each series, the sets on which it is regressed
    of_causes: list[Flags]  # for each series, the plausible sets that its shock leaves unmoved, the best first
    checks: list[Check]


def causal_order(
    var: FittedVar,
    knowledge: Knowledge,
    instantaneous: bool | None,
    alpha: float,
    table_checks: list[Check] | None,
) -> CausalOrder:
    """`instantaneous` is None for "auto".

    `table_checks` is None if no checks are wanted, which "auto" does not allow.
    """
    known, inputs, others = knowledge.precedes, knowledge.inputs, knowledge.other_series
    count = len(known)
    is_whole = bool(((known | known.T) == others).all())
    results = [] if table_checks is None else list(var.general)
    if instantaneous is False:
        alone = [Predecessors.only(np.zeros(count, dtype=bool))] * count
        return CausalOrder("none", None, alone, list(others[:, None]), _judged(results, _UNORDERED))

    may_leave_open = instantaneous is None and not is_whole
    if may_leave_open:
        assert table_checks is not None
        is_too_large = most_linked(groups_of(var.first_stage.innovations.leads[0], known)) > MOST_LINKED
        if is_too_large or _is_void([*table_checks, *_judged(results, _SEARCHED)]):
            return _left_open(knowledge, _judged(results, _UNORDERED))

    # With alpha itself, the true order is missed too often on normal noise.
    best, predecessors = search(var.first_stage, known, -math.log(alpha / 2))
    tolerates = _GIVEN if is_whole else _SEARCHED
    if table_checks is not None:
        given = known & ~inputs  # that an input comes first is not open to doubt
        if given.any():
            test, _ = directing_test(var)
            of_the_order = given_order(var, given, test, [*table_checks, *results])
            results.append(of_the_order)
        if not (given.any() and of_the_order.voids):
            of_shocks = var.shocks(best, tolerates, skipped=inputs)
            results += of_shocks
            if may_leave_open and any(isinstance(one, Violation) for one in of_shocks):
                return _left_open(knowledge, _judged(results, _UNORDERED))

    of_causes = [one.sets[one.plausible] for one in predecessors]
    for series in np.flatnonzero(inputs):
        predecessors[series] = Predecessors.only(np.zeros(count, dtype=bool))
        of_causes[series] = (inputs & others[series])[None]
    return CausalOrder("given" if is_whole else "searched", best, predecessors, of_causes, _judged(results, tolerates))


def _left_open(knowledge: Knowledge, checks: list[Check]) -> CausalOrder:
    """No order is more plausible than another, so a series comes first or last among those that it may.

    The estimates claim nothing within a time step but what is known: an effect comes first, and a cause last.
    """
    known, inputs, others = knowledge.precedes, knowledge.inputs, knowledge.other_series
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
    return CausalOrder("open", None, of_effects, of_causes, checks)


def _judged(results: list[Check | Violation], tolerates: Departure) -> list[Check]:
    remedies = {
        _GIVEN: f"Give the whole order in {argument('order')}, or set {setting('instantaneous', 'auto')}.",
        _UNORDERED: f"Set {setting('instantaneous', False)}, for the lagged effects alone.",
    }
    return judge(results, Method(tolerates, "The intervals allow for that", remedies))


def _is_void(checks: list[Check]) -> bool:
    return any(check.breaks_the_model for check in checks)
