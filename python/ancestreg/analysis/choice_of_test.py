"""Run a test with its checks, or let the checks choose the test."""

from dataclasses import dataclass, field

import numpy as np

from ..base.phrases import setting
from ..paper.graphs import Solution, instantaneous_evidence
from ..paper.outcome import Outcome, Request
from ..svar.links import MOST_LINKED, groups_of, most_linked
from ..svar.table import TESTS, Departure
from .checks.check import Check, Method, Violation, departures, judge
from .fitted_var import FittedVar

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


def run_test(var: FittedVar, name: str, request: Request, checks: bool) -> TestRun:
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


def _volatility_signs(var: FittedVar, results: list[Check | Violation]) -> list[Check | Violation]:
    """With a whole number as `seasons` the released choice stays, so a seasonal spread only warns there."""
    has_seasonal_means = var.first_stage.innovations.window.terms.seasons > 1
    signs = _signs(results, Departure.VOLATILITY)
    return [one for one in signs if not (has_seasonal_means and one.name == "seasonal spread")]


def directing_test(var: FittedVar) -> tuple[str, str]:
    """The strongest test of lag 0 that the volatility and the number of series allow, and why."""
    if volatile := _volatility_signs(var, var.general):
        return "robust", _REASONS[volatile[0].name]
    if (linked := most_linked(groups_of(var.first_stage.innovations.leads[0]))) > MOST_LINKED:
        return "independence", f'{linked} series are linked, and "likelihood" can take {MOST_LINKED}'
    return "likelihood", "it is the strongest, and no check calls for another"


def _choose(var: FittedVar, request: Request) -> TestRun:
    """The strongest test that the checks allow. All series are tested, so that the targets do not sway the choice."""
    grave = Departure.HIDDEN_CAUSE | Departure.UNIT_ROOT
    everyone, has_lags = Request(np.arange(len(var.names))), var.lags > 0
    signs, seen = _signs(var.general, grave), []
    if not (signs and has_lags):
        name, reason = directing_test(var)
        run = run_test(var, name, everyone, checks=True)
        if name != "robust" and (seen := _volatility_signs(var, run.results)):
            run, reason = (
                run_test(var, "robust", everyone, checks=True),
                "only the sizes of the shocks depend on each other",
            )
            run.results.extend(one for one in seen if one.name != "cycles")
        signs = seen = _signs(run.results, grave)
        if signs and not has_lags:
            reason = 'there is no lag for "lagged", which the checks call for'
    if signs and has_lags:
        run, reason = run_test(var, "lagged", everyone, checks=True), _REASONS[signs[0].name]
        run.results.extend(seen)
    outcome = Outcome(run.outcome.z_values[:, request.targets], run.outcome.p_values[:, request.targets])
    return TestRun(run.test, outcome, run.results, f'The checks chose the test "{run.test}", because {reason}.')


def wants_a_lag(run: TestRun) -> bool:
    return bool(_signs(run.results, Departure.HIDDEN_CAUSE))
