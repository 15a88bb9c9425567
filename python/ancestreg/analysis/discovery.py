"""The one way through a discovery.

prepared series ─┬─ the VAR ──────────────┬─ one estimate for each pair
                 └─ each outcome's model ─┘
"""

from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..base.arguments import one_or_many
from ..base.arrays import Floats, Ints
from ..base.phrases import names_listed, quoted
from ..data.tables.series import check_units
from ..errors import DataError
from ..paper.outcome import Request
from ..svar.links import link_test
from ..svar.orders import forget_orders
from .among_outcomes import without_what_inputs_explain
from .arguments import LagOrder, Settings
from .causal_order import causal_order
from .checks.inputs import changing_effect
from .choice_of_test import AUTO, run_test
from .discovery_checks import discovery_checks, note_on_inputs
from .edges import VarEdges, add_input_edges
from .estimates import VarEffects, fit_fields
from .findings import Estimate, Findings, Pair
from .fitted_var import FittedVar
from .grades import Grader, Grades
from .input_edges import InputEdges, input_edges
from .input_groups import comparisons, with_group_tests
from .input_sizes import Horizons, InputSizes
from .knowledge import Knowledge
from .lag_order import fitted_var, with_enough_lags
from .prepared import Prepared, preparing, preparing_series, without_columns
from .traces import traces_of
from .var_series import only

PASSES = 14  # over the data, for the progress bar
SHORTEST_HORIZON = 12  # a year of months, and the default of `causal_effects`
MOST_INPUTS_IN_THE_VAR = 12  # the VAR's cost grows with the square of its series, and these edges do not need it
# In a panel of shorter recordings the panel's own estimator gives the sizes: too little of a response lies within one.
SHORTEST_FOR_SIZES = 30
OF_THE_VAR = (
    "The sizes out of inputs here are those of the VAR, which is linear and has few lags. Where they differ from the "
    "discovery's drivers and sizes, trust those."
)


@dataclass(frozen=True)
class Question:
    """The arguments that only `discover` has."""

    inputs: Any
    targets: Any
    exclude: Any
    order: Any
    chooses_lags: bool
    horizon: int | None
    alpha: float

    def knowledge(self, prepared: Prepared) -> Knowledge:
        """What is said of a constant column lapses with it, unless it is a target."""
        constants = prepared.settings.arguments.constants
        if lost := [name for name in _named(self.targets) if name in constants]:
            raise DataError(f"The target {quoted(lost[0])} is constant, or fixed by the time, so no series causes it.")
        inputs = [name for name in _named(self.inputs) if name not in constants]
        return Knowledge.of(
            prepared.series,
            inputs=inputs,
            order=self.order,
            targets=self.targets,
            exclude=self.exclude,
            left_out=constants,
        )


def _named(names: Any) -> list[Any]:
    return [] if names is None else one_or_many(names)


def discovery_fields(data: Any, settings: Settings, question: Question) -> dict[str, Any]:
    """The fields of a `Discovery`. Under "fit" and "effects" stand the fields of those results."""
    # That a series has no noise of its own only shows when the VAR is fitted.
    while True:
        try:
            with ExitStack() as stack:
                return _fields(stack, data, settings, question)
        except DataError as error:
            if (mended := _for_a_series_without_noise(settings, error, _named(question.inputs))) is None:
                raise
            settings = mended


def _for_a_series_without_noise(settings: Settings, error: DataError, inputs: list[Any]) -> Settings | None:
    """An input stays, and so does an outcome that follows from the inputs. Any other such series is left out."""
    outcomes = [name for name in error.exact_columns if name not in inputs]
    follows_from_inputs = len(outcomes) == 1 and len(error.exact_columns) > 1
    name = outcomes[0] if follows_from_inputs else error.constant_column
    if name is None or name in settings.arguments.constants:
        return None
    if (follows_from_inputs or name in inputs) and name not in settings.noiseless:
        return replace(settings, noiseless=(*settings.noiseless, name))
    return None if follows_from_inputs else without_columns(settings, [name])


def _fields(stack: ExitStack, data: Any, settings: Settings, question: Question) -> dict[str, Any]:
    alpha = question.alpha
    # A question about a few targets needs no VAR of very many inputs. It gets the most relevant ones.
    selects = question.targets is not None and len(_named(question.inputs)) > MOST_INPUTS_IN_THE_VAR
    first_settings = replace(settings, lag_order=LagOrder(1, None)) if selects else settings
    whole = prepared = stack.enter_context(preparing(data, first_settings, PASSES, question.horizon or 0))
    knowledge, names = question.knowledge(whole), whole.series.names
    test_inputs = cache(lambda own_lags: input_edges(whole, knowledge, own_lags))
    series: Ints = np.arange(len(names))
    if selects:
        series = test_inputs(1).most_relevant(knowledge, MOST_INPUTS_IN_THE_VAR)
        own_settings = replace(whole.settings, lag_order=settings.lag_order, is_a_selection=True)
        prepared = stack.enter_context(preparing_series(only(whole.given, series), own_settings, PASSES))

    var, lag_note = fitted_var(prepared, least_lags=1), ""
    check_units(whole.raw.values, whole.series.columns)
    if question.chooses_lags:
        var, lag_note = with_enough_lags(prepared, var)
    own_lags = 1 if selects else var.lags
    horizon = max(_default_horizon(whole), own_lags) if question.horizon is None else question.horizon
    of_inputs, groups = None, whole.given.groups
    if knowledge.inputs.any():
        of_inputs = with_group_tests(test_inputs(own_lags), whole, knowledge.tested & knowledge.inputs)

    table_checks = prepared.table_checks(var, checks=True)
    everyone, known = Request(np.arange(len(series))), knowledge.among(series)
    # Among a selection of inputs, the search for directions within a time step would be slow and would give no edge.
    test = "lagged" if prepared.panel or (selects and knowledge.tests_only_inputs) else AUTO
    run = run_test(var, test, everyone, checks=True)
    effects = VarEffects(prepared, var, causal_order(var, known, None, alpha, table_checks), known, horizon, alpha)
    forget_orders(var.first_stage)  # their tables are large
    of_var = VarEdges(Grader(var, run, alpha), knowledge, series, effects)
    grades, strengths, links = of_var.grades(), of_var.widened(of_var.grader.strengths, np.nan), of_var.links()

    estimates: dict[Pair, Estimate] = {}
    sizes, of_changes = None, []
    if of_inputs:
        add_input_edges(grades, of_inputs.p_values, knowledge, alpha)
        for pair, tests in of_inputs.tests.items():
            strengths[pair] = tests.strength
    if of_inputs and (selects or groups or not _is_a_short_panel(prepared, var)):
        sizes = InputSizes(whole, of_inputs, grades.grade > 0, max(of_inputs.model.last, own_lags))
        estimates = sizes.estimates(_horizons(whole, question, horizon, of_inputs.model.last), alpha)
        of_changes = changing_effect(list(comparisons(sizes, estimates))) if settings.checks else []
        links = without_what_inputs_explain(grades, links, sizes, of_var)
    grades.reason[grades.grade == 0] = ""
    estimates = estimates | _var_estimates(of_var, grades, set(estimates), question)

    columns = [column[np.isfinite(column)] for column in whole.raw.values[:, : len(names)].T]
    findings = Findings(
        inputs=np.flatnonzero(knowledge.inputs).tolist(),
        estimates=estimates,
        links=of_var.among_all(links),
        link_tests=[link_test(var.reduced_forms, link, alpha) for link in links],
        targets=None if question.targets is None else np.flatnonzero(knowledge.targets).tolist(),
        tested=knowledge.tested,
        strengths=strengths,
        control_grades=of_var.control_grades(),
        spreads=[float(column.std()) for column in columns],
        switch_steps=[_on_off_step(column) for column in columns],
        traces=traces_of(whole, knowledge, grades, sizes),
        by=groups.name if groups else "",
    )
    checks = discovery_checks(prepared, of_var, grades, findings, names, table_checks) + of_changes
    notes = [lag_note, *_notes(whole, of_inputs, selects), note_on_inputs(findings, knowledge, names)]
    notes += sizes.notes if sizes else []
    return prepared.facts(var, *notes) | {
        "names": names,
        "log": whole.series.logged,
        "fit": fit_fields(prepared, var, run, everyone, table_checks + run.checks(var.lags)),
        "effects": effects.fields(table_checks, OF_THE_VAR if sizes else ""),
        "horizon": horizon,
        "alpha": alpha,
        "grade": grades.grade,
        "reason": grades.reason,
        "adjusted_p_values": grades.p_values,
        "findings": findings,
        "longest_delay": var.delay_scan.reach,
        "longest_input_lag": of_inputs.model.last if of_inputs else 0,
        "checks": checks if settings.checks else prepared.table_checks(var, checks=False),
    }


def _default_horizon(prepared: Prepared) -> int:
    """Where pauses cut the recordings into short stretches, as nights cut a diary, it stays within the longest."""
    layout = prepared.series.source.layout
    longest = int(np.diff(layout.starts, append=layout.n_rows).max())
    has_pauses = len(layout.starts) > layout.n_recordings
    return int(np.clip(longest - 1, 1, SHORTEST_HORIZON)) if has_pauses else SHORTEST_HORIZON


def _horizons(prepared: Prepared, question: Question, horizon: int, longest_lag: int) -> Horizons:
    """The responses to inputs reach the longest lag that was tested, unless the user or the pauses set a limit."""
    may_extend = _default_horizon(prepared) == SHORTEST_HORIZON
    reaches_all_lags = may_extend and question.horizon is None
    return Horizons(question.horizon, horizon, max(horizon, longest_lag) if reaches_all_lags else horizon, may_extend)


def _is_a_short_panel(prepared: Prepared, var: FittedVar) -> bool:
    n_used = var.first_stage.innovations.leads[0].n
    return prepared.panel and n_used < SHORTEST_FOR_SIZES * prepared.series.source.layout.n_recordings


def _var_estimates(of_var: VarEdges, grades: Grades, done: set[Pair], question: Question) -> dict[Pair, Estimate]:
    """Of the edges and the pairs out of inputs that have no transfer function."""
    knowledge, place = of_var.knowledge, {series: own for own, series in enumerate(of_var.series.tolist())}
    is_wanted = (grades.grade > 0) | (knowledge.tested & knowledge.inputs)
    pairs = [(effect, cause) for effect, cause in np.argwhere(is_wanted).tolist() if (effect, cause) not in done]
    if not pairs:
        return {}
    causes = sorted({place[cause] for _, cause in pairs})
    lasting, delays = of_var.effects.lasting_and_delays(causes)
    found = {}
    for pair in pairs:
        own = (place[pair[0]], causes.index(place[pair[1]]))
        delay = 0 if grades.reason[pair] in ("direction", "order") else int(min(delays[own], of_var.var.lags))
        found[pair] = Estimate.of_the_var(lasting, own, delay, question.horizon, question.alpha)
    return found


def _on_off_step(values: Floats) -> float:
    """The distance from off to on for a series of two values, and 0 for any other."""
    is_on_or_off = len(np.unique(values)) == 2
    return float(np.ptp(values)) if is_on_or_off else 0.0


def _notes(prepared: Prepared, of_inputs: InputEdges | None, selects: bool) -> list[str]:
    notes = list(of_inputs.notes) if of_inputs else []
    if selects:
        notes.append(f"The controls, fit and effects cover only the {MOST_INPUTS_IN_THE_VAR} most relevant inputs.")
    noiseless: tuple[Hashable, ...] = prepared.settings.noiseless
    if noiseless:
        notes.append(f"Nothing in {names_listed(noiseless)} is random, so fit and effects say little of that.")
    return notes
