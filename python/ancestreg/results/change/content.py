"""What a change holds, and the tables that follow from it."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...base.labels import name_index
from ...outcome.forecast import TargetChange
from ...outcome.suspects import Course, Suspect
from ..facts import Facts


@dataclass(frozen=True, repr=False, eq=False)
class ChangeContent(Facts):
    """The fields and the tables of a `Change`."""

    call: str
    alpha: float
    input_places: list[int]
    control_places: list[int]
    changes: list[TargetChange]
    ranking: list[Suspect]
    leads_with_sizes: bool
    times: pd.Index  # of the window's rows, of the first and the last normal row, and of the `placebo_rows`
    placebo_rows: list[int]
    window_axis: Floats  # the window's times as the plots have them
    axis: str
    courses: list[Course]

    @property
    def window(self) -> pd.Index:
        """The times of its rows."""
        return self.times[: len(self.window_axis)]

    @property
    def normal(self) -> pd.Index:
        """The first and the last time of the normal rows."""
        return self.times[len(self.window_axis) :][:2]

    @property
    def inputs(self) -> list[Hashable]:
        return [self.names[place] for place in self.input_places]

    @property
    def controls(self) -> list[Hashable]:
        return [self.names[place] for place in self.control_places]

    @property
    def targets(self) -> list[Hashable]:
        return [self.names[one.series] for one in self.changes]

    def _named(self, places: object) -> pd.Index:
        return name_index(self.names, "")[np.asarray(places, dtype=int)]

    def _repeated(self, counts: list[int] | int) -> pd.Index:
        return self._named(np.repeat([one.series for one in self.changes], np.asarray(counts, dtype=int)))

    @property
    def sizes(self) -> pd.DataFrame:
        """For each target: the window's means `actual` and `expected`, and their difference `change`.

        `total` is its sum over the window. The `p_value` is not adjusted for the number of targets.
        """
        change, lower, upper = np.reshape([one.change for one in self.changes], (-1, 3)).T
        actual, p_value, n_rows = np.reshape([(one.actual, one.p_value, one.n_rows) for one in self.changes], (-1, 3)).T
        means = {"actual": actual, "expected": actual - change, "change": change, "lower": lower, "upper": upper}
        return pd.DataFrame({"series": self._repeated(1), **means, "p_value": p_value, "total": change * n_rows})

    @property
    def path(self) -> pd.DataFrame:
        """For each target and each `time` of the window: the `actual` value, and the `expected` one with its band."""
        actual, expected, margin = np.concatenate([np.zeros((3, 0)), *(one.path for one in self.changes)], axis=1)
        times = self.window[np.tile(np.arange(len(self.window)), len(self.changes))]
        bounds = {"lower": expected - margin, "upper": expected + margin}
        names = self._repeated(len(self.window))
        return pd.DataFrame({"time": times, "series": names, "actual": actual, "expected": expected, **bounds})

    @property
    def explained(self) -> pd.DataFrame:
        """For each target and `input`: how much of the move from the normal rows to the window is due to it."""
        inputs = self._named(self.input_places * len(self.changes))
        parts = np.ravel([one.explained for one in self.changes])
        return pd.DataFrame({"series": self._repeated(len(self.input_places)), "input": inputs, "explained": parts})

    @property
    def suspects(self) -> pd.DataFrame:
        """All series but the controls, the likeliest origin first.

        A `score` of 1 is a series' own normal extreme. `first_time` is when it first clearly passed that, and
        `is_unusual` tells whether the score is above all that the late normal rows had.
        """
        first_rows = np.array([-1 if one.first_row is None else one.first_row for one in self.ranking])
        return pd.DataFrame(
            {
                "series": self._named([one.series for one in self.ranking]),
                "score": [one.score for one in self.ranking],
                "direction": [one.direction for one in self.ranking],
                "first_time": pd.Series(self.window[first_rows]).where(first_rows >= 0),
                "is_unusual": [one.is_unusual for one in self.ranking],
            }
        )

    @property
    def placebos(self) -> pd.DataFrame:
        """The same question at earlier dates, where nothing is known to have happened."""
        rows, change, lower, upper = np.concatenate([np.zeros((0, 4)), *(one.placebos for one in self.changes)]).T
        starts = self.times[len(self.window) + 2 :][np.searchsorted(self.placebo_rows, rows)]
        names = self._repeated([len(one.placebos) for one in self.changes])
        return pd.DataFrame({"series": names, "start": starts, "change": change, "lower": lower, "upper": upper})
