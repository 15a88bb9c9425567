"""Grade each pair by what its edge withstands, within what the user knows.

A pair is significant if its cause Granger-causes its effect, after Holm's correction over the pairs. With the
strengths of svar/lagged.py, and r for the correlation of the two innovations, such an edge is

    strong      if its strength significantly exceeds that with time reversed, that of the opposite edge and 0.1;
                and if it exceeds 3·|r|
    weak        if 2·(its strength) < the opposite edge's + its own with time reversed, and it is the weaker of the two;
                or if all series move together
    moderate    otherwise

An edge that rests only on the direction within a time step is weak too, because on real data that direction is no
better than a guess. It is moderate if the user has given that order.

An edge out of an input needs no time order, and is at least moderate.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.p_values import holm
from ..base.phrases import argument
from ..paper.graphs import Evidence, closure, instantaneous_evidence, summary_evidence
from ..paper.second_stage import Request
from ..svar.lagged import Reversal, reversal
from ..svar.links import significant_links
from ..svar.table import TESTS
from .arguments import Knowledge
from .choices import TestRun
from .estimates import VarEffects
from .findings import MODERATE, NO_CONTROL, STRONG, WEAK
from .fitted_var import FittedVar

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
    "doubt": "it rests on rows or settings that a failed check puts in doubt",
    "void": "the data cannot show it, as a failed check explains",
    "echo": "it may be an echo of the opposite edge",
    "factor": "all series move together, so a hidden cause may have made it",
    "direction": (
        "the direction rests on the shapes of the noise, and no check can rule out effects both ways within a time "
        "step; if you know it, name {inputs}"
    ),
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
    if var.lags > 1:
        p_values = np.minimum(2 * np.minimum(p_values, var.joint_p_values), 1)
    return var.with_error_correction(p_values)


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


Link = tuple[int, int, float]


@dataclass(frozen=True)
class VarEdges:
    """What a VAR says of the pairs. It may lack some series, and its answers have room for all."""

    grader: Grader
    knowledge: Knowledge  # of all series
    series: Ints  # the positions of its own among all
    effects: VarEffects

    @property
    def var(self) -> FittedVar:
        return self.grader.var

    @cached_property
    def _known(self) -> Knowledge:
        return self.knowledge.among(self.series)

    def widened(self, matrix: Any, filler: Any) -> Any:
        wide = np.full(self.knowledge.tested.shape, filler, dtype=matrix.dtype)
        wide[np.ix_(self.series, self.series)] = matrix
        return wide

    def grades(self) -> Grades:
        known = self._known
        own = self.grader.grades(known.other_series & known.targets[:, None], ruled_out=known.known_false)
        ordered = known.precedes & ~known.inputs & ~known.inputs[:, None]
        if ordered.any():
            own = _with_given_order(own, ordered, known, self.effects.direct["p_value"][0], self.grader.alpha)
        return Grades(
            self.widened(own.grade * known.tested, 0), self.widened(own.reason, ""), self.widened(own.p_values, 1)
        )

    def control_grades(self) -> Ints:
        known = self._known
        unaided = self.grader.grades(known.other_series, ruled_out=np.zeros_like(known.excluded))
        is_a_control = known.known_false & known.other_series
        return np.asarray(self.widened(np.where(is_a_control, unaided.grade, NO_CONTROL), NO_CONTROL))

    def links(self) -> list[Link]:
        """Among its own series, the strongest first. An input, the given order or an edge gives a link a direction."""
        known = self._known
        directed = closure(self.grader.within_step & ~known.excluded) | known.precedes
        has_a_direction = (directed | directed.T) & ~np.outer(known.inputs, known.inputs)
        links = [
            (first, second, correlation)
            for first, second, correlation in significant_links(self.var.first_stage.innovations.leads[0])
            if not has_a_direction[first, second] and (known.targets[first] or known.targets[second])
        ]
        return sorted(links, key=lambda link: -abs(link[2]))

    def among_all(self, links: list[Link]) -> list[Link]:
        """With the positions that their series have among all series."""
        return [(int(self.series[first]), int(self.series[second]), size) for first, second, size in links]


def _with_given_order(grades: Grades, ordered: Flags, knowledge: Knowledge, within_step: Any, alpha: float) -> Grades:
    """A link between two ordered series is an edge. Its p-value is HC3's, which tolerates a shared volatility."""
    grades.assign(ordered.T & (grades.reason == "direction"), 0, "")
    p_values = np.minimum(holm(within_step, ordered & knowledge.tested) / DIRECTIONS_SHARE, 1)
    is_new = (p_values < alpha) & (grades.grade < MODERATE)
    grades.assign(is_new, MODERATE, "order")
    return replace(grades, p_values=np.where(is_new, p_values, grades.p_values))


def add_input_edges(grades: Grades, p_values: Floats, knowledge: Knowledge, alpha: float) -> None:
    """The outcome's model decides. An edge is strong if time order alone would make it so."""
    from_an_input, is_strong = knowledge.tested & knowledge.inputs, grades.grade == STRONG
    grades.p_values[from_an_input] = p_values[from_an_input]
    is_edge = from_an_input & (p_values < alpha)
    grades.assign(from_an_input, 0, "")
    grades.assign(is_edge, MODERATE, "input")
    grades.assign(is_edge & is_strong, STRONG, "")
