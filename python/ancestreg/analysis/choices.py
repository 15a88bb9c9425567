"""The three choices that the data make for a VAR: its lag order, its test, and its causal order.

The lag order is a criterion's. Where no criterion was named, it is raised if autocorrelation or a longer delay is
left. A panel's lags are tested one by one, as a criterion would reward the bias from its constants.

The test is chosen by the outcome of the checks, and never by the edges that it finds. The default is the paper's if
its assumptions pass. Otherwise, and for "auto", it is this:

    a hidden cause, or feedback within a time step      "lagged"
    else a changing or shared volatility                "robust", or "lagged" beside a root near 1
    else over 20 linked series                          "independence", or "lagged" beside a root near 1
    else                                                "likelihood"

The causal order is one of four kinds. It is "given" if the user knows all of it, and "none" if no effect within a time
step is to be claimed. Otherwise it is "searched" for, as long as the checks allow that, and else it is left "open". An
open order gives intervals that span the two extremes, with each series first and last among those that it may precede.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..base.arrays import Flags
from ..base.errors import ConstantColumn, DependentColumn, TooFewRows
from ..base.p_values import two_sided_p
from ..base.phrases import argument, p_text, quoted, setting
from ..paper.graphs import Solution, closure, instantaneous_evidence
from ..paper.lag_order import CRITERIA
from ..paper.second_stage import Outcome, Request
from ..svar.intervals import Predecessors, search
from ..svar.jackknife import jackknife
from ..svar.links import MOST_LINKED, groups_of, most_linked
from ..svar.projections import z_values
from ..svar.table import TESTS, Departure
from .arguments import Knowledge
from .checks.check import LEVEL, Check, Method, Violation, departures, judge
from .checks.recordings import enough_rows
from .fitted_var import FittedVar
from .prepared import Prepared

# Delays beyond the criterion's lag order are followed within these limits. Past them, a check names the lags to set.
MOST_DELAYS_FOLLOWED, MOST_LAGGED_COLUMNS = 3, 240
# Recordings whose slopes differ give their average small coefficients at all lags. Those below this size do not count.
LEAST_COEFFICIENT = 0.05


def fitted_var(prepared: Prepared, least_lags: int = 0, criterion: str | None = None) -> FittedVar:
    """With the lag order that was given, or with the best one from `least_lags` on if a criterion chooses it."""
    lag_order = prepared.settings.lag_order
    criterion = criterion or lag_order.criterion
    if prepared.criteria is None or criterion is None:
        return prepared.with_lags(lag_order.most or 0, None)
    values = prepared.criteria[least_lags:, CRITERIA.index(criterion)]
    lags = least_lags + int(values.argmin()) if len(values) else least_lags
    if prepared.panel and lags > 1:
        return _panel_with_lags(partial(prepared.with_lags, criterion=criterion), lags)
    return prepared.with_lags(lags, criterion)


def with_enough_lags(prepared: Prepared, var: FittedVar) -> tuple[FittedVar, str]:
    """AIC's lag order if autocorrelation is left, and then one that reaches a longer delay, with a note on that."""
    if prepared.panel:
        return var, ""
    if var.residuals and not var.autocorrelation.passed:
        longer = fitted_var(prepared, least_lags=1, criterion="aic")
        if longer.lags > var.lags and enough_rows(longer.first_stage.innovations).passed:
            var = longer
    most = prepared.settings.lag_order.most or MOST_LAGGED_COLUMNS // len(prepared.series.columns)
    note = ""
    for _ in range(MOST_DELAYS_FOLLOWED):
        scan = var.delay_scan
        if not 0 < scan.delay <= most:
            break
        try:
            longer = prepared.with_lags(scan.delay, var.criterion)
        except (TooFewRows, DependentColumn, ConstantColumn):
            break
        if not enough_rows(longer.first_stage.innovations).passed:
            break
        var = longer
        effect, cause = quoted(var.names[scan.effect]), quoted(var.names[scan.cause])
        note = f"The lag order was raised to {scan.delay}, because {effect} depends on {cause} that many rows earlier."
    return var, note


def _panel_with_lags(with_lags: Callable[[int], FittedVar], most: int) -> FittedVar:
    """Add lags while the last one is significant. A later lag counts too if it is so among all lags up to `most`.

    An information criterion rewards the bias from the recordings' constants, so it only gives that upper limit.
    """
    chosen = with_lags(1)
    while chosen.lags < most:
        longer = with_lags(chosen.lags + 1)
        if not _is_significant(longer, LEVEL)[-1]:
            break
        chosen = longer
    if chosen.lags + 1 >= most:
        return chosen
    significant = np.flatnonzero(_is_significant(with_lags(most), LEVEL / (5 * most))) + 1
    last = int(significant.max(initial=0))
    if last <= chosen.lags + 1:
        return chosen
    longer = with_lags(last)
    return longer if _is_significant(longer, LEVEL / most)[-1] else chosen


def _is_significant(var: FittedVar, level: float) -> Flags:
    """For each lag, whether any of its coefficients is, after Bonferroni's correction over them."""
    forms, count = var.reduced_forms, len(var.names)
    estimates, errors = jackknife(forms.transition.reshape(-1, count, forms.lags, count))
    p_values = two_sided_p(z_values(estimates, errors), forms.degrees)
    counts = (p_values < level / count**2) & (np.abs(estimates) > LEAST_COEFFICIENT)
    return np.asarray(counts.any(axis=(0, 2)))


AUTO = "auto"
CHOICES = (*TESTS, AUTO)
# The tests that a failed check may recommend, the strongest first.
REMEDIES = ("independence", "robust", "lagged")
CYCLE_LEVEL = 0.05  # the default level of the graph, whose cycles the check reports
_REASONS = {
    "stationarity": "a root is near 1",
    "common factor": "all series move together, a sign of a hidden common cause",
    "dependent shocks": "the shocks depend on each other, a sign of a hidden common cause",
    "cycles": "the effects within a time step form a cycle, a sign of a hidden common cause or of feedback",
    "tails": "the noise is skewed, or has heavy tails",
    "volatility": "the volatility changes over time",
    "seasonal spread": "the spread changes with the season",
    "shared volatility": "the series share a changing volatility",
}


@dataclass(frozen=True)
class TestRun:
    test: str
    outcome: Outcome
    results: list[Check | Violation] = field(default_factory=list)
    note: str = ""

    def checks(self, lags: int) -> list[Check]:
        remedies = {
            TESTS[name].tolerates: f"Use {setting('test', name)}"
            + (", with at least one lag." if lags < TESTS[name].first_lag else ".")
            for name in REMEDIES
        }
        return judge(
            self.results, Method(TESTS[self.test].tolerates, f"The {self.test} test allows for that", remedies)
        )


def run_test(var: FittedVar, name: str | None, request: Request, checks: bool) -> TestRun:
    if name is None:
        return _the_papers_if_it_holds(var, request)
    if name == AUTO:
        return _choose(var, request)
    test = TESTS[name]
    outcome = var.outcome(name, request)
    if not checks:
        return TestRun(name, outcome)
    results = var.general + var.tails(test.takes_f and not callable(request.f) and request.f > 1)
    if not test.first_lag:
        evidence = instantaneous_evidence(outcome.p_values, request.targets, screened=test.screened)
        now = Solution(evidence, CYCLE_LEVEL, *evidence.edges(CYCLE_LEVEL))
        results += var.non_normality(bool(now.direct.any()))
        results += var.shocks(outcome.order, test.tolerates)
        results.append(var.cycles(now, departures(results) & ~test.tolerates))
    return TestRun(name, outcome, results)


def _the_papers_if_it_holds(var: FittedVar, request: Request) -> TestRun:
    """The paper's test runs only if the checks before it pass. Its cycles are one more check."""
    every_departure = ~Departure.NONE
    if not (signs := _signs(var.general + var.tails(unbounded=True), every_departure)):
        run = run_test(var, "ols", request, checks=True)
        if not (signs := _signs(run.results, every_departure)):
            return replace(run, note="That is the paper's test, as the checks find its assumptions met.")
    run = _choose(var, request)
    because = f"The paper's test does not hold here, because {_REASONS[signs[0].name]}."
    return replace(run, note=f'{because} The test "{run.test}" is the strongest that the checks allow.')


def _signs(results: list[Check | Violation], wanted: Departure) -> list[Check | Violation]:
    """A common factor violates the assumptions of every test, but it harms "lagged" least."""
    return [
        one
        for one in results
        if (
            one.departure in wanted
            if isinstance(one, Violation)
            else one.name == "common factor" and one.voids and Departure.HIDDEN_CAUSE in wanted
        )
    ]


def directing_test(var: FittedVar) -> tuple[str, str]:
    """The strongest test of lag 0 that the volatility and the number of series allow, and why."""
    if volatile := _signs(var.general, Departure.VOLATILITY):
        return "robust", _REASONS[volatile[0].name]
    if (linked := most_linked(groups_of(var.first_stage.innovations.leads[0]))) > MOST_LINKED:
        return "independence", f'{linked} series are linked, and "likelihood" can take {MOST_LINKED}'
    return "likelihood", "it is the strongest, and no check calls for another"


def _choose(var: FittedVar, request: Request) -> TestRun:
    """The strongest test that the checks allow. All series are tested, so that the targets do not sway the choice."""

    def grave(name: str) -> Departure:
        return (Departure.HIDDEN_CAUSE | Departure.UNIT_ROOT) & ~TESTS[name].tolerates

    name, reason = directing_test(var)
    everyone, has_lags = Request(np.arange(len(var.names))), var.lags > 0
    signs, seen = _signs(var.general, grave(name)), []
    if not (signs and has_lags):
        run = run_test(var, name, everyone, checks=True)
        if name != "robust" and (seen := _signs(run.results, Departure.VOLATILITY)):
            run, reason = (
                run_test(var, "robust", everyone, checks=True),
                "only the sizes of the shocks depend on each other",
            )
            run.results.extend(one for one in seen if one.name != "cycles")
        signs = _signs(run.results, grave(run.test))
        seen = [one for one in signs if one not in var.general]
        if signs and not has_lags:
            reason = 'there is no lag for "lagged", which the checks call for'
    if signs and has_lags:
        run, reason = run_test(var, "lagged", everyone, checks=True), _REASONS[signs[0].name]
        run.results.extend(seen)
    outcome = Outcome(run.outcome.z_values[:, request.targets], run.outcome.p_values[:, request.targets])
    return TestRun(run.test, outcome, run.results, f'The checks chose the test "{run.test}", because {reason}.')


def wants_a_lag(run: TestRun) -> bool:
    return bool(_signs(run.results, Departure.HIDDEN_CAUSE))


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
        # A root near 1 makes the intervals at long horizons too narrow, but does no harm to the order.
        if is_too_large or _is_void([*table_checks, *_judged(results, _SEARCHED | Departure.UNIT_ROOT)]):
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


def directions(var: FittedVar, order: CausalOrder, is_linked: Flags, is_input: Flags) -> list[tuple[int, int, float]]:
    """For each linked pair: the cause, the effect, and p = exp(−the loss of the best order with the effect first).

    An order that was given has the evidence of "likelihood", which knows nothing of it. An open one has none.
    """
    count = len(is_linked)
    n_known_before = [own.sets[0].sum() - one for own, one in zip(order.of_effects, is_input.astype(int), strict=True)]
    position = np.argsort(order.best or np.argsort(n_known_before, kind="stable"))
    p_values = np.ones((count, count))
    if order.source == "searched":
        for cause, own in enumerate(order.of_effects):
            p_values[:, cause] = np.exp(-np.where(own.sets, own.losses[:, None], own.least_left_out).min(axis=0))
    elif order.source == "given":
        is_tested = order.checks and var.residuals and directing_test(var)[0] == "likelihood"
        p_values = var.outcome("likelihood", Request(np.arange(count))).p_values[0] if is_tested else np.nan * p_values
    elif order.source == "open":
        p_values = np.array([own.sets.any(axis=0) for own in order.of_effects], dtype=float).T
    pairs = np.argwhere((is_linked | is_linked.T) & (position[:, None] < position) & ~is_input)
    ranked = sorted(pairs.tolist(), key=lambda pair: tuple(position[pair]))
    return [(cause, effect, float(p_values[effect, cause])) for cause, effect in ranked]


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
