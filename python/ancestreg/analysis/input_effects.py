"""The edges out of inputs, with their delays, sizes and curves. docs/knowledge.md describes the method."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..adjustments.calendar_terms import SMOOTH_TREND, Calendar
from ..basics.arrays import Flags, Floats, Ints
from ..basics.phrases import listed, quoted
from ..basics.tails import critical_value, two_sided_p
from ..distributed_lags.delays import delays_of
from ..distributed_lags.design import LagTable
from ..distributed_lags.least_squares import Equation, Estimates, fitted
from ..distributed_lags.model import HINGE, LINE, OWN, Model, knots_of, longest_lag, step_response
from ..distributed_lags.terms import TermColumns
from ..graphs.multiplicity import holm
from ..kernel.projections import z_values
from ..kernel.sample import draw_sample, switches
from .findings import Curve, Pair, Sizes
from .knowledge import Knowledge
from .prepared import Prepared

CURVE_LEVEL = 0.001
# An outcome whose own coefficients add up to more than this is near a unit root.
PERSISTENT = 0.85
# Of more inputs than this, only the most promising are tested for curves.
MOST_CURVES = 20
MOST_KEPT = 50  # fits
LEAST_SHARE = 0.25  # of alpha
_WORDS = {"cycle": "the seasonality", "shift": "a level shift", "trend": "the trend", SMOOTH_TREND: "the trend"}


@dataclass(frozen=True)
class PairTests:
    """The p-values of one input for one outcome."""

    all_lags: float
    hinges: float
    response: float  # the least over the ends of the spans, times their number
    present: float
    persistence: float
    strength: float

    @property
    def p_value(self) -> float:
        """Bonferroni's correction, with a share of the level for each test.

        Near a unit root the hinges' test and the step response's reject too often, so there they have no share.
        """
        if self.persistence > PERSISTENT:
            return min(self.all_lags / 0.7, self.present / 0.3, 1)
        return min(self.all_lags / 0.35, self.response / 0.3, self.present / 0.2, self.hinges / 0.15, 1)


@dataclass(frozen=True)
class InputEdges:
    tests: dict[Pair, PairTests]
    p_values: Floats  # adjusted, as effect × cause
    is_edge: Flags
    delays: dict[Pair, int]
    sizes: dict[Pair, Sizes]
    curves: dict[Pair, Curve]
    longest_lag: int
    notes: list[str]

    def most_relevant(self, knowledge: Knowledge, n_inputs: int) -> Ints:
        """The positions of the series that are no inputs, and of so many inputs with the least p-values."""
        least = {cause: 1.0 for _, cause in self.tests}
        for (_, cause), tests in self.tests.items():
            least[cause] = min(least[cause], tests.p_value)
        chosen = sorted(least, key=least.__getitem__)[:n_inputs]
        return np.union1d(np.flatnonzero(~knowledge.inputs), chosen)


def input_edges(
    prepared: Prepared, knowledge: Knowledge, own_lags: int, horizon: int, may_extend: bool, alpha: float
) -> InputEdges:
    """With `may_extend`, the sizes go on beyond the horizon, as far as the lags reach."""
    regression = InputRegression(prepared, knowledge, own_lags)
    tests, tested = regression.tests(), knowledge.tested & knowledge.inputs
    unadjusted = np.ones(tested.shape)
    for pair, of_pair in tests.items():
        unadjusted[pair] = of_pair.p_value
    # The VAR's correction counts all pairs into the targets. The share of alpha that it does not use is left for these.
    counted_by_the_var = knowledge.other_series & knowledge.targets[:, None]
    used_share = (knowledge.tested & ~knowledge.inputs).sum() / counted_by_the_var.sum()
    p_values = np.minimum(holm(unadjusted, tested) / max(1 - used_share, LEAST_SHARE), 1)
    is_edge = p_values < alpha

    delays, sizes, curves = {}, {}, {}
    for outcome in np.flatnonzero(is_edge.any(axis=1)).tolist():
        causes = np.flatnonzero(is_edge[outcome]).tolist()
        curved = [cause for cause in causes if tests[outcome, cause].hinges < CURVE_LEVEL]
        model = regression.narrowed(outcome, tests, causes)
        own_delays = delays_of(regression.table, model, outcome, causes, curved)
        equation, fits = regression.with_delays(model, outcome, own_delays)
        reach = max(horizon, model.last if may_extend else 0)
        for cause, delay in own_delays.items():
            pair = (outcome, cause)
            delays[pair] = delay
            sizes[pair] = regression.sizes(equation, fits[0], cause, reach, alpha)
            if cause in curved:
                curves[pair] = regression.curve(equation, fits[-1], cause, delay, max(reach, delay), alpha)
    return InputEdges(tests, p_values, is_edge, delays, sizes, curves, regression.model.last, regression.notes)


class InputRegression:
    """Each wanted outcome on its own past, the terms and all inputs."""

    def __init__(self, prepared: Prepared, knowledge: Knowledge, own_lags: int) -> None:
        series, source = prepared.given, prepared.unadjusted
        sample = draw_sample(source, len(series.columns), 0)
        self.sample, self.panel, self.kept_share = sample, prepared.panel, prepared.share_kept_by_time_effects
        inputs = np.flatnonzero(knowledge.inputs).tolist()
        self.outcomes: list[int] = np.flatnonzero(knowledge.targets & ~knowledge.inputs).tolist()

        terms = TermColumns(Calendar.of(series), prepared.adjusted.record)
        self.notes: list[str] = []
        periodic = [cause for cause in inputs if series.names[cause] in prepared.settings.noiseless]
        for switch in np.flatnonzero(switches(sample, len(series.names)) & knowledge.inputs).tolist():
            terms, left_out = terms.sparing(sample.values[:, switch], sample.rows)
            if any(one.kind == "cycle" for one in left_out):
                periodic.append(switch)
            if left_out:
                kinds = listed(dict.fromkeys(_WORDS.get(one.kind, "the calendar") for one in left_out))
                self.notes.append(
                    f"The effect of {quoted(series.names[switch])} cannot be told from {kinds}, so its size includes "
                    "anything else that follows the same times."
                )
        centre, spread = np.nanmean(sample.values, axis=0), np.nanstd(sample.values, axis=0)
        self.table = LagTable(source, centre, np.where(spread > 0, spread, 1), terms)

        has_inputs = np.isfinite(sample.values[:, inputs]).all(axis=1)
        complete_share = (np.isfinite(sample.values[:, self.outcomes]) & np.reshape(has_inputs, (-1, 1))).mean()
        n_rows = int(complete_share * source.layout.n_rows)
        last = longest_lag(n_rows, n_rows / source.layout.n_recordings, len(inputs))
        standardised = (sample.values - centre) / self.table.spread
        knots = {
            cause: knots_of(standardised[:, cause]) for cause in _may_be_curved(standardised, inputs, self.outcomes)
        }
        covariates = range(len(series.names), len(series.columns))
        self.model = Model(inputs, covariates, last, own_lags, knots, periodic)
        self._kept: dict[int, tuple[Equation, list[Estimates]]] = {}

    def fits(self, equations: list[Equation]) -> Iterator[tuple[Equation, list[Estimates]]]:
        return zip(equations, fitted(self.table, equations, self.panel, self.kept_share), strict=True)

    def tests(self) -> dict[tuple[int, int], PairTests]:
        """By outcome and input."""
        found = {}
        for equation, fits in self.fits([self.model.equation(outcome) for outcome in self.outcomes]):
            if len(self.outcomes) <= MOST_KEPT:
                self._kept[equation.outcome] = (equation, fits)
            for cause in self.model.inputs:
                found[equation.outcome, cause] = self._pair_tests(equation, fits[0], fits[-1], cause)
        return found

    def _pair_tests(self, equation: Equation, linear: Estimates, curved: Estimates, cause: int) -> PairTests:
        places = equation.places[LINE, cause]
        hinges = [equation.places[HINGE, cause, knot] for knot in self.model.knots.get(cause, ())]
        ends = [last for _, last in equation.groups[LINE, cause].spans]
        response, errors = step_response(equation, linear, [(LINE, cause)], ends[-1])
        by_horizon = two_sided_p(z_values(response, errors)[ends], linear.t_degrees)
        return PairTests(
            all_lags=linear.p_value(places),
            hinges=curved.p_value(np.concatenate(hinges)) if hinges else 1.0,
            response=float(by_horizon.min()) * len(ends),
            present=float(by_horizon[0]),
            persistence=float(linear.coefficients[equation.places[OWN]].sum()),
            strength=float(np.sqrt(np.log1p(linear.wald(places, linear.classical)[0] / linear.degrees))),
        )

    def narrowed(self, outcome: int, tests: dict[Pair, PairTests], causes: list[int]) -> Model:
        """Of very many inputs, the delays need only those that have some effect."""
        if len(self.model.inputs) <= MOST_CURVES:
            return self.model
        inputs = [one for one in self.model.inputs if one in causes or tests[outcome, one].p_value < 0.01]
        return replace(self.model, inputs=inputs)

    def with_delays(self, model: Model, outcome: int, delays: dict[int, int]) -> tuple[Equation, list[Estimates]]:
        """The fit from which all of the outcome's sizes come.

        A mean over a span would blur a long delay, so there the spans begin at it.
        """
        long_delays = {cause: delay for cause, delay in delays.items() if delay > 2}
        fit = self._kept.get(outcome)
        if long_delays or model.periodic or fit is None:
            (fit,) = self.fits([model.equation(outcome, long_delays)])
        return fit

    def _responses(
        self, equation: Equation, fit: Estimates, keys: list[Hashable], cause: int, reach: int, alpha: float
    ) -> tuple[Floats, Floats, Floats]:
        """In the data's units: the step response and the half-width of its interval; and its clearness.

        The clearness is |z| over its critical value after Bonferroni's correction over the ends of the spans, and it
        is zero at all other horizons.
        """
        response, errors = step_response(equation, fit, keys, reach)
        spans = equation.groups[LINE, cause].spans
        last_end = min(reach, self.model.last)
        ends = [last for _, last in spans if last < last_end] + [last_end]
        clearness = np.zeros(reach + 1)
        clearness[ends] = np.abs(z_values(response, errors))[ends] / critical_value(alpha / len(ends), fit.t_degrees)
        per_unit = self.table.spread[equation.outcome] / self.table.spread[cause]
        return response * per_unit, critical_value(alpha, fit.t_degrees) * errors * per_unit, clearness

    def sizes(self, equation: Equation, fit: Estimates, cause: int, reach: int, alpha: float) -> Sizes:
        response, margin, clearness = self._responses(equation, fit, [(LINE, cause)], cause, reach, alpha)
        clear = np.flatnonzero(clearness > 1)
        clear_horizon = int(clear[-1]) if len(clear) else None
        return Sizes(response, response - margin, response + margin, clear_horizon)

    def curve(self, equation: Equation, fit: Estimates, cause: int, delay: int, reach: int, alpha: float) -> Curve:
        """Above each knot, its hinge adds to the line.

        The horizon is the last at which the slopes of two ranges clearly differ, and it is not before the delay.
        """
        knots = self.model.knots[cause]
        keys: list[Hashable] = [(LINE, cause), *((HINGE, cause, knot) for knot in knots)]
        by_range = [
            self._responses(equation, fit, keys[:n_keys], cause, reach, alpha) for n_keys in range(1, len(keys) + 1)
        ]
        slopes, margins, _ = np.array(by_range).swapaxes(0, 1)
        differences = [[key] for key in keys[1:]] + [keys[1:]]
        bends = np.max([self._responses(equation, fit, one, cause, reach, alpha)[2] for one in differences], axis=0)
        bends[:delay] = -1
        clear = np.flatnonzero(bends > 1)
        horizon = int(clear[-1] if len(clear) else bends.argmax())
        values = self.sample.values[:, cause]
        inner = self.table.centre[cause] + self.table.spread[cause] * np.array(knots)
        slope, margin = slopes[:, horizon], margins[:, horizon]
        return Curve(
            np.array([np.nanmin(values), *inner, np.nanmax(values)]), horizon, slope, slope - margin, slope + margin
        )


def _may_be_curved(standardised: Floats, inputs: list[int], outcomes: list[int]) -> list[int]:
    """Those whose values or distances from their mean correlate most with an outcome, now or one row later."""
    if len(inputs) <= MOST_CURVES:
        return inputs
    values = np.nan_to_num(standardised)
    distances = np.abs(values[:, inputs])
    distances = (distances - distances.mean(axis=0)) / np.maximum(distances.std(axis=0), 1e-12)
    later = values[1:, outcomes]
    products = [later.T @ one[rows] for one in (values[:, inputs], distances) for rows in (slice(1, None), slice(-1))]
    promise = np.abs(products).max(axis=(0, 1))
    return sorted(inputs[place] for place in np.argsort(-promise, kind="stable")[:MOST_CURVES])
