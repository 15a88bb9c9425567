"""Names for the types that the numerical parts pass around."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
# The nonlinearity f of the paper: a power, or an elementwise function.
Transform: TypeAlias = float | Callable[[Any], Any]
