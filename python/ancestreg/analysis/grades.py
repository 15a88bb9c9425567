"""Grade each pair by what its edge withstands.

docs/what-drives-what.md gives the rules, and what they were chosen on.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.p_values import holm
from ..base.phrases import argument
from ..paper.graphs import Evidence, instantaneous_evidence, summary_evidence
from ..paper.outcome import Request
from ..svar.reversal import Reversal, reversal
from ..svar.table import TESTS
from .choice_of_test import TestRun
from .fitted_var import FittedVar

WEAK, MODERATE, STRONG = 1, 2, 3
# The directions within a time step are a second family of tests, so they get this share of alpha.
DIRECTIONS_SHARE = 0.5
GRADES = {WEAK: "weak", MODERATE: "moderate", STRONG: "strong"}
MEANINGS = {
    "strong": "A significant lead in time that measurement error or a shock to both series would hardly make.",
    "moderate": "A lead in time. On real data, about one in four such leads was not a cause.",
    "weak": "A hint only. The edge may be reversed or indirect.",
}
BEYOND_ANY_GRADE = "No grade rules out a hidden cause that reaches one series earlier than the other."
_REASONS = {
    "": "",
    "reversal": "it is not clearly stronger than with time running backwards",
    "opposite": "it is not clearly stronger than the opposite edge",
    "small": "it is clear, but explains little",
    "linked": "the two also move together within a time step, so something may hit both",
    "input": "the direction rests on inputs",
    "order": "they move together within a time step, and the direction rests on the order that was given",
    "echo": "it may be an echo of the opposite edge",
    "factor": "all series move together, so a hidden cause may have made it",
    "direction": "the direction rests on the shapes of the noise; if you know it, name {inputs}",
}
# On real data, leads that were under this many times their link were false as often as moderate ones.
LINK_FACTOR = 3


def reason_text(key: str) -> str:
    return _REASONS[key].format(inputs=argument("inputs"))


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
    """Twice the lesser of the summary p-value of "lagged" and the joint one.

    With one lag the two are the same test, and nothing is doubled.
    """
    everyone = np.arange(len(var.names))
    by_lag = var.outcome("lagged", Request(everyone)).p_values
    p_values = summary_evidence(by_lag, everyone, screened="everywhere").p_values
    return np.minimum(2 * np.minimum(p_values, var.joint_p_values), 1) if var.lags > 1 else p_values


def lagged_grades(
    p_values: Floats, tests: Reversal, correlations: Floats, has_a_common_factor: bool, alpha: float, ruled_out: Flags
) -> Grades:
    """Of the pairs whose adjusted `p_values` say that one Granger-causes the other.

    If the innovations of two series correlate, something hits both, and it may well reach one of them first. So a
    strong edge's strength must also exceed three times the size of that correlation. An edge is never taken
    for reversed if its opposite is `ruled_out`.
    """
    granger_causes = p_values < alpha
    grades = Grades.without_edges(p_values)
    # The margin that is least significant says why an edge is not strong.
    least_significant = tests.p_values.argmax(axis=0)
    for margin, why in enumerate(("reversal", "opposite", "small")):
        grades.assign(granger_causes & (least_significant == margin), MODERATE, why)

    # An edge may be reversed if the opposite one is stronger, and the reversal of time does not make up for that.
    against_time, against_opposite, _ = tests.margins
    is_reversed = (against_opposite < 0) & (against_time + against_opposite < 0)
    grades.assign(granger_causes & is_reversed & ~ruled_out.T, WEAK, "echo")
    if has_a_common_factor:
        grades.assign(granger_causes, WEAK, "factor")

    has_significant_margins = holm(tests.p_values.max(axis=0), granger_causes) < alpha
    outweighs_the_link = tests.strengths > LINK_FACTOR * np.abs(correlations)
    grades.assign(has_significant_margins, MODERATE, "linked")
    grades.assign(has_significant_margins & outweighs_the_link, STRONG, "")
    return grades


@dataclass(frozen=True)
class Grader:
    """Grades the pairs of a VAR, among whichever of them are tested."""

    var: FittedVar
    run: TestRun
    alpha: float

    @cached_property
    def _reversal(self) -> Reversal:
        return reversal(self.var.scatters, len(self.var.names))

    @property
    def strengths(self) -> Floats:
        return self._reversal.strengths

    @cached_property
    def _directions(self) -> Evidence:
        everyone = np.arange(len(self.var.names))
        return instantaneous_evidence(self.run.outcome.p_values, everyone, screened=TESTS[self.run.test].screened)

    @property
    def within_step(self) -> Flags:
        """The edges within a time step that the shapes of the noise direct."""
        return self._directions.edges(DIRECTIONS_SHARE * self.alpha)[0]

    def grades(self, tested: Flags, ruled_out: Flags) -> Grades:
        p_values = holm(granger_p_values(self.var), tested)
        innovations, has_a_factor = self.var.first_stage.innovations.leads[0], self.var.has_a_common_factor
        # A common factor correlates all series, so there only what it leaves counts: the partial correlation.
        vectors = innovations.partial if has_a_factor else innovations.marginal
        grades = lagged_grades(p_values, self._reversal, vectors @ vectors.T, has_a_factor, self.alpha, ruled_out)

        rests_on_direction = self.within_step & tested & (p_values >= self.alpha)
        grades.assign(rests_on_direction, WEAK, "direction")
        of_directions = self._directions.adjusted / DIRECTIONS_SHARE
        return replace(grades, p_values=np.where(rests_on_direction, of_directions, p_values))
