"""The first lag at which each cause acts."""

import numpy as np

from ..basics.arrays import Floats, Ints
from ..basics.tails import critical_value
from ..graphs.paths import closure
from ..kernel.jackknife import jackknife
from ..kernel.projections import z_values
from ..kernel.reduced_forms import ReducedForms, propagate
from .intervals import Columns

# The chance that a delay comes out too short, over all the lags before the true one.
LEVEL = 0.02
# A lag just before a clear one belongs to the same effect if it has the same sign and this z-value.
LEADING_Z = 2.5
# An effect through other series is sought up to this many times the lag order.
LONGEST_CHAIN = 3


def first_lags(forms: ReducedForms, lasting: Columns, within_step: Floats, alpha: float) -> Ints:
    """As effect × cause. It is 0 where the effect within a time step is clear in every plausible causal order.

    That takes a path of direct effects, whose p-values `within_step` has, and a total effect that is clear.
    Otherwise it is the first lag h at which the reduced form's response Ψₕ is clear, or else the lag at which that is
    clearest. Ψₕ holds the other series fixed at the start, so shocks that merely correlate do not blur it.
    """
    count, lags = len(forms.per_unit), forms.lags
    if not lags:
        return np.zeros((count, count), dtype=int)
    reach = lags * min(count - 1, LONGEST_CHAIN)
    with np.errstate(over="ignore", invalid="ignore"):
        z = np.nan_to_num([z_values(*jackknife(responses)) for responses in _responses(forms, reach)])
    level = LEVEL / (lags + 1)
    is_clear = np.abs(z) > critical_value(level, forms.degrees)
    is_clear[lags:] &= np.abs(z[lags:]) > critical_value(level / reach, forms.degrees)
    place = np.where(is_clear.any(axis=0), is_clear.argmax(axis=0), np.abs(z[:lags]).argmax(axis=0))

    sign = np.sign(np.take_along_axis(z, place[None], axis=0)[0])
    for earlier in range(reach - 2, -1, -1):
        place -= (place == earlier + 1) & (sign * z[earlier] > LEADING_Z)

    lower, upper = lasting["lower"][0], lasting["upper"][0]
    widening = critical_value(level) / critical_value(alpha)
    acts_at_once = np.abs(lower + upper) > widening * (upper - lower)
    return np.where(acts_at_once & closure(within_step < LEVEL / 10), 0, place + 1)


def _responses(forms: ReducedForms, reach: int) -> Floats:
    """Ψ₁ … as lag × replicate × effect × cause."""
    identity = np.broadcast_to(np.eye(len(forms.per_unit)), forms.covariance.shape)
    return propagate(forms.transition, identity, reach)[:, 1:].swapaxes(0, 1)
