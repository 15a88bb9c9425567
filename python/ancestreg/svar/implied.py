"""The tables that follow from the fitted model alone. They need no data, so they can wait until they are wanted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.threads import single_threaded_blas
from . import responses as paths
from .delays import first_lags
from .intervals import Columns
from .reduced_forms import ReducedForms


@dataclass(frozen=True)
class Implied:
    """Each column is horizon × effect × cause. What version 0.2.0 stored lacks the last three."""

    responses: Columns
    shares: Columns  # from the horizon 1
    cumulative: Columns | None = None
    lasting: Columns | None = None
    delays: Ints | None = None  # effect × cause: the first lag at which the cause acts


@dataclass(frozen=True)
class FittedModel:
    forms: ReducedForms
    preceding: list[Flags]  # for each cause, the plausible sets that its shock leaves unmoved, the best first
    shock_variances: Floats  # replicate × series
    within_step: Floats  # the p-values of the direct effects at lag 0
    horizon: int
    alpha: float

    @cached_property
    def implied(self) -> Implied:
        forms, everyone = self.forms, list(range(len(self.preceding)))
        # An explosive model may overflow at a long horizon.
        with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
            of_shocks = paths.paths(forms, self.preceding, self.shock_variances, self.horizon, self.alpha)
            lasting = paths.lasting(forms, self.preceding, everyone, self.horizon, self.alpha)
            delays = first_lags(forms, lasting, everyone, lambda: self.within_step, self.alpha)
        return Implied(of_shocks.responses, of_shocks.shares, of_shocks.cumulative, lasting, delays)
