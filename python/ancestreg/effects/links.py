"""The interval and the p-value of a partial correlation within a time step."""

import numpy as np

from ..basics.tails import critical_value, two_sided_p
from ..kernel.jackknife import jackknife
from ..kernel.reduced_forms import ReducedForms

LARGEST = 1 - 1e-15


def link_test(forms: ReducedForms, link: tuple[int, int, float], alpha: float) -> list[float]:
    """The interval tanh(z ± t·se) and the p-value, for Fisher's z = atanh(r) and its standard error by the jackknife.

    In each replicate, r = −Ω₁₂ / √(Ω₁₁·Ω₂₂) for the inverse Ω of the innovations' covariance.
    """
    first, second, correlation = link
    precision = forms.precision
    replicates = -precision[:, first, second] / np.sqrt(precision[:, first, first] * precision[:, second, second])
    _, error = jackknife(np.arctanh(np.clip(replicates, -LARGEST, LARGEST)))
    z_value = np.arctanh(np.clip(correlation, -LARGEST, LARGEST))
    margin = critical_value(alpha, forms.degrees) * error
    p_value = two_sided_p(z_value / error, forms.degrees)
    return [float(np.tanh(z_value - margin)), float(np.tanh(z_value + margin)), float(p_value)]
