"""Checks of the user's nonlinearity f."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ...base.arrays import Floats, Transform
from ...errors import DataError


@dataclass(frozen=True)
class _Elementwise:
    """The user's function, with its result checked."""

    function: Callable[[Any], Any]

    def __call__(self, values: Floats) -> Floats:
        try:
            result = np.asarray(self.function(values))
        except TypeError as error:
            raise DataError(
                f"f failed on an array ({error}). It must work on all elements at once, as numpy.tanh does."
            ) from error
        if result.shape != values.shape or result.dtype.kind not in "fiub":
            raise DataError(
                "f must return one real number for each that it gets, "
                f"but gave {result.size} of the type {result.dtype} "
                f"for {values.size}. Use an elementwise function, such as tanh."
            )
        return result


def checked_transform(f: Any, test: str, takes_f: bool) -> Transform:
    is_power = isinstance(f, Real) and not isinstance(f, bool)
    if not takes_f and not (is_power and f == 3):
        raise ValueError(f"f is for the test 'ols' only; the test {test!r} has functions of its own. Leave f out.")
    if callable(f):
        return _probed(_Elementwise(f))
    if not is_power or not math.isfinite(f) or f < 0:
        raise ValueError(f"f must be a power from 0 on, such as 3, or an elementwise function, not {f!r}.")
    if f == 1:
        raise DataError(
            "f = 1 is linear, and a linear f leaves the test nothing to measure. Use another power, such as 3."
        )
    return float(f)


def _probed(f: _Elementwise) -> _Elementwise:
    """The rows reach f in blocks, so a function that looks at its whole argument would silently give nonsense."""
    probe = np.array([0.3, -1.1, 2.0, 0.7, -0.2, 1.3, -2.4, 0.1])
    with np.errstate(all="ignore"):
        whole, part = f(probe.copy()).astype(float), f(probe[:3].copy()).astype(float)
    if not np.allclose(whole[:3], part, rtol=1e-9, atol=0, equal_nan=True):
        raise DataError(
            "f is not elementwise: its value for one number depends on the others, as with ranks or standardising. "
            "Use a function of each number alone, such as tanh."
        )
    return f
