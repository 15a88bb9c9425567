"""Signs of a hidden common cause."""

from collections.abc import Hashable

import numpy as np

from ..arrays import Ints
from ..phrases import counted, names_listed
from .check import Check


def cycles(conflicts: Ints, names: list[Hashable]) -> Check:
    if not len(conflicts):
        return Check("cycles", True, "No cycle had to be broken in the instantaneous graph.")
    detail = (
        f"Cycles among {names_listed(names[i] for i in np.unique(conflicts))} had to be broken by dropping "
        f"{counted(len(conflicts), 'significant edge')}, a sign of a hidden common cause. "
        "Add it to the series or to the "
        "covariates if it was measured; otherwise do not trust the edges among these series."
    )
    return Check("cycles", False, detail, voids=True)
