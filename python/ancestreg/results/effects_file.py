"""Effects as plain data: the JSON format, which is also what R keeps. docs/formats.md describes it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .stored import as_json, facts_of, facts_state, plain_name, records

if TYPE_CHECKING:
    from .effects import Effects

FORMAT = "ancestreg-effects"
VERSION = 1
DIRECT = ("estimate", "lower", "upper", "p_value", "adjusted_p_value", "standardised", "robustness", "settled")
RESPONSES = ("estimate", "lower", "upper", "implied", "settled")
_TABLES = ("direct", "responses", "variance_shares")
# What a series has on itself within the step, where the table has no row.
_NO_EFFECT = {"p_value": 1.0, "adjusted_p_value": 1.0, "settled": True}


def state_of(effects: Effects) -> dict[str, Any]:
    return facts_state(effects, FORMAT, VERSION) | {
        "lags": effects.lags,
        "horizon": effects.horizon,
        "alpha": effects.alpha,
        "order": None if effects.order is None else [plain_name(name) for name in effects.order],
        "order_given": effects.order_given,
        "shock_sizes": effects.shocks,
        **{name: getattr(effects, name) for name in _TABLES},
        "in_some_order": np.argwhere(effects.direct_columns["in_some_order"]),
    }


def json_text(effects: Effects) -> str:
    state = state_of(effects)
    return as_json(state | {name: records(state[name]) for name in _TABLES})


def fields_of(state: dict[str, Any]) -> dict[str, Any]:
    facts, names = facts_of(state, VERSION), state["series"]
    places, count = {name: place for place, name in enumerate(names)}, len(names)

    def arrays(key: str, columns: tuple[str, ...], step: str, steps: range) -> dict[str, Any]:
        table = pd.DataFrame(state[key], columns=["cause", "effect", step, *columns])
        if len(table) != len(steps) * count**2 - count * (key == "direct") or table.isna().any(axis=None):
            raise ValueError(f"The table {key} of this result is not whole. Use the result as it was returned.")
        where = (
            table[step].to_numpy(int) - steps.start,
            *(table[side].map(places).to_numpy(int) for side in ("effect", "cause")),
        )
        found = {name: np.full((len(steps), count, count), _NO_EFFECT.get(name, 0.0)) for name in columns}
        for name, values in found.items():
            values[where] = table[name]
        return found

    lags, horizon = int(state["lags"]), int(state["horizon"])
    direct = arrays("direct", DIRECT, "lag", range(lags + 1))
    direct["in_some_order"] = np.zeros((lags + 1, count, count), dtype=bool)
    direct["in_some_order"][tuple(np.array(state["in_some_order"], dtype=int).reshape(-1, 3).T)] = True
    return facts | {
        "alpha": state["alpha"],
        "order_positions": None if state["order"] is None else [places[name] for name in state["order"]],
        "order_given": state["order_given"],
        "shocks": np.array(state["shock_sizes"], dtype=float),
        "direct_columns": direct,
        "response_columns": arrays("responses", RESPONSES, "horizon", range(horizon + 1)),
        "shares": arrays("variance_shares", ("share",), "horizon", range(1, horizon + 1))["share"],
    }
