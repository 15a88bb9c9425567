"""Grade each pair by what its edge withstands. docs/discover.md gives the rules, and what they were chosen on."""

from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..basics.phrases import listed, printable
from ..basics.tails import two_sided_p
from ..checks.check import Check
from ..checks.examination import Examination
from ..graphs.multiplicity import holm
from ..graphs.solve import summary_evidence
from ..inference.outcome import Request
from ..inference.reversal import reversal
from ..results.discovery.words import DIRECTIONS_SHARE, GRADES, MODERATE, STRONG, WEAK
from ..results.fit.result import Fit


@dataclass(frozen=True)
class Grades:
    """Each as effect × cause."""

    grade: Ints  # 0 for no edge
    reason: np.ndarray  # why it is not higher, as a key of `REASONS`
    p_values: Floats  # adjusted


def predicting_p_values(examination: Examination) -> Floats:
    """Twice the lesser of the summary p-value of "lagged" and the joint one, after Holm's correction.

    With one lag the two are the same test, and nothing is doubled.
    """
    everyone = np.arange(len(examination.names))
    by_lag = examination.outcome("lagged", Request(everyone)).p_values
    p_values = summary_evidence(by_lag, everyone, screened="everywhere").p_values
    if examination.lags > 1:
        p_values = np.minimum(2 * np.minimum(p_values, examination.joint_p_values), 1)
    return holm(p_values, ~np.eye(len(everyone), dtype=bool))


def graded(examination: Examination, fit: Fit, alpha: float) -> Grades:
    p_values = predicting_p_values(examination)
    predicts = p_values < alpha
    grade, reason = np.zeros(predicts.shape, dtype=int), np.full(predicts.shape, "", dtype=object)

    def assign(pairs: Flags, value: int, why: str) -> None:
        grade[pairs], reason[pairs] = value, why

    if predicts.any():
        tests = reversal(examination.pieces, len(predicts))
        against_time, against_opposite, _ = tests.margins
        # The margin that is least clear says why an edge is not strong.
        for margin, why in enumerate(("reversal", "opposite", "small")):
            assign(predicts & (tests.p_values.argmax(axis=0) == margin), MODERATE, why)
        # The opposite pair is stronger, and the reversal of time does not make up for that.
        assign(predicts & (against_opposite < 0) & (against_time + against_opposite < 0), WEAK, "echo")
        if any(check.name == "common factor" and not check.passed for check in fit.checks):
            assign(predicts, WEAK, "factor")
        assign(holm(tests.p_values.max(axis=0), predicts) < alpha, STRONG, "")

    within_step = fit.instantaneous_graph(DIRECTIONS_SHARE * alpha).solution
    rests_on_direction = within_step.direct & ~predicts
    assign(rests_on_direction, WEAK, "direction")
    of_directions = within_step.evidence.adjusted / DIRECTIONS_SHARE
    return Grades(grade, reason, np.where(rests_on_direction, of_directions, p_values))


def with_inputs(grades: Grades, fit: Fit, inputs: Flags, alpha: float) -> tuple[Grades, list[Check]]:
    """A link of an input is an edge out of it. An edge into an input is no finding, but shows what can go wrong."""
    if not inputs.any():
        return grades, []
    grade, reason, p_values = grades.grade.copy(), grades.reason.copy(), grades.p_values.copy()
    count = len(inputs)
    for first, second, correlation in fit.correlated:
        cause, effect = (first, second) if inputs[first] else (second, first)
        # Fisher's z, with Bonferroni's correction over the pairs.
        z = np.arctanh(min(abs(correlation), 1 - 1e-12)) * np.sqrt(max(fit.n_obs - count - 1, 1))
        p_value = float(two_sided_p(z)) * count * (count - 1) / 2
        if inputs[cause] and not inputs[effect] and grade[effect, cause] < MODERATE and p_value < alpha:
            grade[effect, cause], reason[effect, cause], p_values[effect, cause] = MODERATE, "input", p_value

    into_inputs = grade * (inputs[:, None] & ~inputs)
    grade[inputs] = 0
    return replace(grades, grade=grade, reason=reason, p_values=p_values), [_control(into_inputs, fit)]


def _control(into_inputs: Ints, fit: Fit) -> Check:
    highest = int(into_inputs.max())
    if not highest:
        return Check("inputs", True, "No series seems to cause an input, as none can.")
    pairs = [
        f"{printable(fit.names[cause])} -> {printable(fit.names[effect])}"
        for effect, cause in np.argwhere(into_inputs == highest)
    ]
    detail = (
        f"No series causes an input, but {listed(pairs, most=3)} would have been found, as {GRADES[highest]}. So "
        f"{GRADES[highest]} edges can be false in these data."
    )
    return Check("inputs", False, detail, voids=True)
