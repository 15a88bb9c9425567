"""Local projections with HC3 standard errors, in the data's units.

`regressions.py` solves them from the first pass, and one more pass in `hc3.py` gives the variances of any number.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Flags, Floats
from ..paper.design import solve_accurately
from ..paper.first_stage import FirstStage
from ..paper.moments import Moments, Scatter
from .hc3 import exact_variances, variances_by_moments
from .regressions import Regressions, Solved, solve_regressions
from .wide_regressions import WideSolved, solve_wide, wide_variances, with_all_series

# Where the variances need not be exact, they come from the fourth moments within these bounds.
MANY_ROWS, FEW_SERIES, FEW_COEFFICIENTS = 100_000, 10, 30
# Rare events drive a series if half of its innovations lie within this many standard deviations of each other.
RARE_SPREAD = 0.55
# HC3 alone finds an effect if its z-value is above the first, and the classical one below the second.
FOUND_Z, CONFIRMED_Z = 2.0, 3.5


@dataclass(frozen=True)
class Coefficients:
    """As regression × effect × cause, in the data's units. A series that is no regressor has 0 in both."""

    estimates: Floats
    errors: Floats
    degrees: Floats  # of each regression


def rare_events(first_stage: FirstStage) -> Flags:
    """The series whose standardised innovations have a shortest half below `RARE_SPREAD`."""
    values, complete = first_stage.sampled
    thinned = np.flatnonzero(complete)[:: max(complete.sum() // 1024, 1)]
    ordered = np.sort(values[:, thinned])
    n = ordered.shape[1]
    half_widths = ordered[:, n // 2 :] - ordered[:, : (n + 1) // 2]
    return np.asarray(half_widths.min(axis=1, initial=1) < RARE_SPREAD)


def solve_leads(moments: Moments, wanted: Sequence[Regressions]) -> list[Solved]:
    """Regressions in the order of their leads, each on the windows that are complete up to its lead."""

    def solve(scatters: Iterator[Scatter]) -> list[Solved]:
        return [
            solve_regressions(moments.window, scatter, one)
            for lead, scatter in zip(range(wanted[-1].lead + 1), scatters, strict=False)
            for one in wanted
            if one.lead == lead
        ]

    return solve_accurately(moments, solve)


def is_wide(wanted: Regressions) -> bool:
    """Whether there are many series, and many regressions with one cause or one effect each."""
    n_regressions, count = wanted.present.shape
    return count > FEW_SERIES and n_regressions >= count


def _solved_with_variances(
    moments: Moments, wanted: Sequence[Regressions], exact: bool
) -> tuple[Sequence[Solved | WideSolved], list[Floats]]:
    if is_wide(wanted[0]):
        with_all = solve_leads(moments, [with_all_series(one) for one in wanted])
        wide = [solve_wide(full, one) for full, one in zip(with_all, wanted, strict=True)]
        return wide, wide_variances(moments, wide)
    leads = solve_leads(moments, wanted)
    is_narrow = moments.window.terms.n_series <= FEW_SERIES and wanted[0].causes.shape[1] <= FEW_COEFFICIENTS
    may_approximate = not exact and is_narrow and moments.counts[-1].sum() > MANY_ROWS
    variances = variances_by_moments(moments, leads) if may_approximate else None
    return leads, variances or exact_variances(moments, leads)


def project(moments: Moments, wanted: Sequence[Regressions], rare: Flags, exact: bool = True) -> list[Coefficients]:
    window, count = moments.window, moments.window.terms.n_series
    leads, variances = _solved_with_variances(moments, wanted, exact)
    found = []
    for solved, variance in zip(leads, variances, strict=True):
        causes, effects = solved.wanted.causes % count, solved.wanted.effects
        has_rare_end = rare[causes][:, None] | rare[effects][..., None]
        variance = with_floor(variance, solved.estimates, solved.classical, has_rare_end)
        # Means that were taken out beforehand have shrunk the residuals, and the leverages do not know of them.
        errors = np.sqrt(variance / window.terms.kept_share)
        units = window.scale[causes][:, None, :] / window.scale[effects][:, :, None]
        found.append(Coefficients(solved.estimates * units, errors * units, solved.degrees * window.terms.kept_share))
    return found


def with_floor(hc3: Floats, estimates: Floats, classical: Floats, has_rare_end: Flags) -> Floats:
    """max(HC3, classical) for a series of rare events, where HC3 finds an effect that the classical z does not confirm.

    Where rare events happen never to meet a large residual, HC3 sees almost no variance.
    """
    is_found = estimates**2 > FOUND_Z**2 * hc3
    is_confirmed = estimates**2 >= CONFIRMED_Z**2 * classical
    return np.where(has_rare_end & is_found & ~is_confirmed, np.maximum(hc3, classical), hc3)


def z_values(estimates: Floats, errors: Floats) -> Floats:
    return np.divide(estimates, errors, out=np.zeros_like(estimates), where=errors > 0)
