"""The edges of a discovery: those of the VAR and those out of inputs, within what the user knows."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..basics.arrays import Flags, Ints
from ..basics.phrases import counted, listed, printable, quoted
from ..checks.check import Check
from ..effects.links import link_test
from ..graphs.multiplicity import holm
from ..graphs.paths import closure
from ..kernel.sample import Sample
from ..orders.screen import clear_links
from .choice_of_test import TestRun
from .findings import NO_CONTROL, Findings, Sizes
from .fitted_var import FittedVar
from .grade_words import DIRECTIONS_SHARE, GRADES, MODERATE, STRONG
from .grades import Grader, Grades
from .input_effects import InputEdges
from .knowledge import Knowledge

# The reasons of the edges whose direction the user has given.
KNOWN_DIRECTIONS = ("input", "order")
# In shorter recordings the constants bias a distributed-lag model, so the panel's own estimator gives the sizes.
SHORTEST_FOR_SIZES = 30


@dataclass(frozen=True)
class VarPart:
    """The VAR of a discovery. It lacks some inputs if there are very many."""

    var: FittedVar
    run: TestRun
    effects: dict[str, Any]  # the fields of its `Effects`
    series: Ints  # the positions of its series among all

    def widened(self, matrix: Any, count: int, filler: Any) -> Any:
        wide = np.full((count, count), filler, dtype=matrix.dtype)
        wide[np.ix_(self.series, self.series)] = matrix
        return wide


def edges_of(
    part: VarPart, of_inputs: InputEdges | None, knowledge: Knowledge, sample: Sample, alpha: float, has_targets: bool
) -> tuple[Grades, Findings]:
    count, var, known = len(knowledge.inputs), part.var, knowledge.among(part.series)
    grader = Grader(var, part.run, alpha)
    unaided = grader.grades(known.other_series, ruled_out=np.zeros_like(known.excluded))
    own = grader.grades(known.other_series & known.targets[:, None], ruled_out=known.known_false)
    own = _with_given_order(own, known, part.effects["direct_columns"]["p_value"][0], alpha)
    grades = Grades(
        part.widened(own.grade * known.tested, count, 0),
        part.widened(own.reason, count, ""),
        part.widened(own.p_values, count, 1),
    )
    is_within_step = np.isin(own.reason, ["direction", "order"])
    delays = part.widened(np.where(is_within_step, 0, np.minimum(part.effects["delays"], var.lags)), count, 0)
    strengths = part.widened(grader.strengths, count, np.nan)
    if of_inputs:
        _add_input_edges(grades, of_inputs, knowledge)
        for pair, tests in of_inputs.tests.items():
            delays[pair], strengths[pair] = of_inputs.delays.get(pair, 0), tests.strength
    grades.reason[grades.grade == 0] = ""

    is_a_control = knowledge.known_false & part.widened(known.other_series, count, False)
    columns = [column[np.isfinite(column)] for column in sample.values[:, :count].T]
    links = _links(part, known, grader.within_step)
    return grades, Findings(
        inputs=np.flatnonzero(knowledge.inputs).tolist(),
        delays=delays,
        sizes=_sizes(part, of_inputs, grades.grade > 0, alpha),
        links=[(int(part.series[first]), int(part.series[second]), size) for first, second, size in links],
        link_tests=[link_test(var.reduced_forms, link, alpha) for link in links],
        targets=np.flatnonzero(knowledge.targets).tolist() if has_targets else None,
        curves=of_inputs.curves if of_inputs else {},
        tested=knowledge.tested,
        strengths=strengths,
        control_grades=np.where(is_a_control, part.widened(unaided.grade, count, 0), NO_CONTROL),
        spreads=[float(column.std()) for column in columns],
        switch_steps=[_switch_step(column) for column in columns],
    )


def _switch_step(values: Any) -> float:
    """The distance from off to on for a series of two values, and 0 for any other."""
    is_a_switch = len(np.unique(values)) == 2
    return float(np.ptp(values)) if is_a_switch else 0.0


def _with_given_order(grades: Grades, knowledge: Knowledge, within_step: Any, alpha: float) -> Grades:
    """A link between two ordered series is an edge. Its p-value is HC3's, which tolerates a shared volatility."""
    ordered = knowledge.precedes & ~knowledge.inputs & ~knowledge.inputs[:, None]
    grades.assign(ordered.T & (grades.reason == "direction"), 0, "")
    p_values = np.minimum(holm(within_step, ordered & knowledge.tested) / DIRECTIONS_SHARE, 1)
    is_new = (p_values < alpha) & (grades.grade < MODERATE)
    grades.assign(is_new, MODERATE, "order")
    return replace(grades, p_values=np.where(is_new, p_values, grades.p_values))


def _add_input_edges(grades: Grades, of_inputs: InputEdges, knowledge: Knowledge) -> None:
    """The regression decides whether there is an edge. It is strong if time order alone would make it so."""
    from_an_input = knowledge.tested & knowledge.inputs
    is_strong = grades.grade == STRONG
    grades.assign(from_an_input, 0, "")
    grades.assign(of_inputs.is_edge, MODERATE, "input")
    grades.assign(of_inputs.is_edge & is_strong, STRONG, "")
    grades.p_values[from_an_input] = of_inputs.p_values[from_an_input]


def _sizes(part: VarPart, of_inputs: InputEdges | None, is_edge: Flags, alpha: float) -> dict[tuple[int, int], Sizes]:
    innovations = part.var.first_stage.innovations
    is_short = part.var.panel and innovations.leads[0].n < SHORTEST_FOR_SIZES * innovations.n_recordings
    place = {series: number for number, series in enumerate(part.series.tolist())}
    sizes = {}
    for effect, cause in np.argwhere(is_edge).tolist():
        if of_inputs and (effect, cause) in of_inputs.sizes and not (is_short and cause in place):
            sizes[effect, cause] = of_inputs.sizes[effect, cause]
        else:
            sizes[effect, cause] = Sizes.of_the_var(
                part.effects["lasting_columns"], (place[effect], place[cause]), alpha
            )
    return sizes


def _links(part: VarPart, knowledge: Knowledge, within_step: Flags) -> list[tuple[int, int, float]]:
    """The strongest first. An input, the given order or an edge within a time step gives a link its direction."""
    inputs, targets = knowledge.inputs, knowledge.targets
    directed = closure(within_step & ~knowledge.excluded) | knowledge.precedes
    has_a_direction = (directed | directed.T) & ~np.outer(inputs, inputs)
    links = [
        (first, second, correlation)
        for first, second, correlation in clear_links(part.var.first_stage.innovations.leads[0])
        if not has_a_direction[first, second] and (targets[first] or targets[second])
    ]
    return sorted(links, key=lambda link: -abs(link[2]))


def control_checks(grades: Grades, findings: Findings, knowledge: Knowledge, names: list[Hashable]) -> list[Check]:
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

    rests_on_time = (grades.grade >= MODERATE) & ~knowledge.inputs & ~np.isin(grades.reason, KNOWN_DIRECTIONS)
    highest = GRADES[int(would_be.max())]
    detail = (
        f"Time order alone would have claimed {is_claimed.sum()} of the {controls}: "
        f"{_pairs_text(would_be == would_be.max(), names)} would have been found, as {highest}. So {highest} edges "
        "can be false in these data."
    )
    if rests_on_time.any():
        detail += f" Doubt those whose direction rests on time order too: {_pairs_text(rests_on_time, names)}."
    is_an_input_moved = bool(((would_be == STRONG) & knowledge.inputs[:, None]).any())
    if is_an_input_moved:
        detail += " Make sure that no series causes the inputs."
    elif not rests_on_time.any():
        detail += " No edge above rests on time order alone."
    return [Check(name, False, detail, voids=bool(rests_on_time.any()) or is_an_input_moved)]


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
        f"The input {quoted(names[cause])} predicts the input {quoted(names[effect])}{others}. Each size is for "
        "a change of one input, with the others held fixed."
    )
