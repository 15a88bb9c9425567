"""The checks of a discovery: those of its VAR as far as a claim rests on them, and those of what the user has named."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..base.arrays import Flags
from ..base.phrases import counted, listed, printable, quoted
from ..data.adjustments.calendar_choice import FEWEST_DAYS
from ..data.adjustments.calendar_terms import Calendar
from ..paper.outcome import Request
from .checks.check import Check
from .checks.hidden_causes import few_days, shared_shocks
from .checks.inputs import feedback
from .choice_of_test import TestRun
from .edges import VarEdges
from .findings import NO_CONTROL, Findings
from .grades import GRADES, MODERATE, Grades
from .knowledge import Knowledge
from .prepared import Prepared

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
    checks += [check for check in of_var.effects.order.checks if check.is_about_the_order]
    if knowledge.tests_only_inputs:
        checks = [check for check in checks if not check.concerns_time_order]

    assert findings.control_grades is not None and findings.strengths is not None
    rests_on_time = (grades.grade >= MODERATE) & ~knowledge.inputs & ~np.isin(grades.reason, KNOWN_DIRECTIONS)
    if knowledge.inputs.any() and not rests_on_time.any():
        # No claim rests on the VAR's lags.
        is_idle = [check.concerns_time_order and not check.tells_of_a_missed_edge for check in checks]
        checks = [replace(check, voids=False) if idle else check for check, idle in zip(checks, is_idle, strict=True)]
    leads_an_input = (findings.control_grades >= MODERATE) & knowledge.inputs[:, None] & ~knowledge.inputs
    checks += feedback(leads_an_input & knowledge.tested.T, findings.strengths, names)
    checks += _of_shared_events(prepared, of_var, rests_on_time, findings)
    return checks + _controls(rests_on_time, findings, knowledge, names)


def _of_shared_events(prepared: Prepared, of_var: VarEdges, rests_on_time: Flags, findings: Findings) -> list[Check]:
    residuals, sample, series = of_var.var.residuals, of_var.var.first_stage.sample, prepared.series
    if residuals is None:
        return []
    if series.source.layout.n_recordings > 1:
        has_times = series.timeline.time_at is not None and not prepared.settings.arguments.time_effects
        return shared_shocks(residuals, sample.source.layout) if has_times else []
    calendar = Calendar.of(series)
    if "week" not in series.timeline.clock.periods or not 28 < np.ptp(calendar.moments(sample.rows).days) < FEWEST_DAYS:
        return []
    pairs = np.argwhere(rests_on_time[np.ix_(of_var.series, of_var.series)]).tolist()
    delays = [findings.estimates[of_var.series[effect], of_var.series[cause]].delay for effect, cause in pairs]
    edges = [(effect, cause, max(delay, 1)) for (effect, cause), delay in zip(pairs, delays, strict=True)]
    return few_days(residuals, edges, sample.rows, series.describe_row)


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
        f"{_pairs_text(would_be == would_be.max(), names)} would have been found, as {highest}. So {highest} edges "
        "can be false in these data."
    )
    if rests_on_time.any():
        detail += f" Doubt those whose direction rests on time order too: {_pairs_text(rests_on_time, names)}."
    return [Check(name, False, detail, voids=bool(rests_on_time.any()))]


def _pairs_text(chosen: Flags, names: list[Hashable]) -> str:
    return listed(
        (f"{printable(names[cause])} -> {printable(names[effect])}" for effect, cause in np.argwhere(chosen)), most=4
    )


def note_on_inputs(findings: Findings, knowledge: Knowledge, names: list[Hashable]) -> str:
    """One input that Granger-causes another may act through it, which the sizes leave out."""
    assert findings.control_grades is not None
    pairs = np.argwhere((findings.control_grades >= MODERATE) & np.outer(knowledge.inputs, knowledge.inputs))
    if not len(pairs):
        return ""
    effect, cause = pairs[0]
    others = f", as do {counted(len(pairs) - 1, 'other such pair')}" if len(pairs) > 2 else ""
    return (
        f"The input {quoted(names[cause])} Granger-causes the input {quoted(names[effect])}{others}. Each size is for "
        "a change of one input, with the others held fixed."
    )
