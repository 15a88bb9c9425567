"""Grade each pair by what its edge withstands. docs/discover.md gives the rules, and what they were chosen on."""

from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..basics.phrases import listed, printable
from ..basics.tails import two_sided_p
from ..checks.check import Check
from ..graphs.multiplicity import holm
from ..graphs.solve import instantaneous_evidence, summary_evidence
from ..inference.outcome import Request
from ..inference.reversal import Reversal, reversal
from ..inference.table import TESTS
from ..orders.screen import clear_links
from .choice_of_test import TestRun
from .fitted_var import FittedVar
from .grade_words import DIRECTIONS_SHARE, GRADES, MODERATE, STRONG, WEAK
from .knowledge import Knowledge

LINK_FACTOR = 3


@dataclass(frozen=True)
class Grades:
    """Each as effect × cause."""

    grade: Ints  # 0 for no edge
    reason: np.ndarray  # why it is not higher, as a key of `reason_text`
    p_values: Floats  # adjusted

    @classmethod
    def without_edges(cls, p_values: Floats) -> "Grades":
        return cls(np.zeros(p_values.shape, dtype=int), np.full(p_values.shape, "", dtype=object), p_values)

    def assign(self, pairs: Flags, grade: int, reason: str) -> None:
        self.grade[pairs], self.reason[pairs] = grade, reason


def granger_p_values(var: FittedVar) -> Floats:
    """Twice the lesser of the summary p-value of "lagged" and the joint one, after Holm's correction.

    With one lag the two are the same test, and nothing is doubled.
    """
    everyone = np.arange(len(var.names))
    by_lag = var.outcome("lagged", Request(everyone)).p_values
    p_values = summary_evidence(by_lag, everyone, screened="everywhere").p_values
    if var.lags > 1:
        p_values = np.minimum(2 * np.minimum(p_values, var.joint_p_values), 1)
    return holm(p_values, ~np.eye(len(everyone), dtype=bool))


def lagged_grades(
    p_values: Floats, tests: Reversal, correlations: Floats, has_a_common_factor: bool, alpha: float
) -> Grades:
    """Of the pairs whose adjusted `p_values` say that one Granger-causes the other.

    If the innovations of two series correlate, something hits both, and it may well reach one of them first. So a
    strong edge's strength must also exceed three times the size of that correlation.
    """
    granger_causes = p_values < alpha
    grades = Grades.without_edges(p_values)
    # The margin that is least clear says why an edge is not strong.
    least_clear = tests.p_values.argmax(axis=0)
    for margin, why in enumerate(("reversal", "opposite", "small")):
        grades.assign(granger_causes & (least_clear == margin), MODERATE, why)

    # An edge is an echo if the opposite one is stronger, and the reversal of time does not make up for that.
    against_time, against_opposite, _ = tests.margins
    is_an_echo = (against_opposite < 0) & (against_time + against_opposite < 0)
    grades.assign(granger_causes & is_an_echo, WEAK, "echo")
    if has_a_common_factor:
        grades.assign(granger_causes, WEAK, "factor")

    has_clear_margins = holm(tests.p_values.max(axis=0), granger_causes) < alpha
    outweighs_the_link = tests.strengths > LINK_FACTOR * np.abs(correlations)
    grades.assign(has_clear_margins, MODERATE, "linked")
    grades.assign(has_clear_margins & outweighs_the_link, STRONG, "")
    return grades


def graded(var: FittedVar, run: TestRun, alpha: float) -> Grades:
    p_values = granger_p_values(var)
    granger_causes = p_values < alpha
    grades = Grades.without_edges(p_values)
    if granger_causes.any():
        innovations = var.first_stage.innovations.leads[0]
        # A common factor correlates all series, so there only what it leaves counts: the partial correlation.
        vectors = innovations.partial if var.has_a_common_factor else innovations.marginal
        tests = reversal(var.scatters, len(var.names))
        grades = lagged_grades(p_values, tests, vectors @ vectors.T, var.has_a_common_factor, alpha)

    everyone = np.arange(len(var.names))
    within_step = instantaneous_evidence(run.outcome.p_values, everyone, screened=TESTS[run.test].screened)
    is_directed, _ = within_step.edges(DIRECTIONS_SHARE * alpha)
    rests_on_direction = is_directed & ~granger_causes
    grades.assign(rests_on_direction, WEAK, "direction")
    of_directions = within_step.adjusted / DIRECTIONS_SHARE
    return replace(grades, p_values=np.where(rests_on_direction, of_directions, p_values))


def with_inputs(grades: Grades, var: FittedVar, knowledge: Knowledge, alpha: float) -> tuple[Grades, list[Check]]:
    """A link of an input is an edge out of it. An edge into an input is no finding, but shows what can go wrong."""
    inputs, innovations = knowledge.inputs, var.first_stage.innovations.leads[0]
    if not inputs.any():
        return grades, []
    grade, reason, p_values = grades.grade.copy(), grades.reason.copy(), grades.p_values.copy()
    count = len(inputs)
    for first, second, correlation in clear_links(innovations):
        cause, effect = (first, second) if inputs[first] else (second, first)
        # Fisher's z, with Bonferroni's correction over the pairs.
        z = np.arctanh(min(abs(correlation), 1 - 1e-12)) * np.sqrt(max(innovations.n - count - 1, 1))
        p_value = float(two_sided_p(z)) * count * (count - 1) / 2
        if inputs[cause] and not inputs[effect] and grade[effect, cause] < MODERATE and p_value < alpha:
            grade[effect, cause], reason[effect, cause], p_values[effect, cause] = MODERATE, "input", p_value

    into_inputs = grade * (inputs[:, None] & ~inputs)
    grade[inputs] = 0
    return replace(grades, grade=grade, reason=reason, p_values=p_values), [_control(into_inputs, var)]


def _control(into_inputs: Ints, var: FittedVar) -> Check:
    highest = int(into_inputs.max())
    if not highest:
        return Check("inputs", True, "No series seems to cause an input, as none can.")
    pairs = [
        f"{printable(var.names[cause])} -> {printable(var.names[effect])}"
        for effect, cause in np.argwhere(into_inputs == highest)
    ]
    detail = (
        f"No series causes an input, but {listed(pairs, most=3)} would have been found, as {GRADES[highest]}. So "
        f"{GRADES[highest]} edges can be false in these data."
    )
    return Check("inputs", False, detail, voids=True)
