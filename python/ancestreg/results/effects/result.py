"""The result of `causal_effects`, and its plain data, which are its JSON and what R keeps."""

from collections.abc import Hashable
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...analysis.decomposition import NOT_ASSIGNED, Decomposition, apart_from
from ...analysis.records import GRANGER, IMPLIED, EffectsRecord, PanelSlopes, open_pairs
from ...base.arguments import level, one_or_many, switch
from ...base.arrays import Floats, Ints
from ...base.files import text_or_file
from ...base.labels import long_table, name_index
from ...base.p_values import critical_value
from ...data.adjustments.request import Adjustment
from ...svar.intervals import Columns
from ...svar.reduced_forms import ReducedForms
from ...svar.responses import FittedModel, Implied
from ...svar.simulation import SVAR
from ..graph import Graph
from ..stored import (
    FilePath,
    Result,
    as_json,
    csv_text,
    drawn,
    facts_of,
    facts_state,
    member,
    packed,
    plain,
    plain_name,
    records,
    unpacked,
)
from ..words import MOST_EDGES
from .content import (
    TABLES,
    average_table,
    conditional_on,
    direct_graph,
    recordings_table,
    significant_slopes,
    spread_table,
    stored,
)
from .plots import effects_layout, history_sheet, response_sheet, share_sheet
from .text import effect_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Effects(Result[EffectsRecord]):
    """How much each series moves each other one: after a lasting change, after a shock, and directly.

    It holds none of the data. `names`, `lags`, `n_obs`, `notes` and `diagnostics` are as on a `Fit`.
    """

    lags = member("lags", "The lag order.")
    horizon = member("horizon", "The last time step of the responses.")
    alpha = member("alpha", "The intervals have the level 1 − alpha.")
    inputs = member("inputs", "The series that no other series causes.")
    order = member("order", "The best order within a time step, causes first; None if it is left open or not claimed.")

    @property
    def shock_sizes(self) -> pd.Series:
        """The standard deviation of each series' shock."""
        return pd.Series(self._record.shocks, name_index(self.names, "series"), name="shock_size", copy=True)

    def _table(self, name: str, columns: Columns | None, step: str = "horizon", first: int = 0) -> pd.DataFrame:
        columns = stored(columns, name)
        return long_table({key: columns[key] for key in TABLES[name] if key in columns}, self.names, step, first)

    @property
    def lasting(self) -> pd.DataFrame:
        """How far the effect has moved at each `horizon`, if the cause is held one unit higher from step 0 on."""
        return self._table("lasting", self._record.lasting_columns)

    @property
    def cumulative(self) -> pd.DataFrame:
        """The sum of the fitted model's responses to one shock of one unit, up to each `horizon`."""
        return self._table("cumulative", self._record.cumulative_columns)

    @property
    def totals(self) -> pd.DataFrame:
        """One row for each pair: the p-value for all its lags together, and `lasting` at the last horizon."""
        tests, lasting = stored(self._record.total_columns, "totals"), stored(self._record.lasting_columns, "totals")
        columns = {"p_value": tests["p_value"], "adjusted_p_value": tests["adjusted_p_value"]}
        for key in TABLES["lasting"]:
            name = "lasting" if key == "estimate" else key
            columns[name] = lasting[key][-1]
        columns["lagged_p_value"] = tests["lagged_p_value"]
        return self._of_pairs(columns)

    @property
    def direct(self) -> pd.DataFrame:
        """One row for each cause, effect and lag, in the data's units. docs/effects.md describes the columns."""
        itself = np.eye(len(self.names), dtype=bool)[..., None] & (np.arange(self.lags + 1) == 0)
        table = self._table("direct", self._record.direct_columns, "lag")[~itself.ravel()].reset_index(drop=True)
        table.attrs["conditional_on"] = self.conditional_on
        return table

    @property
    def conditional_on(self) -> str:
        """What the coefficients in `direct` hold fixed, in words."""
        return conditional_on(self._record)

    @property
    def average_slopes(self) -> pd.DataFrame:
        """In a panel, the average coefficient of each `cause`, `effect` and `lag` from 1, given the past alone."""
        return average_table(self._record.panel_slopes, self.names)

    @property
    def spread(self) -> pd.DataFrame:
        """In a panel, the `mean` and the `sd` of the recordings' lagged coefficients, and the `p_value` for sd = 0.

        The sd is net of the error of estimation. The coefficients are those of `average_slopes`.
        """
        return spread_table(self._record.panel_slopes, self.names)

    @property
    def by_recording(self) -> pd.DataFrame:
        """In a panel, each `recording`'s own lagged coefficients, shrunk towards their mean."""
        return recordings_table(self._record.panel_slopes, self.names)

    @property
    def responses(self) -> pd.DataFrame:
        """To a shock of one unit, from the horizon 0. `implied` is the fitted model's smooth curve."""
        return self._table("responses", self._record.response_columns)

    @property
    def variance_shares(self) -> pd.DataFrame:
        """Each shock's `share` of the variance of a forecast's error, from the horizon 1.

        Where a direction is open, a shock has what every plausible order gives it, and the rest is "not assigned".
        """
        table = self._table("variance_shares", self._record.share_columns, first=1)
        if not self._record.open_pairs:
            return table
        rest = table.groupby(["effect", "horizon"], sort=False, as_index=False)["share"].sum()
        rest = rest.assign(cause=apart_from(self.names, NOT_ASSIGNED), share=(1 - rest["share"]).clip(lower=0))
        return pd.concat([table, rest], ignore_index=True)

    @property
    def directions(self) -> pd.DataFrame:
        """Each pair that is linked within a time step, as in the best order, and the `p_value` for the opposite."""
        found = np.reshape(stored(self._record.directions, "directions", "0.5.0"), (-1, 3))
        cause, effect = (name_index(self.names, "")[places] for places in found[:, :2].T.astype(int))
        return pd.DataFrame({"cause": cause, "effect": effect, "p_value": found[:, 2]})

    @property
    def granger(self) -> pd.DataFrame:
        """The F test of each pair's lags. `robust_p_value` allows for a changing volatility and for unit roots."""
        return self._of_pairs(stored(self._record.granger_columns, "granger", "0.5.0"))

    def _of_pairs(self, columns: Columns) -> pd.DataFrame:
        table = long_table({key: column[None] for key, column in columns.items()}, self.names, "step")
        return table[~np.eye(len(self.names), dtype=bool).ravel()].drop(columns="step").reset_index(drop=True)

    def _decomposition(self, data: Any, member: str) -> Decomposition:
        return Decomposition.of(data, self._record, stored(self._record.data_roles, member))

    def structural_shocks(self, data: Any) -> pd.DataFrame:
        """The shocks in the best order, for each time that has all its lags. The constants are the fitted ones.

        Without an order, linked series have no structural shocks, and the call is refused.
        """
        return self._decomposition(data, "structural_shocks").shock_table()

    def history(self, data: Any) -> pd.DataFrame:
        """`time`, `series`, `source`, `value`: what each series' shocks, and the "baseline", contributed.

        The values of one time and series add up to its datum. With several recordings, `recording` comes first.
        """
        return self._decomposition(data, "history").history_table()

    def direct_graph(self, alpha: float | None = None, *, robustness: float = 0) -> Graph:
        """The pairs with a significant direct effect at some lag that is at least this robust. It is not closed."""
        if not (isinstance(robustness, Real) and 0 <= robustness <= 1):
            raise ValueError(f"robustness must be a share from 0 to 1, such as 0.1, not {robustness!r}.")
        return Graph(direct_graph(self._record, self.alpha if alpha is None else level(alpha), robustness))

    def to_svar(self, *, pruned: bool = False) -> SVAR:
        """The fitted model in the best order, with its shock sizes.

        In it nearly every pair has some small effect. With `pruned`, those that are not significant are 0, so that a
        `study` has false edges to count.
        """
        kept = (self._record.direct_columns["adjusted_p_value"] < self.alpha) | (not switch(pruned, "pruned"))
        return SVAR(
            np.where(kept, np.nan_to_num(self._record.direct_columns["estimate"]), 0),
            names=self.names,
            shock_sizes=self._record.shocks,
        )

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(effect_lines(self._record))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Each pair's largest direct effect; or its lasting one, where only all its lags together are significant."""
        return drawn(effects_layout(self._record), ax=ax)

    def plot_responses(
        self,
        causes: Any = None,
        effects: Any = None,
        kind: str = "shock",
        scale: str = "unit",
        ax: "Axes | None" = None,
        method: str = "both",
        levels: Any = None,
        cumulate: Any = None,
    ) -> "Figure":
        """A grid of responses with their bands. Unless they are named, it has at most six causes and six effects.

        `kind` may also be "cumulative" or "lasting". With `scale="sd"` the cause moves by the size of its shock.
        `ax` takes a single pair. The response to a shock has two estimates, and `method` may be "model" or "projection"
        to draw one of them alone, with its band. The other kinds always come from the model. There is a band for each
        of the `levels`, such as (0.68, 0.95). The series in `cumulate` have their responses to a shock summed.
        """
        return drawn(response_sheet(self._record, causes, effects, kind, scale, method, levels, cumulate), ax=ax)

    def plot_spread(self, ax: "Axes | None" = None) -> "Figure":
        """In a panel, the significant lagged slopes: their average with its interval, and a dot for each recording."""
        from ..drawing.plots import plot_slopes

        slopes = self._record.panel_slopes
        shown = significant_slopes(slopes, self.names, self.alpha).head(MOST_EDGES)
        return plot_slopes(shown, self.by_recording if slopes and not slopes.why_no_spread else None, self.alpha, ax)

    def plot_variance_shares(self) -> "Figure":
        """For each series, up to twelve, whose shocks make the error of its forecast."""
        return drawn(share_sheet(self._record))

    def plot_history(self, data: Any, series: Hashable, ax: "Axes | None" = None) -> "Figure":
        """One series less its baseline, with what each series' shocks contributed."""
        return drawn(history_sheet(self._record, self.history(data), series), ax=ax)

    def to_csv(self, path: FilePath = None) -> str | None:
        """`direct` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(csv_text(self.direct), path)

    def to_json(self, path: FilePath = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(json_text(self._record), path)


FORMAT = "ancestreg-effects"
VERSION = 4
# Version 1 lacks the last two tables, and some columns of the others.
SINCE_VERSION_2 = {"direct": 1, "responses": 2, "variance_shares": 2}  # so many of the last
TOTALS = ("p_value", "adjusted_p_value", "lagged_p_value")
# What a series has on itself, where a table has no row.
_NO_EFFECT = {**dict.fromkeys(TOTALS, 1.0), "settled": True}


def state_of(effects: EffectsRecord) -> dict[str, Any]:
    names = SINCE_VERSION_2 if effects.total_columns is None else [*TABLES, "totals"]
    state = _settings_state(effects) | {name: getattr(Effects(effects), name) for name in names}
    if effects.directions is not None:
        state |= {name: getattr(Effects(effects), name) for name in ("directions", "granger")}
    state["in_some_order"] = np.argwhere(effects.direct_columns["in_some_order"])
    return state if effects.total_columns is None else state | {"delays": effects.delays}


def model_state(effects: EffectsRecord, model: FittedModel) -> dict[str, Any]:
    """In place of the tables, which grow with the horizon and the square of the series: the model that implies them."""
    arrays = {name: getattr(model.forms, name) for name in ("transition", "covariance", "per_unit")}
    arrays |= {"shock_variances": model.shock_variances, "preceding": np.concatenate(model.preceding)}
    sizes = {"degrees": model.forms.degrees, "n_sets": [len(sets) for sets in model.preceding]}
    measured = {"direct": packed(effects.direct_columns), "totals": packed(effects.total_columns or {})}
    if effects.granger_columns is not None:
        measured |= {
            "granger": packed(effects.granger_columns),
            "directions": plain(np.array(effects.directions, dtype=float)),
        }
    return _settings_state(effects) | {"model": sizes | measured | {"arrays": packed(arrays)}}


def _settings_state(effects: EffectsRecord) -> dict[str, Any]:
    is_old = effects.total_columns is None
    state = facts_state(effects, FORMAT, 1 if is_old else 3 if effects.directions is None else VERSION) | {
        "lags": effects.lags,
        "horizon": effects.horizon,
        "alpha": effects.alpha,
        "order": None if effects.order is None else [plain_name(name) for name in effects.order],
        "order_given": effects.order_given,
        "shock_sizes": effects.shocks,
    }
    if is_old:
        return state
    roles = dict(effects.data_roles or {})
    for key in ("time", "groups"):
        if roles[key] is not None and roles[key] is not False:
            roles[key] = [plain_name(name) for name in one_or_many(roles[key])]
    inputs = list(map(plain_name, effects.inputs))
    state |= {"reading": effects.reading, "inputs": inputs, "data_roles": roles}
    if effects.covariance is not None:
        state |= {"covariance": effects.covariance.ravel(), "degrees": effects.degrees}
    if effects.panel_slopes is not None:
        kept = {name: value for name, value in vars(effects.panel_slopes).items() if value is not None}
        state["panel_slopes"] = {
            name: value.ravel() if isinstance(value, np.ndarray) else value for name, value in kept.items()
        }
    return state


def json_state(effects: EffectsRecord) -> dict[str, Any]:
    return {
        key: records(value) if isinstance(value, pd.DataFrame) else value for key, value in state_of(effects).items()
    }


def json_text(effects: EffectsRecord) -> str:
    return as_json(json_state(effects))


def _arrays(state: dict[str, Any], key: str, columns: tuple[str, ...], step: str, steps: range) -> dict[str, Any]:
    """A table's columns as step × effect × cause."""
    places = {name: place for place, name in enumerate(state["series"])}
    count, table = len(places), pd.DataFrame(state[key])
    if key in ("totals", "granger"):
        table = table.assign(**{step: 0})
    if key == "variance_shares" and len(table):
        table = table[table["cause"] != apart_from(list(places), NOT_ASSIGNED)]
    table = table if len(table) else pd.DataFrame(columns=["cause", "effect", step, *columns])
    n_rows = len(steps) * count**2 - count * (key in ("direct", "totals", "granger"))
    may_be_missing = state["format_version"] > 1
    if (
        len(table) != n_rows
        or not {step, *columns} <= set(table)
        or (not may_be_missing and table.isna().any(axis=None))
    ):
        raise ValueError(f"The table {key} of this result is not whole. Use the result as it was returned.")
    effect, cause = (table[side].map(places).to_numpy(int) for side in ("effect", "cause"))
    found = {name: np.full((len(steps), count, count), _NO_EFFECT.get(name, 0.0)) for name in columns}
    for name, values in found.items():
        values[table[step].to_numpy(int) - steps.start, effect, cause] = table[name].to_numpy(float)
    return found


def effects_of(state: dict[str, Any]) -> EffectsRecord:
    facts, names = facts_of(state, VERSION), state["series"]
    fields: dict[str, Any] = facts | {
        "alpha": state["alpha"],
        "horizon": int(state["horizon"]),
        "order_positions": None if state["order"] is None else [names.index(name) for name in state["order"]],
        "order_given": state["order_given"],
        "reading": "none" if state["order"] is None else "given" if state["order_given"] else "searched",
        "shocks": np.array(state["shock_sizes"], dtype=float),
        **(_from_the_model(state) if "model" in state else _from_the_tables(state)),
    }
    if state["format_version"] == 1:
        return EffectsRecord(**fields)
    roles = state["data_roles"]
    fields |= {
        "reading": state["reading"],
        "input_positions": [names.index(name) for name in one_or_many(state["inputs"])],
        "data_roles": roles,
    }
    if state["format_version"] == 2:
        fields["taken_out"] = _with_the_terms(fields["taken_out"], fields["data_roles"])
    if state["format_version"] >= 4:
        fields |= {"covariance": np.reshape(state["covariance"], (len(names), -1)), "degrees": state["degrees"]}
    if state.get("panel_slopes"):
        fields["panel_slopes"] = _panel_slopes(state["panel_slopes"], (int(state["lags"]), len(names), len(names)))
    return EffectsRecord(**fields)


def _from_the_model(state: dict[str, Any]) -> dict[str, Any]:
    stored = state["model"]
    arrays, direct, totals = (unpacked(stored[key]) for key in ("arrays", "direct", "totals"))
    forms = ReducedForms(arrays["transition"], arrays["covariance"], arrays["per_unit"], stored["degrees"])
    preceding = np.split(arrays["preceding"], np.cumsum(stored["n_sets"])[:-1])
    fields: dict[str, Any] = {"direct_columns": direct, "total_columns": totals, "projections": None}
    if "granger" in stored:
        found = [
            (int(cause), int(effect), p) for cause, effect, p in np.array(stored["directions"], dtype=float).tolist()
        ]
        fields |= {
            "directions": found,
            "granger_columns": {name: unpacked(stored["granger"])[name] for name in GRANGER},
        }
    is_open = bool(open_pairs(fields.get("directions"), state["reading"], state["alpha"]))
    settings = (direct["p_value"][0], state["horizon"], state["alpha"], is_open)
    return fields | {"model": FittedModel(forms, preceding, arrays["shock_variances"], *settings)}


def _from_the_tables(state: dict[str, Any]) -> dict[str, Any]:
    version, lags, horizon = state["format_version"], int(state["lags"]), int(state["horizon"])

    def table(key: str, step: str, steps: range) -> dict[str, Any]:
        return _arrays(state, key, TABLES[key][: -SINCE_VERSION_2[key]] if version == 1 else TABLES[key], step, steps)

    direct = table("direct", "lag", range(lags + 1))
    direct["in_some_order"] = np.zeros(direct["estimate"].shape, dtype=bool)
    direct["in_some_order"][tuple(np.array(state["in_some_order"], dtype=int).reshape(-1, 3).T)] = True
    projections = table("responses", "horizon", range(horizon + 1))
    responses = {name: projections.pop(column) for name, column in IMPLIED.items() if column in projections}
    implied = Implied(responses, table("variance_shares", "horizon", range(1, horizon + 1)))
    fields = {"direct_columns": direct, "projections": projections, "model": implied}
    if version == 1:
        return fields
    totals = {name: column[0] for name, column in _arrays(state, "totals", TOTALS, "step", range(1)).items()}
    lasting, cumulative = (table(key, "horizon", range(horizon + 1)) for key in ("lasting", "cumulative"))
    if version == 2:
        delays = _delays_of_version_2(lasting, totals["lagged_p_value"], lags, state["alpha"])
    else:
        delays = np.array(state["delays"], dtype=int)
    implied = replace(implied, cumulative=cumulative, lasting=lasting, delays=delays)
    if version >= 4:
        place, found = state["series"].index, pd.DataFrame(state["directions"], columns=["cause", "effect", "p_value"])
        fields["directions"] = list(
            zip(
                map(place, found["cause"]),
                map(place, found["effect"]),
                found["p_value"].to_numpy(float).tolist(),
                strict=True,
            )
        )
        fields["granger_columns"] = {
            name: own[0] for name, own in _arrays(state, "granger", GRANGER, "step", range(1)).items()
        }
    return fields | {"total_columns": totals, "model": implied}


def _panel_slopes(stored: dict[str, Any], shape: tuple[int, int, int]) -> PanelSlopes:
    """The arrays are stored flat."""
    fields = dict(stored)
    for name in stored.keys() - {"why_no_spread", "recordings"}:
        own_shape = (-1, *shape) if name == "deviations" else shape
        fields[name] = np.array(stored[name], dtype=float).reshape(own_shape)
    if "recordings" in stored:
        fields["recordings"] = np.asarray(stored["recordings"]).tolist()
    return PanelSlopes(**fields)


def _with_the_terms(taken_out: list[Adjustment], roles: dict[str, Any]) -> list[Adjustment]:
    """Version 2 kept the waves and the positions of the level shifts in `data_roles` alone."""
    waves, positions, found = tuple(one_or_many(roles["waves"])), iter(one_or_many(roles["shifts"])), []
    for one in taken_out:
        if one.kind == "shift":
            found.append(replace(one, position=int(next(positions))))
        elif one.kind == "cycle":
            found.append(replace(one, frequencies=waves))
            waves = ()
        else:
            found.append(one)
    return found


def _delays_of_version_2(lasting: dict[str, Any], lagged_p_values: Floats, lags: int, alpha: float) -> Ints:
    """As that version printed them: the first horizon at which the lasting effect is significant, or nearest to it."""
    lower, upper, horizon = lasting["lower"], lasting["upper"], len(lasting["lower"]) - 1
    widening = critical_value(alpha / (horizon + 1)) / critical_value(alpha)
    is_clear = np.abs(lower + upper) > widening * (upper - lower)
    width = np.where(upper > lower, upper - lower, np.inf)
    clearness = np.nan_to_num(np.abs(lower + upper) / width)
    clearness[0] = 0
    is_clearest = clearness >= np.minimum(clearness.max(axis=0), 1)
    is_clear |= ~is_clear.any(axis=0) & is_clearest
    latest = np.where(lagged_p_values < alpha, lags, horizon)
    return np.asarray(np.minimum(is_clear.argmax(axis=0), latest))
