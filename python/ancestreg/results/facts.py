"""What every result says of the data, the settings and the checks."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import pandas as pd

from ..analysis.checks.check import Check
from ..base.arrays import Floats
from ..data.adjustments.request import Adjustment
from ..paper.lag_order import CRITERIA


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Facts:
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

    @property
    def adjustments(self) -> pd.DataFrame:
        """One row for each thing taken out: its `kind`, its `period` in steps, a shift's `time`, and its `name`."""
        times = [one.time for one in self.taken_out]
        has_times = any(time is not None for time in times)
        return pd.DataFrame(
            {
                "kind": pd.Series([one.kind for one in self.taken_out], dtype=str),
                "period": pd.Series([one.period for one in self.taken_out], dtype=float),
                "time": pd.Series(times, dtype=None if has_times else float),
                "name": pd.Series([one.name for one in self.taken_out], dtype=str),
            }
        )

    @property
    def lag_selection(self) -> pd.DataFrame | None:
        """The information criteria by lag order, if that was chosen by one."""
        if self.criteria is None:
            return None
        return pd.DataFrame(self.criteria, columns=list(CRITERIA), copy=True).rename_axis("lags")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """One row for each check of the assumptions: `check`, `passed` and `detail`."""
        rows = [(check.name, check.passed, check.detail) for check in self.checks]
        return pd.DataFrame(rows, columns=["check", "passed", "detail"]).astype({"passed": bool})
