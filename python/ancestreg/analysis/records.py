"""The numbers that each analysis gives, as typed records. `results/` turns them into tables, words and plots.

In every matrix a row is the effect and a column the cause, and series are known by their places in `names`.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Ints
from ..data.adjustments.request import Adjustment
from ..outcome.level import TargetChange
from ..outcome.suspects import Course, Suspect
from ..svar.intervals import Columns
from ..svar.responses import FittedModel, Implied
from .checks.check import Check
from .findings import Findings

INTERVAL = ("estimate", "lower", "upper")
IMPLIED = {"estimate": "implied", "lower": "implied_lower", "upper": "implied_upper"}
GRANGER = ("statistic", "df1", "df2", "p_value", "robust_p_value")
Direction = tuple[int, int, float]  # the cause, the effect, and the p-value for the opposite direction


def open_pairs(directions: list[Direction] | None, reading: str, alpha: float) -> list[tuple[int, int]]:
    """The linked pairs that some plausible order puts the other way round."""
    return [(cause, effect) for cause, effect, p in directions or () if reading != "given" and p >= alpha / 2]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Facts:
    """What every result says of its data, its settings and its checks."""

    names: list[Hashable]
    intercept: bool
    n_rows: int
    n_obs: int
    covariates: list[Hashable] = field(default_factory=list)
    trend: bool = False
    seasons: int | None = None
    criterion: str | None = None
    criteria: Floats | None = None  # order × criterion
    notes: list[str] = field(default_factory=list)
    note_kinds: list[str] = field(default_factory=list)  # for each note; most have none
    checks: list[Check] = field(default_factory=list)
    log: list[Hashable] = field(default_factory=list)  # the series that were analysed as logarithms
    panel: bool = False
    taken_out: list[Adjustment] = field(default_factory=list)
    step: tuple[int, str] = (1, "step")  # how long one is, as in (30, "minute")


@dataclass(frozen=True)
class PanelSlopes:
    """Of the reduced form, as lag from 1 × effect × cause."""

    mean: Floats
    lower: Floats
    upper: Floats
    p_value: Floats
    why_no_spread: str = ""
    sd: Floats | None = None
    sd_p_value: Floats | None = None
    deviations: Floats | None = None  # for each recording first
    recordings: list[str | float] | None = None


@dataclass(frozen=True, repr=False, eq=False)
class FitRecord(Facts):
    """The tests of every pair at every lag."""

    target_positions: Ints
    z: Floats  # lag × target × cause
    p: Floats
    test: str
    f: float | str | None  # the power, or "function"; None for the tests that have no f
    correlated: list[tuple[int, int, float]] = field(default_factory=list)  # positions, and the partial correlation

    @property
    def lags(self) -> int:
        return len(self.p) - 1

    @property
    def targets(self) -> list[Hashable]:
        return [self.names[i] for i in self.target_positions]


@dataclass(frozen=True, repr=False, eq=False)
class EffectsRecord(Facts):
    """The effects in a structural VAR."""

    alpha: float
    order_positions: list[int] | None  # None if the order is left open, or no effect within a time step is claimed
    order_given: bool
    reading: str  # of the order: "given", "searched", "open" or "none"
    shocks: Floats
    direct_columns: Columns  # each as lag × effect × cause
    horizon: int
    model: FittedModel | Implied  # or the tables that follow from it, where those were stored
    projections: Columns | None  # as horizon × effect × cause
    input_positions: list[int] = field(default_factory=list)
    # What version 0.2.0 stored lacks the rest.
    total_columns: Columns | None = None  # each as effect × cause
    data_roles: dict[str, Any] | None = None
    panel_slopes: PanelSlopes | None = None
    # And what version 0.5.0 stored lacks these.
    directions: list[Direction] | None = None
    granger_columns: Columns | None = None  # each as effect × cause
    covariance: Floats | None = None  # of the innovations, up to a factor
    degrees: float = np.inf  # of the model's intervals

    @property
    def open_pairs(self) -> list[tuple[int, int]]:
        return open_pairs(self.directions, self.reading, self.alpha)

    @property
    def lags(self) -> int:
        return len(self.direct_columns["estimate"]) - 1

    @property
    def implied(self) -> Implied:
        return self.model.implied if isinstance(self.model, FittedModel) else self.model

    @property
    def response_columns(self) -> Columns:
        """Those of the local projections, and beside them the model's."""
        implied = self.implied.responses
        missing = {name: np.full(implied["estimate"].shape, np.nan) for name in INTERVAL}
        projections = self.projections or missing | {"settled": implied["settled"]}
        return projections | {column: implied[name] for name, column in IMPLIED.items() if name in implied}

    @property
    def share_columns(self) -> Columns:
        return self.implied.shares

    @property
    def lasting_columns(self) -> Columns | None:
        return self.implied.lasting

    @property
    def cumulative_columns(self) -> Columns | None:
        return self.implied.cumulative

    @property
    def delays(self) -> Ints | None:
        return self.implied.delays

    @property
    def order(self) -> list[Hashable] | None:
        """The best order within a time step, causes first; None if it is left open, and with `instantaneous=False`."""
        return None if self.order_positions is None else [self.names[i] for i in self.order_positions]

    @property
    def inputs(self) -> list[Hashable]:
        return [self.names[i] for i in self.input_positions]


@dataclass(frozen=True, repr=False, eq=False)
class DiscoveryRecord(Facts):
    """The graded edges, with their sizes."""

    fit: FitRecord
    effects: EffectsRecord
    grade: Ints  # effect × cause; 0 for no edge
    reason: np.ndarray  # the keys of `reason_text`
    adjusted_p_values: Floats
    call: str
    findings: Findings
    horizon: int  # of the table of edges
    alpha: float
    longest_delay: int = 0  # for which the residuals were searched
    longest_input_lag: int = 0  # of the regression on the inputs

    @property
    def lags(self) -> int:
        return self.fit.lags

    @property
    def inputs(self) -> list[Hashable]:
        return [self.names[place] for place in self.findings.inputs]

    @property
    def targets(self) -> list[Hashable]:
        """The series whose causes were asked for; all, unless some were named."""
        places = self.findings.targets
        return list(self.names) if places is None else [self.names[place] for place in places]


@dataclass(frozen=True, repr=False, eq=False)
class ChangeRecord(Facts):
    """The changes of the targets in a window, and the suspects."""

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
