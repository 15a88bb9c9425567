"""The one way through a discovery.

    prepared series ─┬─ the VAR ──────────────┬─ one grade and one estimate for each pair
                     └─ each outcome's model ─┘

The VAR grades the edges that rest on time order. An edge out of an input is tested and sized in its outcome's model.

The VAR is linear in the inputs and has only their first lags. What it misses of a curve or of a slow response is a
hidden common cause of the outcomes. So an edge or a link between two of them must also show in a second VAR, of the
outcomes less their inputs' transfer functions.

The checks are those of the VAR as far as a claim rests on them, and those of what the user has named.
"""

from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arguments import one_or_many
from ..base.arrays import Flags, Floats, Ints
from ..base.errors import DataError
from ..base.passes import LocalSource
from ..base.phrases import argument, counted, names_listed, quoted, setting
from ..data.adjustments.choice import held_if_small
from ..data.tables.series import check_units, only
from ..outcome.fit import OutcomeFit
from ..outcome.grid import GridSource
from ..paper.second_stage import Request
from ..svar.links import link_test, significant_links
from ..svar.networks import networks_of
from ..svar.orders import forget_orders
from .arguments import Knowledge, LagOrder, Settings
from .checks.check import Check
from .checks.inputs import changing_effect
from .choices import AUTO, TestRun, causal_order, fitted_var, run_test, with_enough_lags
from .claims import pairs_text
from .contributions import Rows, with_contributions
from .estimates import VarEffects, fit_record
from .findings import MODERATE, NO_CONTROL, Estimate, Findings, Pair
from .fitted_var import FittedVar
from .grades import GRADES, Grader, Grades, Link, VarEdges, add_input_edges, granger_p_values
from .input_sizes import Horizons, InputSizes
from .outcomes import OutcomeModels
from .paths import fitted_data
from .prepared import Prepared, preparing, preparing_series, without_columns
from .records import DiscoveryRecord
from .traces import traces_of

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
    call: str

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


def discovery_record(data: Any, settings: Settings, question: Question) -> DiscoveryRecord:
    # That a series has no noise of its own only shows when the VAR is fitted.
    while True:
        try:
            with ExitStack() as stack:
                return _record(stack, data, settings, question)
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


def _record(stack: ExitStack, data: Any, settings: Settings, question: Question) -> DiscoveryRecord:
    alpha = question.alpha
    # Of very many inputs, the VAR gets the most relevant ones.
    selects = len(_named(question.inputs)) > MOST_INPUTS_IN_THE_VAR
    first_settings = replace(settings, lag_order=LagOrder(1, None)) if selects else settings
    whole = prepared = stack.enter_context(preparing(data, first_settings, question.horizon or 0))
    knowledge, names = question.knowledge(whole), whole.series.names
    check_units(whole.raw.values, whole.series.columns)
    if whole.given.groups and not (knowledge.inputs.any() or whole.panel):
        raise DataError(
            f"Outside a panel, {argument('by')} compares the effects of inputs, so it needs {argument('inputs')}. To "
            f"compare the networks of persons, name them in {argument('groups')}, with {setting('panel', True)}."
        )
    models = OutcomeModels(whole, knowledge) if selects else None
    series: Ints = np.arange(len(names))
    if models:
        series = models.most_relevant(MOST_INPUTS_IN_THE_VAR)
        own_settings = replace(whole.settings, lag_order=settings.lag_order, is_a_selection=True)
        prepared = stack.enter_context(preparing_series(only(whole.given, series), own_settings))

    var, lag_note = fitted_var(prepared, least_lags=1), ""
    if question.chooses_lags:
        var, lag_note = with_enough_lags(prepared, var)
    own_lags = 1 if selects else var.lags
    horizon = max(_default_horizon(whole), own_lags) if question.horizon is None else question.horizon
    groups = whole.given.groups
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
    if selects or (knowledge.inputs.any() and settings.models_outcomes):
        models = models or OutcomeModels(whole, knowledge, var.lags, grades.grade >= MODERATE)
        add_input_edges(grades, models.p_values, knowledge, alpha)
        for pair, of_the_input in models.tests.items():
            strengths[pair] = of_the_input.strength
    if models and (selects or groups or not _is_a_short_panel(prepared, var)):
        sizes = InputSizes(models, grades.grade > 0, _horizons(whole, question, horizon, models.last), alpha)
        estimates = sizes.estimates
        of_changes = sizes.checks + changing_effect(list(sizes.comparisons())) if settings.checks else []
        links = without_what_inputs_explain(grades, links, sizes, of_var)
    grades.reason[grades.grade == 0] = ""
    estimates = estimates | _var_estimates(of_var, grades, set(estimates), question)
    rows = Rows(whole.given, np.flatnonzero(knowledge.inputs).tolist())
    estimates = with_contributions(rows, estimates, sizes.wholes if sizes else {})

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
        traces=traces_of(whole, knowledge, grades, sizes, rows, estimates),
        by=groups.name if groups else "",
        fitted_data=fitted_data(whole.given, whole.settings.arguments),
        networks=networks_of(var.first_stage, groups, alpha) if groups and not knowledge.inputs.any() else None,
    )
    checks = discovery_checks(prepared, of_var, grades, findings, names, table_checks) + of_changes
    notes = [lag_note, *_notes(whole, models, selects), note_on_inputs(findings, knowledge, names)]
    notes += sizes.notes if sizes else []
    facts = prepared.facts(var, checks if settings.checks else prepared.table_checks(var, checks=False), *notes)
    return DiscoveryRecord(
        **vars(replace(facts, names=names, log=whole.series.logged)),
        fit=fit_record(prepared, var, run, everyone, table_checks + run.checks(var.lags)),
        effects=effects.record(table_checks, OF_THE_VAR if sizes else ""),
        horizon=horizon,
        alpha=alpha,
        grade=grades.grade,
        reason=grades.reason,
        adjusted_p_values=grades.p_values,
        findings=findings,
        longest_delay=var.delay_scan.reach,
        longest_input_lag=models.last if models else 0,
        call=question.call,
    )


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
        found[pair] = Estimate.of_the_var(lasting, own, delay, question.horizon)
    return found


def _on_off_step(values: Floats) -> float:
    """The distance from off to on for a series of two values, and 0 for any other."""
    is_on_or_off = len(np.unique(values)) == 2
    return float(np.ptp(values)) if is_on_or_off else 0.0


def _notes(prepared: Prepared, models: OutcomeModels | None, selects: bool) -> list[str]:
    notes = list(models.notes) if models else []
    if selects:
        notes.append(f"The controls, fit and effects cover only the {MOST_INPUTS_IN_THE_VAR} most relevant inputs.")
    noiseless: tuple[Hashable, ...] = prepared.settings.noiseless
    if noiseless:
        notes.append(f"Nothing in {names_listed(noiseless)} is random, so fit and effects say little of that.")
    return notes


@dataclass(frozen=True)
class _UnexplainedRows:
    """Some columns, with each outcome less what its inputs explain. They are worked out as they are read."""

    rows: GridSource
    fits: dict[int, OutcomeFit]
    columns: list[int]

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.source.layout.n_rows, len(self.columns)

    def __getitem__(self, wanted: slice) -> Any:
        low, high, _ = wanted.indices(self.shape[0])
        memory = max(fit.model.memory for fit in self.fits.values())
        grid = self.rows.sample if self.rows.is_short else self.rows.grid([(max(low - memory, 0), high)])
        values: Floats = grid.values.copy()
        for outcome, fit in self.fits.items():
            explained = fit.sampled_explained if self.rows.is_short else fit.explained(grid)
            values[:, outcome] -= explained.sum(axis=1)
            values[~fit.model.is_known(grid), outcome] = np.nan
        is_wanted = grid.is_row & (grid.rows >= low) & (grid.rows < high)
        return values[is_wanted][:, self.columns]


def without_what_inputs_explain(grades: Grades, links: list[Link], sizes: InputSizes, of_var: VarEdges) -> list[Link]:
    """Take away the edges that the second VAR does not confirm, and return the links that it does."""
    knowledge, alpha = of_var.knowledge, of_var.grader.alpha
    is_driven = (sizes.is_edge & knowledge.inputs).any(axis=1) | ~knowledge.targets
    may_be_false = np.outer(is_driven & ~knowledge.inputs, is_driven & ~knowledge.inputs)
    in_doubt = may_be_false & (grades.grade > 0)
    pairs = [link[:2] for link in of_var.among_all(links)]
    if not (in_doubt.any() or any(may_be_false[pair] for pair in pairs)):
        return links

    outcomes: Ints = np.flatnonzero(~knowledge.inputs)
    p_values, is_linked = np.ones(in_doubt.shape), np.zeros(in_doubt.shape, dtype=bool)
    try:
        p_values[np.ix_(outcomes, outcomes)], own_links = _second_var(sizes, outcomes, of_var.var.lags)
    except DataError:  # too few rows are left once the inputs' delays are taken off, so nothing can be confirmed or not
        return links
    for first, second, _ in own_links:
        is_linked[outcomes[first], outcomes[second]] = is_linked[outcomes[second], outcomes[first]] = True

    # The first VAR has paid for the number of pairs, so the second tests each at the level alpha.
    rests_on_a_link = np.isin(grades.reason, ["direction", "order"])
    is_false = in_doubt & np.where(rests_on_a_link, ~is_linked, p_values >= alpha)
    grades.assign(is_false, 0, "")
    grades.p_values[is_false] = np.where(rests_on_a_link, 1, p_values)[is_false]
    return [link for link, pair in zip(links, pairs, strict=True) if is_linked[pair] or not may_be_false[pair]]


def _second_var(sizes: InputSizes, outcomes: Ints, lags: int) -> tuple[Floats, list[Link]]:
    """Its unadjusted p-values for Granger causality, and its links."""
    prepared = sizes.models.prepared
    fits = {outcome: sizes.fits.get(outcome) or sizes.models.fit_of(outcome) for outcome in outcomes.tolist()}
    rows = _UnexplainedRows(sizes.rows, fits, [*fits, *sizes.models.covariates])
    source = held_if_small(LocalSource(rows, sizes.rows.source.layout), len(rows.columns))
    series = replace(only(prepared.given, outcomes), source=source)
    settings = replace(prepared.settings, lag_order=LagOrder(lags, None))
    with preparing_series(series, settings) as second:
        var = second.with_lags(lags, None)
        return granger_p_values(var), significant_links(var.first_stage.innovations.leads[0])


# The reasons of the edges whose direction the user has given.
KNOWN_DIRECTIONS = ("input", "order")


def discovery_checks(
    prepared: Prepared,
    of_var: VarEdges,
    grades: Grades,
    findings: Findings,
    names: list[Hashable],
    table_checks: list[Check],
) -> list[Check]:
    """The grades from moderate on rest on the test "lagged", so its checks are theirs."""
    var, knowledge = of_var.var, of_var.knowledge
    outcome = var.outcome("lagged", Request(np.arange(len(var.names))))
    if inputs := np.flatnonzero(knowledge.inputs[of_var.series]).tolist():
        # An input may be planned, so it need not look like an outcome.
        scan, var = var.delay_scan, replace(var, exogenous=sorted({*var.exogenous, *inputs}))
        table_checks = prepared.table_checks(var, checks=True, scan=scan)
    checks = table_checks + TestRun("lagged", outcome, var.general + var.tails(unbounded=False)).checks(var.lags)
    checks += [check for check in of_var.effects.order.checks if check.name == "order"]
    if knowledge.tests_only_inputs:
        checks = [check for check in checks if not check.concerns_time_order]
    rests_on_time = (grades.grade >= MODERATE) & ~knowledge.inputs & ~np.isin(grades.reason, KNOWN_DIRECTIONS)
    known = knowledge.among(of_var.series)
    checks += prepared.feedback(of_var.var, known)
    return checks + _controls(rests_on_time, findings, knowledge, names)


def _controls(rests_on_time: Flags, findings: Findings, knowledge: Knowledge, names: list[Hashable]) -> list[Check]:
    """A known-false pair that would have been claimed shows what time order does in these data."""
    assert findings.control_grades is not None
    among_inputs = np.outer(knowledge.inputs, knowledge.inputs)
    would_be = np.where(among_inputs, NO_CONTROL, findings.control_grades)
    n_controls, is_claimed = int((would_be != NO_CONTROL).sum()), would_be >= MODERATE
    name = "inputs" if knowledge.inputs.any() else "controls"
    if not n_controls:
        return []
    controls = counted(n_controls, "known-false pair")
    if not is_claimed.any():
        return [Check(name, True, f"Time order alone would have claimed none of the {controls}.")]

    highest = GRADES[int(would_be.max())]
    detail = (
        f"Time order alone would have claimed {is_claimed.sum()} of the {controls}: "
        f"{pairs_text(would_be == would_be.max(), names)} would have been found, as {highest}. So {highest} edges "
        "can be false in these data."
    )
    if rests_on_time.any():
        detail += f" Doubt those whose direction rests on time order too: {pairs_text(rests_on_time, names)}."
    return [Check(name, False, detail, voids=bool(rests_on_time.any()))]


def note_on_inputs(findings: Findings, knowledge: Knowledge, names: list[Hashable]) -> str:
    """One input may act through another that it leads or moves with, and the sizes leave that out."""
    assert findings.control_grades is not None
    leads = np.argwhere((findings.control_grades >= MODERATE) & np.outer(knowledge.inputs, knowledge.inputs))
    related = [(cause, "Granger-causes", effect) for effect, cause in leads]
    related += [(one, "moves with", other) for one, other, _ in findings.links if knowledge.inputs[[one, other]].all()]
    if not related:
        return ""
    first, verb, second = related[0]
    others = f", as do {counted(len(related) - 1, 'other such pair')}" if len(related) > 2 else ""
    return (
        f"The input {quoted(names[first])} {verb} the input {quoted(names[second])}{others}. Each size is for a change "
        "of one input, with the others held fixed. If one acts through another, leave that other out for its whole "
        "effect."
    )
