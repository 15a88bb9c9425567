"""The test "lagged" and the joint test for a panel, whose recordings are a sample of units that may differ.

Null hypothesis: on average over the units, series k is no τ-ancestor of series j. The estimates are corrected for the
recordings' constants, and their errors are clustered by recording.
"""

import numpy as np
from scipy.special import fdtrc, ndtri

from ..basics.arrays import Floats, Ints
from ..basics.tails import two_sided_p
from ..kernel.jackknife import jackknife
from ..kernel.projections import z_values
from ..kernel.reduced_forms import ReducedForms, propagate
from .outcome import Outcome


def panel_test(forms: ReducedForms, targets: Ints) -> Outcome:
    """At lag τ: the model's response of j to k, the other series being as they were, over its standard error."""
    count = len(forms.per_unit)
    responses = propagate(forms.transition, np.tile(np.eye(count), (len(forms.transition), 1, 1)), forms.lags)
    t_values = z_values(*jackknife(responses))[:, targets]
    p_values = two_sided_p(t_values, forms.degrees)
    p_values[0] = 1
    return Outcome(np.copysign(ndtri(np.maximum(p_values, 1e-300) / 2), t_values), p_values)


def panel_joint_p_values(forms: ReducedForms) -> Floats:
    """As effect × cause. Hotelling's (K − p)/(p·(K − 1)) · bᵀV⁻¹b is F, for K blocks and the jackknife's V.

    With few blocks for the lags, it is Bonferroni's correction of the single tests.
    """
    count, lags, n_blocks = len(forms.per_unit), forms.lags, forms.degrees + 1
    coefficients = forms.transition.reshape(-1, count, lags, count).swapaxes(2, 3)
    if n_blocks < 2 * lags:
        single = two_sided_p(z_values(*jackknife(coefficients)), forms.degrees)
        return np.minimum(single.min(axis=2) * lags, 1)
    estimates, left_out = coefficients[0], coefficients[1:]
    deviations = left_out - left_out.mean(axis=0)
    covariance = np.einsum("rjka,rjkb->jkab", deviations, deviations) * (n_blocks - 1) / n_blocks
    wald = np.einsum("jka,jkab,jkb->jk", estimates, np.linalg.pinv(covariance, hermitian=True), estimates)
    degrees = n_blocks - lags
    f_values = np.maximum(wald, 0) * degrees / (lags * (n_blocks - 1))
    return np.asarray(fdtrc(lags, degrees, f_values))
