"""The records of a fit and of effects, from a fitted VAR.

The direct effects have HC3's errors, and in a panel the clustered jackknife's. An input depends on its own past alone,
and so has no effect into it. A pair's total p-value is the lesser of that within a time step and the joint one of its
lags, each over its share of the level, before Holm's correction over the pairs.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arguments import level, names_in
from ..base.arrays import Flags, Floats, Ints
from ..base.errors import ConstantColumn, DependentColumn
from ..base.p_values import critical_value, holm, two_sided_p
from ..data.adjustments.calendar_terms import Calendar
from ..data.tables.series import CheckedSeries
from ..paper.lag_order import longest_lead, n_regressors
from ..paper.moments import Moments
from ..paper.second_stage import Request
from ..svar import intervals, model
from ..svar import responses as paths
from ..svar.intervals import Columns
from ..svar.jackknife import jackknife
from ..svar.links import significant_links
from ..svar.projections import rare_events
from ..svar.recording_slopes import spread_of, why_not
from ..svar.reduced_forms import ReducedForms
from ..svar.responses import FittedModel, first_lags
from ..svar.table import TESTS
from .arguments import Knowledge
from .checks.check import Check
from .checks.values import OF_THE_VALUES
from .choices import CausalOrder, TestRun, directions
from .decomposition import CHECKED_ROWS, checksums, first_label, fitted_baseline
from .fitted_var import FittedVar
from .prepared import Prepared
from .records import GRANGER, EffectsRecord, FitRecord, PanelSlopes, open_pairs

NO_PROJECTIONS = "Local projections are biased in a panel, so responses has only the model's: implied."
TOO_COSTLY = (
    "Local projections would take longer than this discovery, so responses has only the model's: implied. "
    "causal_effects gives both."
)
# A discovery makes local projections for up to so many series and products of two values, which take about 0.2 s.
MOST_PROJECTED, MOST_PRODUCTS = 20, 20_000_000
SMALLEST_LEVEL = 1e-100  # with few degrees of freedom, the critical value of a smaller one overflows


def interval_level(alpha: Any) -> float:
    if level(alpha) == 1:
        raise ValueError("alpha must be below 1, such as 0.05: the intervals have the level 1 - alpha.")
    if alpha < SMALLEST_LEVEL:
        raise ValueError(f"alpha is too small for intervals. Give a level from {SMALLEST_LEVEL:g} on, such as 0.05.")
    return float(alpha)


def fit_record(prepared: Prepared, var: FittedVar, run: TestRun, request: Request, checks: list[Check]) -> FitRecord:
    f = "function" if callable(request.f) else request.f
    return FitRecord(
        **vars(prepared.facts(var, checks, var.panel_note, of_the_test=run.note)),
        target_positions=request.targets,
        z=run.outcome.z_values,
        p=run.outcome.p_values,
        test=run.test,
        f=f if TESTS[run.test].takes_f else None,
        correlated=significant_links(var.first_stage.innovations.leads[0]),
    )


@dataclass(frozen=True)
class VarEffects:
    """The effects of a fitted VAR. Each part is computed when it is first wanted."""

    prepared: Prepared
    var: FittedVar
    order: CausalOrder
    knowledge: Knowledge
    horizon: int
    alpha: float

    @cached_property
    def _forms(self) -> ReducedForms:
        inputs = self.knowledge.inputs
        if not inputs.any():
            return self.var.reduced_forms
        return self.var.forms_with(inputs, inputs_act_at_once=self.order.source != "none")

    @cached_property
    def direct(self) -> Columns:
        return _direct(self.var, self._forms, self.order, self.knowledge, self.alpha)

    def lasting_and_delays(self, causes: list[int]) -> tuple[Columns, Ints]:
        """Of some causes alone, with the same numbers as in `record`. The last axis counts these causes."""
        with np.errstate(over="ignore", invalid="ignore"):
            lasting = paths.lasting(self._forms, self.order.of_causes, causes, self.horizon, self.alpha)
        return lasting, first_lags(self._forms, lasting, causes, lambda: self.direct["p_value"][0], self.alpha)

    def _projections(self) -> tuple[Columns | None, str]:
        """And a note."""
        var = self.var
        if var.panel:
            return None, f"{var.panel_note} {NO_PROJECTIONS}"
        n_products = var.first_stage.source.layout.n_rows * len(var.names) ** 2 * (self.horizon + 1)
        if self.prepared.settings.is_discovery and (n_products > MOST_PRODUCTS or len(var.names) > MOST_PROJECTED):
            return None, TOO_COSTLY
        return _local_projections(var, self.order, self.knowledge, self.horizon, self.alpha)

    def record(self, table_checks: list[Check], *notes: str) -> EffectsRecord:
        var, order, knowledge, forms, alpha = self.var, self.order, self.knowledge, self._forms, self.alpha
        innovations, everyone = var.first_stage.innovations, list(range(len(var.names)))
        spread = innovations.series_sd / innovations.window.scale[: len(everyone)]
        direct = self.direct | {"standardised": self.direct["estimate"] * spread / spread[:, None]}
        best_sets = [one.sets[0] for one in order.of_effects]
        equations = [paths.structural_coefficients(forms, effect, before) for effect, before in enumerate(best_sets)]
        residual_squares = np.array([squares for _, squares in equations]).T
        is_linked = direct["in_some_order"][0].copy()
        for one, other, _ in significant_links(innovations.leads[0]):
            is_linked[one, other] = True
        found = directions(var, order, is_linked, knowledge.inputs)
        is_open = bool(open_pairs(found, order.source, alpha))
        within_step = direct["p_value"][0]
        fitted = FittedModel(forms, order.of_causes, residual_squares, within_step, self.horizon, alpha, is_open)
        in_data = forms.per_unit[:, 0]
        projections, note = self._projections()
        baseline = fitted_baseline(var.first_stage.moments, direct["estimate"], self.prepared.given)
        return EffectsRecord(
            **vars(self.prepared.facts(var, table_checks + order.checks, note, *notes)),
            alpha=alpha,
            order_positions=order.best,
            order_given=order.source == "given",
            reading=order.source,
            input_positions=np.flatnonzero(knowledge.inputs).tolist(),
            shocks=model.shock_sizes(innovations, np.sqrt(residual_squares[0] / forms.covariance[0].diagonal())),
            direct_columns=direct,
            horizon=self.horizon,
            model=fitted,
            projections=projections,
            total_columns=_totals(var, direct["p_value"][0], knowledge),
            data_roles=_data_roles(self.prepared) | {"baseline": baseline},
            directions=found,
            granger_columns=_granger(var),
            covariance=forms.covariance[0] * np.outer(in_data, in_data),
            degrees=forms.degrees,
            panel_slopes=panel_slopes(var, self.prepared.given, knowledge.into_an_input, alpha),
        )


def _direct(var: FittedVar, forms: ReducedForms, order: CausalOrder, knowledge: Knowledge, alpha: float) -> Columns:
    first_stage, window = var.first_stage, var.first_stage.innovations.window
    wanted = intervals.direct_regressions(order.of_effects, window.behind)
    degrees = first_stage.innovations.leads[0].n - n_regressors(
        window.terms, window.behind, 0, first_stage.innovations.n_recordings
    )
    if var.panel:
        return intervals.direct_table(paths.jackknifed(forms, wanted, degrees), order.of_effects, alpha, forms.degrees)
    found = intervals.with_hc3(first_stage.moments, wanted, rare_events(first_stage))
    if knowledge.inputs.any():  # an input's own equation has only its own lags
        its = knowledge.inputs[wanted.effects[:, 0]]
        of_inputs = paths.jackknifed(
            forms, replace(wanted, present=wanted.present[its], effects=wanted.effects[its]), degrees
        )
        found.estimates[its], found.errors[its] = of_inputs.estimates, of_inputs.errors
    return intervals.direct_table(found, order.of_effects, alpha)


def _local_projections(
    var: FittedVar, order: CausalOrder, knowledge: Knowledge, horizon: int, alpha: float
) -> tuple[Columns, str]:
    """As far as the rows reach, and a note. The rest is missing."""
    shape = (horizon + 1, len(var.names), len(var.names))
    columns: Columns = {name: np.full(shape, np.nan) for name in ("estimate", "lower", "upper")}
    columns["settled"] = np.ones(shape, dtype=bool)

    near, rare = var.first_stage.moments, rare_events(var.first_stage)
    reach = longest_lead(horizon, near)
    while True:
        far = near if reach == near.window.ahead else Moments(near.source, replace(near.window, ahead=reach))
        try:
            found = intervals.responses(far, order.of_causes, alpha, rare)
            break
        except (ConstantColumn, DependentColumn):  # in the few rows that a long horizon leaves
            if not reach:
                raise
            reach //= 2
    for name, column in columns.items():
        column[: reach + 1] = found[name]
    for name in ("estimate", "lower", "upper"):
        columns[name][:, knowledge.into_an_input] = 0
    columns["settled"][:, knowledge.into_an_input] = True
    note = (
        f"The local projections in responses end at the horizon {reach:,}: too few rows are followed by more without a "
        "gap or the end of a recording. The model's responses go on."
    )
    return columns, note if reach < horizon else ""


def _totals(var: FittedVar, within_step: Floats, knowledge: Knowledge) -> Columns:
    """Where both were tested, the time step and each of the p lags have equal shares of the level."""
    tested = knowledge.other_series & ~knowledge.into_an_input
    lagged = np.where(tested, var.granger_p_values, 1) if var.lags else np.ones(tested.shape)
    lagged = np.minimum(lagged * np.where(within_step < 1, 1 + 1 / max(var.lags, 1), 1), 1)
    p_values = np.where(tested, np.minimum(lagged, (var.lags + 1) * within_step), 1)
    return {"p_value": p_values, "adjusted_p_value": holm(p_values, tested), "lagged_p_value": holm(lagged, tested)}


def _granger(var: FittedVar) -> Columns:
    shape = (len(var.names), len(var.names))
    if not var.lags:
        return dict.fromkeys(GRANGER, np.full(shape, np.nan))
    classical = var.classical
    degrees = (np.full(shape, float(one)) for one in (var.lags, classical.degrees))
    return dict(zip(GRANGER, (classical.f_values, *degrees, classical.p_values, var.joint_p_values), strict=True))


def _data_roles(prepared: Prepared) -> dict[str, Any]:
    """What it takes to prepare the same data again, for the shocks and the history."""
    arguments, coefficients = prepared.settings.arguments, prepared.adjusted.coefficients
    has_lost_some = bool(arguments.constants) or prepared.settings.is_a_selection or arguments.by_name is not None
    has_lost_some |= any(check.name == "collinearity" for check in prepared.settings.mended)
    given = prepared.given
    categories = [(name, label) for name in given.covariates for label in given.categories.get(name, ())]
    return {
        "time": arguments.time,
        "groups": arguments.groups,
        "has_other_columns": arguments.columns is not None or arguments.drop is not None or has_lost_some,
        "every": arguments.every,
        "sums": None if arguments.sums is None else names_in(arguments.sums),
        "time_effects": arguments.time_effects,
        "own_trends": arguments.own_trends,
        "has_gaps_made": any(check.name in OF_THE_VALUES for check in prepared.settings.mended),
        "first_row_checksum": checksums(given, np.zeros(1, dtype=int))[0] if prepared.adjusted.record else None,
        "checked_rows": CHECKED_ROWS,
        "category_columns": [given.covariates.index(name) for name, _ in categories],
        "category_labels": [str(label) for _, label in categories],
        "has_dates": Calendar.of(prepared.given).time_at is not None,
        "first_label": first_label(prepared.given),
        "term_coefficients": [] if coefficients is None else coefficients.ravel().tolist(),
    }


def panel_slopes(var: FittedVar, given: CheckedSeries, into_an_input: Flags, alpha: float) -> PanelSlopes | None:
    """The mean is the panel's own estimate, which lacks the bias of the separate fits."""
    if not (var.panel and var.lags):
        return None
    forms, count, moments = var.reduced_forms, len(var.names), var.first_stage.moments
    replicates = forms.transition.reshape(-1, count, var.lags, count).swapaxes(1, 2) * forms.per_unit
    mean, error = jackknife(np.where(into_an_input, 0, replicates))
    margin = critical_value(alpha, forms.degrees) * error
    t_value = mean / np.where(error > 0, error, np.inf)
    p_value = two_sided_p(t_value, forms.degrees)
    slopes = PanelSlopes(mean, mean - margin, mean + margin, p_value, why_not(moments))
    if slopes.why_no_spread:
        return slopes
    spread = spread_of(moments, forms, given.source)
    labels = given.timeline.recording_names or list(range(1, len(spread.deviations) + 1))
    are_numbers = all(isinstance(label, int | float | np.number) for label in labels)
    return replace(
        slopes,
        sd=np.where(into_an_input, 0, spread.sd),
        sd_p_value=np.where(into_an_input, 1, spread.p_value),
        deviations=np.where(into_an_input, 0, spread.deviations),
        recordings=np.array(labels).tolist() if are_numbers else [str(label) for label in labels],
    )
