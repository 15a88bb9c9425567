"""The grades of a discovery's pairs: those of the VAR and those out of inputs, within what the user knows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Flags, Floats, Ints
from ..base.p_values import holm
from ..paper.paths import closure
from ..svar.links import significant_links
from .estimates import VarEffects
from .findings import NO_CONTROL
from .fitted_var import FittedVar
from .grades import DIRECTIONS_SHARE, MODERATE, STRONG, Grader, Grades
from .knowledge import Knowledge

# The share of alpha at which time order alone suffices for an edge out of an input.
TIME_ORDER_SHARE = 0.1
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


def add_input_edges(grades: Grades, of_regression: Floats, knowledge: Knowledge, alpha: float) -> None:
    """The distributed-lag regression decides, unless time order alone leaves no doubt.

    That regression takes means over spans of lags, which blur a sharp, long delay. An edge is strong if time order
    alone would make it so.
    """
    from_an_input = knowledge.tested & knowledge.inputs
    is_strong = grades.grade == STRONG
    of_time_order = np.where(grades.grade >= MODERATE, grades.p_values / TIME_ORDER_SHARE, 1)
    is_missed = (of_regression >= alpha) & (of_time_order < alpha)
    grades.p_values[from_an_input] = np.where(is_missed, of_time_order, of_regression)[from_an_input]
    is_edge = from_an_input & (grades.p_values < alpha)
    grades.assign(from_an_input, 0, "")
    grades.assign(is_edge, MODERATE, "input")
    grades.assign(is_edge & is_strong, STRONG, "")
