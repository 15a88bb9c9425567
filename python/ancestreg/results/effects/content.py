"""What effects hold, and the tables that follow from it.

The lagged network of a panel, as tables and in words.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.decomposition import Decomposition, FittedTo
from ...analysis.estimates import PanelSlopes
from ...base.arguments import level, switch
from ...base.arrays import Flags, Floats, Ints
from ...base.errors import DataError
from ...base.labels import long_table, name_index
from ...base.p_values import critical_value, holm
from ...base.phrases import printable
from ...data.adjustments.request import AdjustmentRequest
from ...paper.graphs import Evidence, Solution, closure
from ...svar.responses import FittedModel, Implied
from ...svar.simulation import SVAR
from ..graph import Graph, Sizes
from ..stored import Facts
from ..words import wrapped

INTERVAL = ("estimate", "lower", "upper")
# The columns of each table.
TABLES = {
    "direct": (*INTERVAL, "p_value", "adjusted_p_value", "standardised", "robustness", "settled", "std_error"),
    "responses": (*INTERVAL, "implied", "settled", "implied_lower", "implied_upper"),
    "variance_shares": ("share", "lower", "upper"),
    "lasting": (*INTERVAL, "settled"),
    "cumulative": (*INTERVAL, "settled"),
}
IMPLIED = {"estimate": "implied", "lower": "implied_lower", "upper": "implied_upper"}
MOST_PANELS = 6
GIVEN_THE_PAST = "Each coefficient in direct is conditional on the past of all series."
GIVEN_THE_PRESENT = (
    "Each coefficient in direct is conditional on the past of all series, and on the series that act before its effect "
    "within the time step. Where that order is open, its interval and its p-value cover every plausible order. "
    "For coefficients given the past alone, set instantaneous to false in causal_effects."
)
Columns = dict[str, Any]


@dataclass(frozen=True, repr=False, eq=False)
class EffectsContent(Facts):
    """The fields and the tables of `Effects`."""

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

    @property
    def lags(self) -> int:
        return len(self.direct_columns["estimate"]) - 1

    @property
    def _implied(self) -> Implied:
        return self.model.implied if isinstance(self.model, FittedModel) else self.model

    @property
    def response_columns(self) -> Columns:
        """Those of the local projections, and beside them the model's."""
        implied = self._implied.responses
        missing = {name: np.full(implied["estimate"].shape, np.nan) for name in INTERVAL}
        projections = self.projections or missing | {"settled": implied["settled"]}
        return projections | {column: implied[name] for name, column in IMPLIED.items() if name in implied}

    @property
    def share_columns(self) -> Columns:
        return self._implied.shares

    @property
    def lasting_columns(self) -> Columns | None:
        return self._implied.lasting

    @property
    def cumulative_columns(self) -> Columns | None:
        return self._implied.cumulative

    @property
    def delays(self) -> Ints | None:
        return self._implied.delays

    @property
    def shares(self) -> Floats:
        """The `share` of `variance_shares` as an array: horizon from 1 × effect × cause."""
        return np.asarray(self.share_columns["share"])

    @property
    def order(self) -> list[Hashable] | None:
        """The best order within a time step, causes first; None if it is left open, and with `instantaneous=False`."""
        return None if self.order_positions is None else [self.names[i] for i in self.order_positions]

    @property
    def inputs(self) -> list[Hashable]:
        return [self.names[i] for i in self.input_positions]

    @property
    def shock_sizes(self) -> pd.Series:
        """The standard deviation of each series' shock."""
        return pd.Series(self.shocks, name_index(self.names, "series"), name="shock_size", copy=True)

    def _table(self, name: str, columns: Columns | None, step: str = "horizon", first: int = 0) -> pd.DataFrame:
        columns = stored(columns, name)
        return long_table({key: columns[key] for key in TABLES[name] if key in columns}, self.names, step, first)

    @property
    def lasting(self) -> pd.DataFrame:
        """How far the effect has moved at each `horizon`, if the cause is held one unit higher from step 0 on."""
        return self._table("lasting", self.lasting_columns)

    @property
    def cumulative(self) -> pd.DataFrame:
        """The sum of the fitted model's responses to one shock of one unit, up to each `horizon`."""
        return self._table("cumulative", self.cumulative_columns)

    @property
    def totals(self) -> pd.DataFrame:
        """One row for each pair: the p-value for all its lags together, and `lasting` at the last horizon."""
        tests, lasting = stored(self.total_columns, "totals"), stored(self.lasting_columns, "totals")
        columns = {"p_value": tests["p_value"], "adjusted_p_value": tests["adjusted_p_value"]}
        for key in TABLES["lasting"]:
            name = "lasting" if key == "estimate" else key
            columns[name] = lasting[key][-1]
        columns["lagged_p_value"] = tests["lagged_p_value"]
        table = long_table({key: column[None] for key, column in columns.items()}, self.names, "step")
        return table[~np.eye(len(self.names), dtype=bool).ravel()].drop(columns="step").reset_index(drop=True)

    @property
    def direct(self) -> pd.DataFrame:
        """One row for each cause, effect and lag, in the data's units. docs/effects.md describes the columns."""
        itself = np.eye(len(self.names), dtype=bool)[..., None] & (np.arange(self.lags + 1) == 0)
        table = self._table("direct", self.direct_columns, "lag")[~itself.ravel()].reset_index(drop=True)
        table.attrs["conditional_on"] = self.conditional_on
        return table

    @property
    def conditional_on(self) -> str:
        """What the coefficients in `direct` hold fixed, in words."""
        return GIVEN_THE_PAST if self.reading == "none" else GIVEN_THE_PRESENT

    @property
    def average_slopes(self) -> pd.DataFrame:
        """In a panel, the average coefficient of each `cause`, `effect` and `lag` from 1, given the past alone."""
        return average_table(self.panel_slopes, self.names)

    @property
    def spread(self) -> pd.DataFrame:
        """In a panel, the `mean` and the `sd` of the recordings' lagged coefficients, and the `p_value` for sd = 0.

        The sd is net of the error of estimation. The coefficients are those of `average_slopes`.
        """
        return spread_table(self.panel_slopes, self.names)

    @property
    def by_recording(self) -> pd.DataFrame:
        """In a panel, each `recording`'s own lagged coefficients, shrunk towards their mean."""
        return recordings_table(self.panel_slopes, self.names)

    @property
    def responses(self) -> pd.DataFrame:
        """To a shock of one unit, from the horizon 0. `implied` is the fitted model's smooth curve."""
        return self._table("responses", self.response_columns)

    @property
    def variance_shares(self) -> pd.DataFrame:
        """Each shock's `share` of the variance of a forecast's error, from the horizon 1."""
        return self._table("variance_shares", self.share_columns, first=1)

    def _decomposition(self, data: Any, member: str) -> Decomposition:
        request = AdjustmentRequest(seasons=int(self.seasons or 1), trend=self.trend)
        roles = stored(self.data_roles, member)
        fitted = FittedTo(self.names, self.covariates, self.log, self.n_rows, request, self.taken_out, roles)
        return Decomposition.of(data, fitted, self.direct_columns["estimate"])

    def structural_shocks(self, data: Any) -> pd.DataFrame:
        """The shocks in the best order, for each time that has all its lags. The constants are the fitted ones."""
        return self._decomposition(data, "structural_shocks").shock_table()

    def history(self, data: Any) -> pd.DataFrame:
        """`time`, `series`, `source`, `value`: what each series' shocks, and the "baseline", contributed.

        The values of one time and series add up to its datum. With several recordings, `recording` comes first.
        """
        return self._decomposition(data, "history").history_table()

    def direct_graph(self, alpha: float | None = None, *, robustness: float = 0) -> Graph:
        """The pairs with a significant direct effect at some lag that is at least this robust. It is not closed."""
        alpha, columns, count = self.alpha if alpha is None else level(alpha), self.direct_columns, len(self.names)
        if not (isinstance(robustness, Real) and 0 <= robustness <= 1):
            raise ValueError(f"robustness must be a share from 0 to 1, such as 0.1, not {robustness!r}.")
        counted = (columns["robustness"] >= robustness) & ~np.eye(count, dtype=bool)
        p_values, adjusted = (np.where(counted, columns[name], 1) for name in ("p_value", "adjusted_p_value"))
        evidence = Evidence(p_values.min(axis=0), adjusted.min(axis=0), acyclic=False)
        solution = Solution(evidence, alpha, *evidence.edges(alpha), closed=False)
        sizes = Sizes(adjusted < alpha, columns["estimate"], columns["standardised"])
        return Graph("direct", self.names, np.arange(count), solution, True, sizes)

    def to_svar(self, *, pruned: bool = False) -> SVAR:
        """The fitted model in the best order, with its shock sizes.

        In it nearly every pair has some small effect. With `pruned`, those that are not significant are 0, so that a
        `study` has false edges to count.
        """
        kept = (self.direct_columns["adjusted_p_value"] < self.alpha) | (not switch(pruned, "pruned"))
        return SVAR(np.where(kept, self.direct_columns["estimate"], 0), names=self.names, shock_sizes=self.shocks)


def stored(value: Columns | None, member: str) -> Columns:
    if value is None:
        raise DataError(f"These effects were stored by version 0.2.0, which had no {member}. Estimate them again.")
    return value


@dataclass(frozen=True)
class Verdicts:
    """The pairs by what can be said of them, each as effect × cause."""

    found: Flags  # a direct effect is significant, at one lag or at all together
    indirect: Flags  # only the lasting effect is, after Bonferroni's correction
    possible: Flags  # it is only without that correction
    unreliable: Flags  # significant within a time step, in a causal order that a failed check puts in doubt
    undirected: Flags  # linked within a time step; each pair is marked once


def is_order_unreliable(effects: EffectsContent) -> bool:
    return effects.reading == "searched" and any(check.breaks_the_model for check in effects.checks)


def verdicts(effects: EffectsContent, totals: Columns) -> Verdicts:
    direct, others = effects.direct_columns, ~np.eye(len(effects.names), dtype=bool)
    is_direct = (direct["adjusted_p_value"] < effects.alpha) & others
    found = (totals["adjusted_p_value"] < effects.alpha) | is_direct.any(axis=0)
    in_doubt, may_be_indirect = np.zeros_like(others), others
    if is_order_unreliable(effects):
        found_by_lags = totals["lagged_p_value"] < effects.alpha
        in_doubt = is_direct[0] | (found & ~found_by_lags)
        found, may_be_indirect = found_by_lags, closure(found_by_lags)
    is_open = others & ~found & ~in_doubt
    indirect = is_open & may_be_indirect & _has_a_lasting_effect(effects, n_tests=int(others.sum()))
    possible = is_open & ~indirect & _has_a_lasting_effect(effects, n_tests=1)

    is_linked = direct["in_some_order"][0] & ~is_direct[0] & ~is_direct[0].T
    undirected = np.triu(is_linked | is_linked.T) & (effects.reading != "given")
    undirected[effects.input_positions] = undirected[:, effects.input_positions] = False
    return Verdicts(found, indirect, possible, in_doubt & is_direct[0], undirected)


def _has_a_lasting_effect(effects: EffectsContent, n_tests: int) -> Flags:
    """Whether the interval at the horizon lacks zero after Bonferroni's correction."""
    lasting = stored(effects.lasting_columns, "lasting")
    lower, upper = lasting["lower"][effects.horizon], lasting["upper"][effects.horizon]
    widening = critical_value(effects.alpha / n_tests) / critical_value(effects.alpha)
    return np.asarray(np.abs(lower + upper) > widening * (upper - lower))


def shown_series(effects: EffectsContent) -> tuple[list[int], list[int]]:
    """The causes and the effects of a grid of responses, unless the user chooses: those of the strongest edges."""
    everyone = effects.order_positions or list(range(len(effects.names)))
    pairs = effects.direct_graph().solution.edge_pairs()
    if effects.total_columns is not None:
        pairs = np.concatenate([pairs, np.argwhere(effects.total_columns["adjusted_p_value"] < effects.alpha)])
    effect, cause = pairs.T
    causes = list(dict.fromkeys([*cause.tolist(), *everyone]))[:MOST_PANELS]
    moved = [series for series in everyone if series not in effects.input_positions]
    targets = list(dict.fromkeys([*effect.tolist(), *moved]))[:MOST_PANELS]
    return sorted(causes, key=everyone.index), sorted(targets, key=everyone.index)


MOST_SHOWN = 16
NO_PANEL = (
    "Only the effects of a panel with lags have this table, and only since version 0.4.0. Estimate them with several "
    "recordings, with panel set to true, and with at least one lag."
)


def _of_a_panel(slopes: PanelSlopes | None, needs_spread: bool) -> PanelSlopes:
    if slopes is None:
        raise DataError(NO_PANEL)
    if needs_spread and slopes.why_no_spread:
        raise DataError(slopes.why_no_spread)
    return slopes


def average_table(slopes: PanelSlopes | None, names: list[Hashable]) -> pd.DataFrame:
    slopes = _of_a_panel(slopes, needs_spread=False)
    columns = {"estimate": slopes.mean, "lower": slopes.lower, "upper": slopes.upper, "p_value": slopes.p_value}
    return long_table(columns, names, "lag", 1)


def spread_table(slopes: PanelSlopes | None, names: list[Hashable]) -> pd.DataFrame:
    slopes = _of_a_panel(slopes, needs_spread=True)
    assert slopes.sd is not None and slopes.sd_p_value is not None
    return long_table({"mean": slopes.mean, "sd": slopes.sd, "p_value": slopes.sd_p_value}, names, "lag", 1)


def recordings_table(slopes: PanelSlopes | None, names: list[Hashable]) -> pd.DataFrame:
    slopes = _of_a_panel(slopes, needs_spread=True)
    assert slopes.deviations is not None and slopes.recordings is not None
    places = long_table({"place": np.arange(slopes.mean.size).reshape(slopes.mean.shape)}, names, "lag", 1)
    estimates = (slopes.mean + slopes.deviations).reshape(len(slopes.recordings), -1)[:, places.pop("place")]
    table = places.iloc[np.tile(places.index, len(estimates))].reset_index(drop=True)
    table.insert(0, "recording", np.repeat(slopes.recordings, len(places)))
    return table.assign(estimate=estimates.ravel())


def significant_slopes(slopes: PanelSlopes | None, names: list[Hashable], alpha: float) -> pd.DataFrame:
    """Those whose average or spread is significant after Holm's correction. `sd` is missing where it is not."""
    table = average_table(slopes, names)
    assert slopes is not None
    everyone = np.ones(len(table), dtype=bool)
    table["sd"] = np.nan
    if not slopes.why_no_spread:
        spread = spread_table(slopes, names)
        table["sd"] = spread["sd"].where(holm(spread["p_value"].to_numpy(), everyone) < alpha)
    is_clear = (holm(table["p_value"].to_numpy(), everyone) < alpha) | table["sd"].notna()
    table["label"] = [
        f"{printable(cause)} -> {'itself' if cause == effect else printable(effect)}, lag {lag}"
        for cause, effect, lag in zip(table["cause"], table["effect"], table["lag"], strict=True)
    ]
    return table[is_clear].sort_values("p_value", kind="stable").reset_index(drop=True)


def significant_averages(slopes: PanelSlopes | None, names: list[Hashable], alpha: float) -> pd.DataFrame:
    """The significant slopes, without those that are there only for their spread."""
    table = significant_slopes(slopes, names, alpha)
    return table[(table["lower"] > 0) | (table["upper"] < 0)]


def slope_words(slopes: PanelSlopes | None, names: list[Hashable], alpha: float) -> list[tuple[str, str]]:
    """For each significant slope, its name and its size."""
    if slopes is None:
        return []
    words = []
    for row in significant_slopes(slopes, names, alpha).itertuples():
        size = f"{row.estimate:+#.2g} ({row.lower:#.2g} to {row.upper:#.2g})"
        words.append(
            (str(row.label), size if pd.isna(row.sd) else f"{size}; the recordings differ, with sd {row.sd:#.2g}")
        )
    return words


def panel_lines(slopes: PanelSlopes | None, names: list[Hashable], alpha: float) -> list[str]:
    if not (words := slope_words(slopes, names, alpha)):
        return []
    assert slopes is not None
    width = max(len(label) for label, _ in words[:MOST_SHOWN])
    lines = ["", "The average lagged network, with each slope given the past of all series"]
    lines += [f"  {label:{width}}  {size}" for label, size in words[:MOST_SHOWN]]
    if len(words) > MOST_SHOWN:
        lines.append(f"  ... and {len(words) - MOST_SHOWN:,} more, in the effects' table average_slopes.")
    return lines + (wrapped(slopes.why_no_spread, "  ") if slopes.why_no_spread else [])
