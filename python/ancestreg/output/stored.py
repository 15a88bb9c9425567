"""A fit as plain data: the JSON format, which is also what R keeps. docs/formats.md describes it."""

import json
from collections.abc import Hashable
from dataclasses import asdict
from numbers import Integral
from typing import Any

import numpy as np

from ..checks.check import Check
from ..errors import DataError
from ..findings.facts import Facts
from ..findings.fit import PlainFit, graph_of
from ..findings.graph import PlainGraph
from ..inference.table import TESTS
from ..phrases import quoted
from ..version import __version__

FORMAT = "ancestreg-fit"
VERSION = 1
_SETTINGS = ("intercept", "trend", "seasons", "criterion", "n_rows", "n_obs", "notes")


def plain_name(name: Hashable) -> int | str:
    return int(name) if isinstance(name, Integral) else str(name)


def facts_state(facts: Facts, form: str, version: int) -> dict[str, Any]:
    return {
        "format": form,
        "format_version": version,
        "ancestreg_version": __version__,
        "series": [plain_name(name) for name in facts.names],
        "covariates": [plain_name(name) for name in facts.covariates],
        **{name: getattr(facts, name) for name in _SETTINGS},
        "criteria": facts.criteria,
        "checks": [asdict(check) for check in facts.checks],
    }


def facts_of(state: dict[str, Any], version: int) -> dict[str, Any]:
    if state["format_version"] > version:
        raise DataError(
            f"This result has the format version {state['format_version']:.0f}. Update ancestreg to open it."
        )
    return {
        "names": state["series"],
        "covariates": state["covariates"],
        "criteria": None if state["criteria"] is None else np.array(state["criteria"]),
        "checks": [Check(**check) for check in state["checks"]],
        **{name: state[name] for name in _SETTINGS},
    }


def as_json(state: dict[str, Any]) -> str:
    return json.dumps(state, indent=1, allow_nan=False, default=lambda array: array.tolist()) + "\n"


def state_of(fit: PlainFit) -> dict[str, Any]:
    """Everything that `fields_of` needs. The matrices are target × (lag, cause)."""
    return facts_state(fit, FORMAT, VERSION) | {
        "targets": [plain_name(name) for name in fit.targets],
        "lags": fit.lags,
        "test": fit.test,
        "f": fit.f,
        "z_values": np.concatenate(fit.z, axis=1),
        "p_values": np.concatenate(fit.p, axis=1),
        "correlated": np.array(fit.correlated, dtype=float).reshape(-1, 3),
    }


def fields_of(state: dict[str, Any]) -> dict[str, Any]:
    facts, names, targets = facts_of(state, VERSION), state["series"], state["targets"]
    if state["test"] not in TESTS:
        raise DataError(
            f"This fit is of the test {quoted(state['test'])}, which is unknown. Update ancestreg to open it."
        )
    z, p = (
        np.array(state[key], dtype=float).reshape(len(targets), -1, len(names)).transpose(1, 0, 2)
        for key in ("z_values", "p_values")
    )
    return facts | {
        "target_positions": np.array([names.index(target) for target in targets]),
        "z": z,
        "p": p,
        "test": state["test"],
        "f": state["f"],
        "correlated": [(int(i), int(j), float(r)) for i, j, r in state.get("correlated", ())],
    }


def records(table: Any) -> list[dict[str, Any]]:
    return [row | {side: plain_name(row[side]) for side in ("cause", "effect")} for row in table.to_dict("records")]


def _graph_state(graph: PlainGraph) -> dict[str, Any]:
    return {"alpha": graph.alpha, "edges": records(graph.edges), "conflicts": records(graph.conflicts)}


def json_text(fit: PlainFit, alpha: float) -> str:
    findings = {
        "alpha": alpha,
        "model_p_value": fit.model_p_value,
        "instantaneous_graph": _graph_state(graph_of(fit, "instantaneous", alpha)),
        "summary_graph": _graph_state(graph_of(fit, "summary", alpha)),
    }
    return as_json(state_of(fit) | findings)
