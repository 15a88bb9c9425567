"""The test "lagged": a lag-augmented local projection (Montiel Olea and Plagborg-Møller 2021).

Null hypothesis: series k is no τ-ancestor of series j, for τ from 1. Then the coefficient of x[s, k] is zero in the
regression of x[s + τ, j] on all of x[s] and the p rows before, however the noises of one time depend on each other.
Its standard error is HC3. Lag 0 is not tested.
"""

import numpy as np
from scipy.special import ndtr

from ..basics.arrays import Floats
from ..kernel.first_stage import FirstStage
from ..kernel.projections import project, rare_events, z_values
from ..kernel.regressions import Regressions
from .outcome import Outcome, Request


def lagged_test(first_stage: FirstStage, request: Request) -> Outcome:
    """The test "likelihood" takes its lags from this one, so the z-values are kept."""
    key = ("lagged", request.targets.tobytes())
    if key not in first_stage.kept:
        first_stage.kept[key] = _z_values(first_stage, request)
    z = first_stage.kept[key].copy()
    return Outcome(z, 2 * ndtr(-np.abs(z)))


def _z_values(first_stage: FirstStage, request: Request) -> Floats:
    window = first_stage.moments.window
    count = window.terms.n_series
    z = np.zeros((window.behind + 1, len(request.targets), count))
    all_present, all_causes = np.ones((1, count), dtype=bool), np.arange(count)[None]
    wanted = [Regressions(lag, all_present, all_causes, request.targets[None]) for lag in range(1, window.behind + 1)]
    for lag, found in enumerate(project(first_stage.moments, wanted, rare_events(first_stage)) if wanted else (), 1):
        z[lag] = z_values(found.estimates, found.errors)[0]
    return z
