"""Which regressors an outcome gets, and the step responses that follow from their coefficients."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats
from .lag_design import LagMeans, doubling_spans, lag_polynomial
from .lag_least_squares import Equation, Estimates

LONGEST_LAG, ROWS_PER_LAG = 64, 12
ROWS_PER_COEFFICIENT, MOST_COEFFICIENTS = 8, 1250
FEWEST_ROWS_FOR_A_CURVE, FEWEST_VALUES_FOR_A_CURVE = 150, 5
# A recording of fewer rows gets one lag.
SHORT_RECORDING = 16
CURVE_LEVEL = 0.001
HINGE_SPANS = ((0, 0), (1, 1), (2, 8))
# The coefficients may use up this share of the rows. Beyond it the robust errors are far too small.
MOST_USED = 2 / 3
OWN, LINE, HINGE, FURTHER = "own", "line", "hinge", "further"


def longest_lag(n_rows: int, recording_length: float, n_inputs: int) -> int:
    """The end of the last span. It doubles as long as the rows allow."""
    if recording_length < SHORT_RECORDING:
        return 1
    last = 2
    while 2 * last <= min(LONGEST_LAG, n_rows // ROWS_PER_LAG, recording_length / 6):
        n_spans = len(doubling_spans(0, 2 * last))
        if ROWS_PER_COEFFICIENT * n_spans * (n_inputs + 1) > n_rows or (n_spans + 1) * n_inputs > MOST_COEFFICIENTS:
            break
        last *= 2
    return last


def knots_of(values: Floats) -> tuple[float, ...]:
    """The terciles; for rain and the like, those of the values above the floor. An on/off input has none."""
    known = values[np.isfinite(values)]
    if len(known) < FEWEST_ROWS_FOR_A_CURVE or len(np.unique(known)) < FEWEST_VALUES_FOR_A_CURVE:
        return ()
    above_floor = known[known > known.min()]
    often_rests_at_its_floor = len(above_floor) < 0.7 * len(known)
    terciles = np.quantile(above_floor if often_rests_at_its_floor else known, [1 / 3, 2 / 3])
    return tuple(knot for knot in np.unique(terciles).tolist() if known.min() < knot < known.max())


@dataclass(frozen=True)
class Model:
    """What the equations of all outcomes share. The columns are those of the kernel."""

    inputs: Sequence[int]
    covariates: Sequence[int]
    last: int
    own_lags: int  # the lag order of the VAR
    knots: Mapping[int, tuple[float, ...]]  # of the inputs that may act in a curve, standardised
    has_further_span: bool = True

    def equation(self, outcome: int) -> Equation:
        n_single = 4 if self.own_lags > 2 and self.last >= 4 else 2
        own_spans = doubling_spans(1, max(self.last, 1), n_single)
        groups: dict[Hashable, LagMeans] = {OWN: LagMeans(outcome, own_spans)}
        groups |= {("covariate", one): LagMeans(one, doubling_spans(0, min(self.last, 4))) for one in self.covariates}
        of_hinges = tuple(span for span in HINGE_SPANS if span[1] <= self.last)
        # One further span, which is not tested, keeps the tests valid near a unit root (Toda and Yamamoto 1995).
        further = (self.last + 1, self.last + (4 if self.last > 1 else 1))
        hinges: dict[Hashable, LagMeans] = {}
        for cause in self.inputs:
            groups[LINE, cause] = LagMeans(cause, doubling_spans(0, self.last))
            if self.has_further_span:
                groups[FURTHER, cause] = LagMeans(cause, (further,))
            for knot in self.knots.get(cause, ()):
                hinges[HINGE, cause, knot] = LagMeans(cause, of_hinges, knot)
        return Equation(outcome, groups, hinges)

    def within(self, n_coefficients: float) -> "Model | None":
        """This model, or the largest simpler one that has at most so many coefficients."""
        straight = replace(self, knots={})
        shorter = [replace(straight, last=last) for last in (1, 0) if last < self.last]
        models = [self, straight, *shorter, replace(straight, last=0, has_further_span=False)]
        return next((one for one in models if one.equation(0).sizes[-1] <= n_coefficients), None)


def step_response(
    equation: Equation, estimates: Estimates, keys: Sequence[Hashable], horizon: int
) -> tuple[Floats, Floats]:
    """The outcome at 0 … `horizon` after a lasting rise by 1 in the groups `keys`, and its standard errors.

    It is y[h] = Σₗ aₗ·y[h − l] + Σ_{l ≤ h} bₗ, for the own coefficients a and those groups' b. A derivative follows
    the same recursion: that by a span of b is driven by the span's share of the lags up to h, and that by a span of
    a by the mean of y over that span.
    """
    regressors, n_steps = equation.groups | equation.extra, horizon + 1
    length = max(equation.longest_lag + 1, n_steps)
    own_shares = lag_polynomial(regressors[OWN].spans, length)
    own = estimates.coefficients[equation.places[OWN]] @ own_shares
    own = own[: regressors[OWN].spans[-1][1] + 1]

    def run(drives: Floats) -> Floats:
        path = np.array(drives[:, :n_steps])
        for step in range(1, n_steps):
            n_lags = min(step, len(own) - 1)
            path[:, step] += path[:, step - n_lags : step] @ own[n_lags:0:-1]
        return path

    places = np.concatenate([equation.places[key] for key in keys])
    shares = np.concatenate([lag_polynomial(regressors[key].spans, length) for key in keys])
    by_input = run(shares.cumsum(axis=1))
    response = estimates.coefficients[places] @ by_input
    by_own = run(np.array([np.convolve(response, share[: len(own)]) for share in own_shares]))
    jacobian = np.concatenate([by_input, by_own]).T
    return response, estimates.errors(np.concatenate([places, equation.places[OWN]]), jacobian)
