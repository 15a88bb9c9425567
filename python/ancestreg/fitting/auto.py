"""Run a test with its checks, or let the checks choose the test."""

from dataclasses import dataclass, field

import numpy as np

from ..checks.check import Check, Finding, Method, departures, judge
from ..checks.examination import Examination
from ..graphs.solve import Solution, instantaneous_evidence
from ..inference.outcome import Outcome, Request
from ..inference.table import CHOSEN, TESTS, Departure
from ..orders.groups import MOST_LINKED, groups_of, most_linked

AUTO = "auto"
CHOICES = (*TESTS, AUTO)
# The tests that a failed check may recommend, the strongest first.
REMEDIES = ("independence", "robust", "lagged")
CYCLE_LEVEL = 0.05
_REASONS = {
    "stationarity": "a root is near 1",
    "common factor": "all series move together, a sign of a hidden common cause",
    "dependent shocks": "the shocks depend on each other, a sign of a hidden common cause",
    "cycles": "the effects within a step form a cycle, a sign of a hidden common cause or of feedback",
    "volatility": "the volatility changes over time",
    "seasonal spread": "the spread changes with the season",
    "shared volatility": "the series share a changing volatility",
}


@dataclass(frozen=True)
class Trial:
    test: str
    outcome: Outcome
    results: list[Check | Finding] = field(default_factory=list)
    note: str = ""

    def checks(self, lags: int) -> list[Check]:
        remedies = {
            TESTS[name].tolerates: f'Use test="{name}"'
            + (", with at least one lag." if lags < TESTS[name].first_lag else ".")
            for name in REMEDIES
        }
        return judge(
            self.results, Method(TESTS[self.test].tolerates, f"The {self.test} test allows for that", remedies)
        )


def try_test(examination: Examination, name: str, request: Request, checks: bool) -> Trial:
    if name == AUTO:
        return _choose(examination, request)
    test = TESTS[name]
    outcome = examination.outcome(name, request)
    if not checks:
        return Trial(name, outcome)
    results = examination.general + examination.tails(test.takes_f and not callable(request.f) and request.f > 1)
    if not test.first_lag:
        evidence = instantaneous_evidence(outcome.p_values, request.targets, screened=test.screened)
        now = Solution(evidence, CYCLE_LEVEL, *evidence.edges(CYCLE_LEVEL))
        results += examination.non_normality(bool(now.direct.any()))
        results += examination.shocks(outcome.order, test.tolerates)
        results.append(examination.cycles(now, departures(results) & ~test.tolerates))
    return Trial(name, outcome, results)


def _signs(results: list[Check | Finding], wanted: Departure) -> list[Check | Finding]:
    """A common factor voids every test, but "lagged" least."""
    return [
        one
        for one in results
        if (
            one.departure in wanted
            if isinstance(one, Finding)
            else one.name == "common factor" and one.voids and Departure.HIDDEN_CAUSE in wanted
        )
    ]


def _volatility_signs(examination: Examination, results: list[Check | Finding]) -> list[Check | Finding]:
    """With a whole number as `seasons` the released choice stays, so a seasonal spread only warns there."""
    has_seasonal_means = examination.step.innovations.window.terms.seasons > 1
    signs = _signs(results, Departure.VOLATILITY)
    return [one for one in signs if not (has_seasonal_means and one.name == "seasonal spread")]


def directing_test(examination: Examination) -> tuple[str, str]:
    """The strongest test of lag 0 that the volatility and the number of series allow, and why."""
    if volatile := _volatility_signs(examination, examination.general):
        return "robust", _REASONS[volatile[0].name]
    if (linked := most_linked(groups_of(examination.step.innovations.leads[0]))) > MOST_LINKED:
        return "independence", f'{linked} series are linked, and "likelihood" can take {MOST_LINKED}'
    return "likelihood", "it is the strongest, and no check calls for another"


def _choose(examination: Examination, request: Request) -> Trial:
    """The strongest test that the checks allow. All series are tested, so that the targets do not sway the choice."""
    grave = Departure.HIDDEN_CAUSE | Departure.UNIT_ROOT
    everyone, has_lags = Request(np.arange(len(examination.names))), examination.lags > 0
    signs, seen = _signs(examination.general, grave), []
    if not (signs and has_lags):
        name, reason = directing_test(examination)
        trial = try_test(examination, name, everyone, checks=True)
        if name != "robust" and (seen := _volatility_signs(examination, trial.results)):
            trial, reason = (
                try_test(examination, "robust", everyone, checks=True),
                "only the sizes of the shocks depend on each other",
            )
            trial.results.extend(one for one in seen if one.name != "cycles")
        signs = seen = _signs(trial.results, grave)
        if signs and not has_lags:
            reason = 'there is no lag for "lagged", which the checks call for'
    if signs and has_lags:
        trial, reason = try_test(examination, "lagged", everyone, checks=True), _REASONS[signs[0].name]
        trial.results.extend(seen)
    outcome = Outcome(trial.outcome.z_values[:, request.targets], trial.outcome.p_values[:, request.targets])
    return Trial(trial.test, outcome, trial.results, f'{CHOSEN} "{trial.test}", because {reason}.')


def wants_a_lag(trial: Trial) -> bool:
    return bool(_signs(trial.results, Departure.HIDDEN_CAUSE))
