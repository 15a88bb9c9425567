"""The first step of every test, with the rows that it was fitted on."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..basics.arrays import Flags, Floats
from .blocks import Terms, Window
from .capacity import checked_moments
from .innovations import Innovations, collect_innovations, fit_innovations
from .moments import Moments
from .passes import LocalSource, Source
from .rows import Layout
from .sample import Sample, draw_sample


@dataclass(frozen=True)
class FirstStage:
    source: Source
    sample: Sample
    moments: Moments
    innovations: Innovations
    kept: dict[Hashable, Any] = field(default_factory=dict)  # what several tests share, such as the search over orders

    @classmethod
    def of(cls, source: Source, sample: Sample, terms: Terms, lags: int) -> "FirstStage":
        moments = checked_moments(source, Window(terms, lags, lags, sample.centre, sample.scale))
        return cls(source, sample, moments, fit_innovations(moments))

    @classmethod
    def of_array(cls, values: Floats, lags: int, intercept: bool = True) -> "FirstStage":
        """For an unbroken array, such as a simulation gives."""
        source, count = LocalSource(values, Layout.unbroken(len(values))), values.shape[1]
        return cls.of(source, draw_sample(source, count, lags), Terms(count, intercept=intercept), lags)

    @cached_property
    def sampled(self) -> tuple[Floats, Flags]:
        """The standardised innovations of the sample, as series × row, and which rows have them."""
        values, complete = collect_innovations(self.sample.source, self.innovations)
        first = self.innovations.leads[0]
        values -= first.mean[:, None]
        values *= 1 / first.residual_sd[:, None]
        return values, complete
