"""What can be said of each pair of series in a structural VAR, and the lagged network of a panel."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from ...analysis.records import INTERVAL, EffectsRecord, PanelSlopes
from ...base.arrays import Flags
from ...base.errors import DataError
from ...base.labels import long_table
from ...base.p_values import critical_value, holm
from ...base.phrases import printable
from ...paper.graphs import Evidence, Solution, closure
from ...svar.intervals import Columns
from ..graph import GraphRecord, Sizes
from ..words import MOST_DESCRIBED, wrapped

# The columns of each table.
TABLES = {
    "direct": (*INTERVAL, "p_value", "adjusted_p_value", "standardised", "robustness", "settled", "std_error"),
    "responses": (*INTERVAL, "implied", "settled", "implied_lower", "implied_upper"),
    "variance_shares": ("share", "lower", "upper"),
    "lasting": (*INTERVAL, "settled"),
    "cumulative": (*INTERVAL, "settled"),
}
MOST_RESPONDING = 6
GIVEN_THE_PAST = "Each coefficient in direct is conditional on the past of all series."
GIVEN_THE_PRESENT = (
    "Each coefficient in direct is conditional on the past of all series, and on the series that act before its effect "
    "within the time step. Where that order is open, its interval and its p-value cover every plausible order. "
    "For coefficients given the past alone, set instantaneous to false in causal_effects."
)


def conditional_on(effects: EffectsRecord) -> str:
    return GIVEN_THE_PAST if effects.reading == "none" else GIVEN_THE_PRESENT


def direct_graph(effects: EffectsRecord, alpha: float, robustness: float = 0) -> GraphRecord:
    columns, count = effects.direct_columns, len(effects.names)
    counted = (columns["robustness"] >= robustness) & ~np.eye(count, dtype=bool)
    p_values, adjusted = (np.where(counted, columns[name], 1) for name in ("p_value", "adjusted_p_value"))
    evidence = Evidence(p_values.min(axis=0), adjusted.min(axis=0), acyclic=False)
    solution = Solution(evidence, alpha, *evidence.edges(alpha), closed=False)
    sizes = Sizes(adjusted < alpha, columns["estimate"], columns["standardised"])
    return GraphRecord("direct", effects.names, np.arange(count), solution, True, sizes)


Kept = TypeVar("Kept")


def stored(value: Kept | None, member: str, version: str = "0.2.0") -> Kept:
    if value is None:
        raise DataError(f"These effects were stored by version {version}, which had no {member}. Estimate them again.")
    return value


@dataclass(frozen=True)
class Verdicts:
    """The pairs by what can be said of them, each as effect × cause."""

    found: Flags  # a direct effect is significant, at one lag or at all together
    indirect: Flags  # only the lasting effect is, after Bonferroni's correction
    possible: Flags  # it is only without that correction
    unreliable: Flags  # significant within a time step, in a causal order that a failed check puts in doubt
    undirected: Flags  # linked within a time step; each pair is marked once


def is_order_unreliable(effects: EffectsRecord) -> bool:
    """A root near 1 does no harm to the search."""
    failed = {check.name for check in effects.checks if check.breaks_the_model}
    return effects.reading == "searched" and bool(failed - {"stationarity"})


def verdicts(effects: EffectsRecord, totals: Columns) -> Verdicts:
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


def _has_a_lasting_effect(effects: EffectsRecord, n_tests: int) -> Flags:
    """Whether the interval at the horizon lacks zero after Bonferroni's correction."""
    lasting = stored(effects.lasting_columns, "lasting")
    lower, upper = lasting["lower"][effects.horizon], lasting["upper"][effects.horizon]
    widening = critical_value(effects.alpha / n_tests) / critical_value(effects.alpha)
    return np.asarray(np.abs(lower + upper) > widening * (upper - lower))


def shown_series(effects: EffectsRecord) -> tuple[list[int], list[int]]:
    """The causes and the effects of a grid of responses, unless the user chooses: those of the strongest edges."""
    everyone = effects.order_positions or list(range(len(effects.names)))
    pairs = direct_graph(effects, effects.alpha).solution.edge_pairs()
    if effects.total_columns is not None:
        pairs = np.concatenate([pairs, np.argwhere(effects.total_columns["adjusted_p_value"] < effects.alpha)])
    effect, cause = pairs.T
    causes = list(dict.fromkeys([*cause.tolist(), *everyone]))[:MOST_RESPONDING]
    moved = [series for series in everyone if series not in effects.input_positions]
    targets = list(dict.fromkeys([*effect.tolist(), *moved]))[:MOST_RESPONDING]
    return sorted(causes, key=everyone.index), sorted(targets, key=everyone.index)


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
    width = max(len(label) for label, _ in words[:MOST_DESCRIBED])
    lines = ["", "The average lagged network, with each slope given the past of all series"]
    lines += [f"  {label:{width}}  {size}" for label, size in words[:MOST_DESCRIBED]]
    if len(words) > MOST_DESCRIBED:
        lines.append(f"  ... and {len(words) - MOST_DESCRIBED:,} more, in the effects' table average_slopes.")
    return lines + (wrapped(slopes.why_no_spread, "  ") if slopes.why_no_spread else [])
