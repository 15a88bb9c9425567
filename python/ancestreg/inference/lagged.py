"""The test "lagged": a lag-augmented local projection (Montiel Olea and Plagborg-Møller 2021).

Null hypothesis: series k is no τ-ancestor of series j, for τ from 1. Then the coefficient of x[s, k] is zero in the
regression of x[s + τ, j] on all of x[s] and the p rows before, however the noises of one time depend on each other.
Its standard error is HC3. Lag 0 is not tested.
"""

import numpy as np
from scipy.special import ndtr

from ..basics.arrays import Floats
from ..kernel.projections import project, rare_events, z_values
from ..kernel.regressions import Regressions
from ..kernel.step_one import StepOne
from .outcome import Outcome, Request


def lagged_test(step: StepOne, request: Request) -> Outcome:
    """The test "likelihood" takes its lags from this one, so the z-values are kept."""
    key = ("lagged", request.targets.tobytes())
    if key not in step.kept:
        step.kept[key] = _z_values(step, request)
    z = step.kept[key].copy()
    return Outcome(z, 2 * ndtr(-np.abs(z)))


def _z_values(step: StepOne, request: Request) -> Floats:
    window = step.moments.window
    count = window.terms.n_series
    z = np.zeros((window.behind + 1, len(request.targets), count))
    all_present, all_causes = np.ones((1, count), dtype=bool), np.arange(count)[None]
    wanted = [Regressions(lag, all_present, all_causes, request.targets[None]) for lag in range(1, window.behind + 1)]
    for lag, found in enumerate(project(step.moments, wanted, rare_events(step)) if wanted else (), 1):
        z[lag] = z_values(found.estimates, found.errors)[0]
    return z
