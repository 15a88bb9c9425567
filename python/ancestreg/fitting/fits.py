"""From prepared data to a `Fit`."""

from ..checks.check import Check
from ..checks.examination import Examination
from ..inference.outcome import Request
from ..inference.table import TESTS
from ..orders.screen import clear_links
from ..preparation.prepared import Prepared
from ..results.fit.result import Fit
from .auto import Trial


def fit_of(ready: Prepared, examination: Examination, trial: Trial, request: Request, checks: list[Check]) -> Fit:
    return Fit(
        **ready.facts(examination, trial.note, examination.panel_note),
        target_positions=request.targets,
        z=trial.outcome.z_values,
        p=trial.outcome.p_values,
        test=trial.test,
        f=None if not TESTS[trial.test].takes_f else "function" if callable(request.f) else request.f,
        checks=checks,
        correlated=clear_links(examination.step.innovations.leads[0]),
    )
