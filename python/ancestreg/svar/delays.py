"""The first lag at which each cause acts."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.p_values import critical_value
from ..paper.paths import closure
from .intervals import Columns
from .jackknife import jackknife
from .projections import z_values
from .reduced_forms import ReducedForms, propagate

# The chance that a delay comes out too short, over all the lags before the true one.
LEVEL = 0.02
# A lag just before a significant one belongs to the same effect if it has the same sign and this z-value.
LEADING_Z, EARLIER_LAGS = 2.5, 2
# An effect through other series is sought up to this many times the lag order.
LONGEST_CHAIN = 3


def first_lags(
    forms: ReducedForms, lasting: Columns, causes: list[int], within_step: Callable[[], Floats], alpha: float
) -> Ints:
    """As effect × these causes. It is 0 where the effect within a time step is significant in every plausible order.

    That takes a path of direct effects, whose p-values `within_step` gives, and a significant total effect. Otherwise
    it is the first lag h at which the reduced form's response Ψₕ is significant, or else the lag at which it comes
    nearest to that. Ψₕ holds the other series fixed at the start, so shocks that merely correlate do not blur it.
    """
    count, lags = len(forms.per_unit), forms.lags
    if not lags:
        return np.zeros((count, len(causes)), dtype=int)
    reach = lags * min(count - 1, LONGEST_CHAIN)
    with np.errstate(over="ignore", invalid="ignore"):
        responses = _responses(forms, causes, reach)
        z = np.nan_to_num([z_values(*jackknife(at_lag)) for at_lag in responses])
    level = LEVEL / (lags + 1)
    is_clear = np.abs(z) > critical_value(level, forms.degrees)
    is_clear[lags:] &= np.abs(z[lags:]) > critical_value(level / reach, forms.degrees)
    place = np.where(is_clear.any(axis=0), is_clear.argmax(axis=0), np.abs(z[:lags]).argmax(axis=0))

    sign = np.sign(np.take_along_axis(z, place[None], axis=0)[0])
    for earlier in range(reach - 2, -1, -1):
        pairs = np.nonzero(place == earlier + 1)
        given_earlier = _z_given_earlier(responses[max(earlier - EARLIER_LAGS, 0) : earlier + 1, :, pairs[0], pairs[1]])
        place[pairs] -= np.maximum(sign[pairs] * z[earlier][pairs], sign[pairs] * given_earlier) > LEADING_Z

    lower, upper = lasting["lower"][0], lasting["upper"][0]
    widening = critical_value(level) / critical_value(alpha)
    acts_at_once = np.abs(lower + upper) > widening * (upper - lower)
    acts_at_once[causes, np.arange(len(causes))] = False
    if acts_at_once.any():
        acts_at_once &= closure(within_step() < LEVEL / 10)[:, causes]
    return np.where(acts_at_once, 0, place + 1)


def _z_given_earlier(responses: Floats) -> Floats:
    """The z-value of the last lag's response if the earlier ones are zero, from lag × replicate × pair.

    The responses to a smooth cause have correlated errors, so each alone says little. Gram and Schmidt's steps take
    out of each what the errors of the earlier ones predict.
    """
    left = np.nan_to_num(responses, posinf=0, neginf=0)
    while len(left) > 1:
        errors = left[:, 1:] - left[:, 1:].mean(axis=1, keepdims=True)
        slopes = (errors[1:] * errors[0]).sum(axis=1) / np.maximum((errors[0] ** 2).sum(axis=0), 1e-300)
        left = left[1:] - slopes[:, None] * left[0]
    return z_values(*jackknife(left[0]))


def _responses(forms: ReducedForms, causes: list[int], reach: int) -> Floats:
    """Ψ₁ … as lag × replicate × effect × cause."""
    impacts = np.tile(np.eye(len(forms.per_unit))[:, causes], (len(forms.transition), 1, 1))
    return propagate(forms.transition, impacts, reach)[:, 1:].swapaxes(0, 1)
