"""What a discovery knows of each pair beyond its grade. Every table, print and plot reads its sizes from here.

A `Response` is the step response S[h]: how far the effect has moved h steps after the cause rose by 1 and stayed
there. An `Estimate` reads three numbers from it. The delay is the first lag at which the cause acts. The horizon is
the step from which S stays where it ends. The size is S at that horizon.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..svar.networks import Networks

Pair = tuple[int, int]  # the effect and the cause
NO_CONTROL, WEAK, MODERATE, STRONG = -1, 1, 2, 3  # the grades; 0 is no edge
POINTS_IN_A_RANGE = 12
# A response has settled once it stays within the first share of its size, or the second of its interval's half-width.
TOLERANCE, SHARE_OF_MARGIN = 0.02, 0.15


FEWEST_IN_A_MEAN = 10  # rows, for each point that a result keeps of several recordings
MOST_PANELS = 12  # of a plot; a result keeps points for no more


def means_of(values: Floats, least: int) -> Floats:
    """Over consecutive stretches of at least so many values."""
    return np.array([part.mean() for part in np.array_split(values, max(len(values) // least, 1))])


@dataclass(frozen=True)
class Response:
    """To a lasting rise by 1, from the horizon 0 on. It may be that within one range of the cause, or one group."""

    lower: Floats
    estimate: Floats
    upper: Floats
    start: float | None = None
    end: float | None = None
    group: str | float | None = None

    def at(self, horizon: int) -> tuple[float, float, float]:
        """In rising order."""
        return float(self.lower[horizon]), float(self.estimate[horizon]), float(self.upper[horizon])

    @property
    def where(self) -> tuple[Any, ...]:
        return self.start, self.end, self.group

    def holding(self, other: "Response") -> "Response":
        """The other is taken to stay where it ends."""
        steps = np.minimum(np.arange(len(self.lower)), len(other.lower) - 1)
        return replace(
            self, lower=np.fmin(self.lower, other.lower[steps]), upper=np.fmax(self.upper, other.upper[steps])
        )

    @property
    def is_significant(self) -> Flags:
        return np.asarray((self.lower > 0) | (self.upper < 0))

    def settling_horizon(self) -> tuple[int, bool]:
        """The first step from which it stays where it ends, and whether the data show that end.

        They do not if it still moves in its last fifth. Nor do they if its interval has come to include zero, and
        then the horizon is the last step up to which the response has moved by more than its interval has widened.
        """
        estimate, last = np.nan_to_num(self.estimate), len(self.estimate) - 1
        margins = np.nan_to_num(self.upper - self.lower) / 2
        still_to_come = np.abs(estimate - estimate[-1])
        size = max(abs(estimate[-1]), np.abs(estimate).max() / 2)
        tolerance = np.maximum(TOLERANCE * size, SHARE_OF_MARGIN * margins)
        horizon = int(np.flatnonzero(still_to_come > tolerance).max(initial=-1)) + 1
        is_significant = self.is_significant
        if is_significant[horizon] or not is_significant.any():
            return (horizon, True) if horizon <= 0.8 * last else (last, False)
        allowed = np.maximum(tolerance, margins[-1] - margins)
        has_moved = int(np.flatnonzero(still_to_come > allowed).max(initial=-1)) + 1
        return max(has_moved, int(is_significant.argmax())), False

    def time_constant(self, delay: int, horizon: int) -> float:
        """The steps from the delay until 1 − 1/e, or 63%, of the size at the horizon is reached."""
        size = self.estimate[horizon]
        has_reached = self.estimate[delay : horizon + 1] * size >= (1 - np.exp(-1)) * size**2
        return float(has_reached.argmax()) if size and has_reached.any() else np.nan

    @property
    def last_significant(self) -> int | None:
        horizons = np.flatnonzero(self.is_significant)
        return int(horizons[-1]) if len(horizons) else None


@dataclass(frozen=True)
class Contribution:
    """What an input adds to an outcome over all rows. The arrays have a row for each of its estimate's parts."""

    reference: float  # as it was analysed, and so perhaps a logarithm
    is_natural: bool  # whether that is zero or a balance point, and not the mean
    totals: Floats  # the lower bound, the estimate and the upper bound
    outcome_sum: float
    steps: Floats  # the step response, as far as it moves
    integrates: bool  # whether it goes on rising as it ends

    def holding(self, other: "Contribution | None") -> "Contribution":
        if other is None or other.totals.shape != self.totals.shape:
            return self
        lower, estimate, upper = self.totals.T
        widened = np.column_stack([np.fmin(lower, other.totals[:, 0]), estimate, np.fmax(upper, other.totals[:, 2])])
        return replace(self, totals=widened)


@dataclass(frozen=True)
class Estimate:
    """The one answer to how much a cause moves an effect."""

    delay: int
    horizon: int
    is_final: bool
    response: Response  # for a curve or groups, that of a straight line through all rows
    clear_horizon: int | None
    settled: bool = True  # whether it is the same in all plausible causal orders
    ranges: list[Response] = field(default_factory=list)  # of a curve, from low to high
    # For a curve, some values of the cause and the noise beside them, which make its partial residuals.
    cloud: Floats | None = None
    effect_range: float | None = None  # from its least value to its largest
    groups: list[Response] = field(default_factory=list)  # by group, and within each by range
    p_differs: float | None = None  # unadjusted, for the effect being the same in all groups
    why_none: str = ""  # why no size can be given, if none can
    contribution: Contribution | None = None

    def withheld(self, why: str) -> "Estimate":
        missing = np.full(len(self.response.estimate), np.nan)
        return Estimate(self.delay, self.horizon, False, Response(missing, missing, missing), None, why_none=why)

    def holding(self, other: "Estimate") -> "Estimate":
        """With intervals that also hold the other's. Ranges and groups that the other lacks are given up."""
        whole = self.response.holding(other.response)
        is_alike = [part.where for part in self.parts] == [part.where for part in other.parts]
        parts: dict[str, Any] = {
            name: [own.holding(theirs) for own, theirs in zip(getattr(self, name), getattr(other, name), strict=False)]
            for name in ("ranges", "groups")
        }
        both = replace(
            self, response=whole, clear_horizon=whole.last_significant, is_final=self.is_final and other.is_final
        )
        if not is_alike:
            return replace(both, ranges=[], groups=[], cloud=None, p_differs=None, contribution=None)
        return replace(both, **parts, contribution=self.contribution and self.contribution.holding(other.contribution))

    @property
    def parts(self) -> list[Response]:
        """The responses that are shown."""
        return self.groups or self.ranges or [self.response]

    def in_each_range(self, values: Floats) -> Floats:
        """For a curve: how far each value of the cause lies from the first knot within each range, as value × range."""
        starts, ends = np.array([(part.start, part.end) for part in self.ranges], dtype=float).T
        return np.asarray(np.clip(values[:, None], starts, ends) - np.clip(ends[0], starts, ends))

    def values_to_draw(self) -> Floats:
        """No value lasts at the far end of a skewed cause such as rain.

        So a curve is drawn only as far as it stays within the range that the effect has had.
        """
        values = np.unique([np.linspace(part.start or 0, part.end or 0, POINTS_IN_A_RANGE) for part in self.ranges])
        slopes = [part.estimate[self.horizon] for part in self.ranges]
        return np.asarray(values[np.abs(self.in_each_range(values) @ slopes) <= (self.effect_range or np.inf)])

    @classmethod
    def of_the_var(cls, lasting: dict[str, Any], pair: Pair, delay: int, horizon: int | None) -> "Estimate":
        """`horizon` is the user's."""
        response = Response(*(lasting[name][:, pair[0], pair[1]] for name in ("lower", "estimate", "upper")))
        settles_at, shows_its_end = response.settling_horizon()
        last = len(response.estimate) - 1
        horizon = min(max(settles_at, delay), last) if horizon is None else horizon
        is_final = shows_its_end and horizon >= max(settles_at, delay)
        settled = bool(lasting["settled"][-1, pair[0], pair[1]])
        return cls(delay, horizon, is_final, response, response.last_significant, settled)


@dataclass(frozen=True)
class Trace:
    """One outcome over time, as the means over a bounded number of stretches of its rows."""

    series: int
    times: Floats  # dates are in days since 1970
    axis: str  # "date", or the name of what the times count
    actual: Floats
    explained: Floats | None = None  # by the inputs, around each recording's mean
    share: float | None = None  # of the variance, that the inputs explain
    sources: Floats | None = None  # the inputs that have an edge into it
    parts: Floats | None = None  # their contributions, as input × point


@dataclass(frozen=True)
class Findings:
    """The matrices are as effect × cause. What is None was not kept by the release that stored the discovery."""

    inputs: list[int]
    estimates: dict[Pair, Estimate]  # of the edges, and of the other tested pairs that begin at an input
    links: list[tuple[int, int, float]]  # in no known direction, with their partial correlation
    targets: list[int] | None = None  # None if none were named
    tested: Flags | None = None
    strengths: Floats | None = None
    control_grades: Ints | None = None  # what each known-false pair would have had
    link_tests: list[list[float]] = field(default_factory=list)  # of each link: lower, upper and the p-value
    spreads: list[float] = field(default_factory=list)  # each series' standard deviation
    switch_steps: list[float] = field(default_factory=list)  # from off to on, for a series of two values; else 0
    traces: list[Trace] | None = None
    by: str = ""  # what the groups are called
    fitted_data: dict[str, Any] | None = None  # what it takes to recognise and prepare them again
    networks: Networks | None = None
