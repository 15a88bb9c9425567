"""Which regressors an outcome gets, and the step responses that follow from their coefficients."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Floats
from .design import Regressors, Span, doubling_spans, lag_polynomial
from .least_squares import Equation, Estimates

LONGEST_LAG, ROWS_PER_LAG = 64, 12
ROWS_PER_COEFFICIENT, MOST_COEFFICIENTS = 8, 1250
FEWEST_ROWS_FOR_A_CURVE, FEWEST_VALUES_FOR_A_CURVE = 150, 5
# A recording of fewer rows gets one lag.
SHORT_RECORDING = 16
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
    """The terciles; for rain and the like, those of the values above the floor. A switch has none."""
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
    periodic: Sequence[int] = ()  # the inputs that repeat themselves, so that long lags look like short ones

    def equation(self, outcome: int, delays: Mapping[int, int] | None = None) -> Equation:
        """The spans of an input begin at its delay, if that is known.

        A periodic input then keeps only its first three.
        """
        n_single = 4 if self.own_lags > 2 and self.last >= 4 else 2
        groups: dict[Hashable, Regressors] = {OWN: Regressors(outcome, doubling_spans(1, self.last, n_single))}
        groups |= {("covariate", one): Regressors(one, doubling_spans(0, min(self.last, 4))) for one in self.covariates}
        of_hinges = ((0, 0), (1, 1), (2, 8)) if self.last >= 8 else ((0, 0), (1, 1))
        # One further span, which is not tested, keeps the tests valid near a unit root (Toda and Yamamoto 1995).
        further = (self.last + 1, self.last + (4 if self.last > 1 else 1))
        hinges: dict[Hashable, Regressors] = {}
        for cause in self.inputs:
            delay, spans = (delays or {}).get(cause, 0), doubling_spans(0, self.last)
            is_cut_short = delays is not None and cause in self.periodic
            groups[LINE, cause] = Regressors(cause, _delayed(spans[:3] if is_cut_short else spans, delay, self.last))
            if not is_cut_short:
                groups[FURTHER, cause] = Regressors(cause, (further,))
            for knot in self.knots.get(cause, ()):
                hinges[HINGE, cause, knot] = Regressors(cause, _delayed(of_hinges, delay, self.last), knot)
        return Equation(outcome, groups, hinges)


def _delayed(spans: tuple[Span, ...], delay: int, last: int) -> tuple[Span, ...]:
    return tuple((first + delay, min(end + delay, last)) for first, end in spans if first + delay <= last)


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
