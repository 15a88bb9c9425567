"""The lagged network of a panel, as tables and in words."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ...analysis.estimates import PanelSlopes
from ...base.labels import long_table
from ...base.p_values import holm
from ...base.phrases import printable
from ...errors import DataError
from ..text import wrapped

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
