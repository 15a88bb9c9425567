"""The tests for the edges out of inputs. docs/how-much.md describes the method."""

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import DataError
from ..base.p_values import holm, two_sided_p
from ..base.phrases import argument, counted, listed, quoted
from ..base.sample import draw_sample, on_off_series
from ..data.adjustments.calendar_terms import SMOOTH_TREND, Calendar
from ..outcome.distributed_lags import (
    CURVE_LEVEL,
    HINGE,
    LINE,
    MOST_USED,
    OWN,
    Equation,
    Estimates,
    LagTable,
    Model,
    TermColumns,
    fitted,
    knots_of,
    longest_lag,
    step_response,
)
from ..svar.projections import z_values
from .arguments import Knowledge
from .findings import Pair
from .prepared import Prepared

# An outcome whose own coefficients add up to more than this is near a unit root.
PERSISTENT = 0.85
# Of more inputs than this, only the most promising are tested for curves.
MOST_CURVES = 20
LEAST_SHARE = 0.25  # of alpha, so that many outcomes do not leave a single input without power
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
    def is_curved(self) -> bool:
        return self.hinges < CURVE_LEVEL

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
    table: LagTable
    terms: TermColumns
    model: Model
    notes: list[str]
    of_groups: dict[Pair, float] = field(default_factory=dict)  # unadjusted, for the same effect in all groups

    def most_relevant(self, knowledge: Knowledge, n_inputs: int) -> Ints:
        """The positions of the series that are no inputs, and of so many inputs with the least p-values."""
        least = {cause: 1.0 for _, cause in self.tests}
        for (_, cause), tests in self.tests.items():
            least[cause] = min(least[cause], tests.p_value)
        chosen = sorted(least, key=least.__getitem__)[:n_inputs]
        return np.union1d(np.flatnonzero(~knowledge.inputs), chosen)


def input_edges(prepared: Prepared, knowledge: Knowledge, own_lags: int) -> InputEdges:
    regression = InputRegression(prepared, knowledge, own_lags)
    tests, tested = regression.tests(), knowledge.tested & knowledge.inputs
    unadjusted = np.ones(tested.shape)
    for pair, of_pair in tests.items():
        unadjusted[pair] = of_pair.p_value
    # The VAR's correction counts all pairs into the targets. The share of alpha that it does not use is left for these.
    counted_by_the_var = knowledge.other_series & knowledge.targets[:, None]
    used_share = (knowledge.tested & ~knowledge.inputs).sum() / counted_by_the_var.sum()
    p_values = np.minimum(holm(unadjusted, tested) / max(1 - used_share, LEAST_SHARE), 1)
    tests = {pair: of_pair for pair, of_pair in tests.items() if tested[pair]}
    return InputEdges(tests, p_values, regression.table, regression.terms, regression.model, regression.notes)


class InputRegression:
    """Each wanted outcome on its own past, the terms and all inputs."""

    def __init__(self, prepared: Prepared, knowledge: Knowledge, own_lags: int) -> None:
        series, source = prepared.given, prepared.unadjusted
        sample = draw_sample(source, len(series.columns), 0)
        self.panel, self.kept_share = prepared.panel, prepared.share_kept_by_time_effects
        inputs = np.flatnonzero(knowledge.inputs).tolist()
        self.outcomes: list[int] = np.flatnonzero(knowledge.targets & ~knowledge.inputs).tolist()

        terms = TermColumns(Calendar.of(series), prepared.adjusted.record)
        self.notes: list[str] = []
        for on_off in np.flatnonzero(on_off_series(sample, len(series.names)) & knowledge.inputs).tolist():
            terms, left_out = terms.sparing(sample.values[:, on_off], sample.rows)
            if left_out:
                kinds = listed(dict.fromkeys(_WORDS.get(one.kind, "the calendar") for one in left_out))
                self.notes.append(
                    f"The effect of {quoted(series.names[on_off])} cannot be told from {kinds}, so its size includes "
                    "anything else that follows the same times."
                )
        centre, spread = np.nanmean(sample.values, axis=0), np.nanstd(sample.values, axis=0)
        self.table, self.terms = LagTable(source, centre, np.where(spread > 0, spread, 1), terms, inputs), terms

        has_inputs = np.isfinite(sample.values[:, inputs]).all(axis=1)
        complete_share = (np.isfinite(sample.values[:, self.outcomes]) & np.reshape(has_inputs, (-1, 1))).mean()
        n_rows = int(complete_share * source.layout.n_rows)
        last = longest_lag(n_rows, n_rows / source.layout.n_recordings, len(inputs))
        standardised = (sample.values - centre) / self.table.spread
        knots = {
            cause: knots_of(standardised[:, cause]) for cause in _may_be_curved(standardised, inputs, self.outcomes)
        }
        covariates = range(len(series.names), len(series.columns))
        wished = Model(inputs, covariates, last, own_lags, knots)
        n_free = n_rows - source.layout.n_recordings - min(self.table.n_terms, n_rows // 3)
        if (model := wished.within(MOST_USED * n_free)) is None:
            raise DataError(
                f"{counted(len(inputs), 'input')} are too many for {counted(n_rows, 'complete row')}, even without "
                f"any delay. Name fewer in {argument('inputs')}, and the others in {argument('drop')}."
            )
        if model.last < last:
            self.notes.append(f"The rows are so few for these inputs that delays beyond {model.last} were not tested.")
        self.model = model

    def tests(self) -> dict[tuple[int, int], PairTests]:
        """By outcome and input."""
        found = {}
        equations = [self.model.equation(outcome) for outcome in self.outcomes]
        for equation, fits in zip(equations, fitted(self.table, equations, self.panel, self.kept_share), strict=True):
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
