"""A fit as plain data: the JSON format, which is also what R keeps. docs/formats.md describes it."""

import json
from collections.abc import Hashable
from dataclasses import asdict
from numbers import Integral
from typing import Any

import numpy as np

from ..checks.check import Check
from ..errors import DataError
from ..findings.fit import PlainFit, graph_of
from ..findings.graph import PlainGraph
from ..version import __version__

FORMAT = "ancestreg-fit"
VERSION = 1
_SETTINGS = ("test", "f", "intercept", "trend", "seasons", "criterion", "n_rows", "n_obs", "notes")


def _plain(name: Hashable) -> int | str:
    return int(name) if isinstance(name, Integral) else str(name)


def state_of(fit: PlainFit) -> dict[str, Any]:
    """Everything that `fields_of` needs. The matrices are target × (lag, cause)."""
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "ancestreg_version": __version__,
        "series": [_plain(name) for name in fit.names],
        "targets": [_plain(name) for name in fit.targets],
        "covariates": [_plain(name) for name in fit.covariates],
        "lags": fit.lags,
        **{name: getattr(fit, name) for name in _SETTINGS},
        "criteria": fit.criteria,
        "z_values": np.concatenate(fit.z, axis=1),
        "p_values": np.concatenate(fit.p, axis=1),
        "checks": [asdict(check) for check in fit.checks],
    }


def fields_of(state: dict[str, Any]) -> dict[str, Any]:
    if state["format_version"] > VERSION:
        raise DataError(f"This fit has the format version {state['format_version']:.0f}. Update ancestreg to open it.")
    names, targets = state["series"], state["targets"]
    z, p = (
        np.array(state[key]).reshape(len(targets), -1, len(names)).transpose(1, 0, 2)
        for key in ("z_values", "p_values")
    )
    return dict(
        names=names,
        target_positions=np.array([names.index(target) for target in targets]),
        z=z.astype(float),
        p=p.astype(float),
        covariates=state["covariates"],
        criteria=None if state["criteria"] is None else np.array(state["criteria"]),
        checks=[Check(**check) for check in state["checks"]],
        **{name: state[name] for name in _SETTINGS},
    )


def _graph_state(graph: PlainGraph) -> dict[str, Any]:
    def rows(table: Any) -> list[dict[str, Any]]:
        return [
            row | {"cause": _plain(row["cause"]), "effect": _plain(row["effect"])} for row in table.to_dict("records")
        ]

    return {"alpha": graph.alpha, "edges": rows(graph.edges), "conflicts": rows(graph.conflicts)}


def json_text(fit: PlainFit, alpha: float) -> str:
    findings = {
        "alpha": alpha,
        "model_p_value": fit.model_p_value,
        "instantaneous_graph": _graph_state(graph_of(fit, "instantaneous", alpha)),
        "summary_graph": _graph_state(graph_of(fit, "summary", alpha)),
    }
    return json.dumps(state_of(fit) | findings, indent=1, allow_nan=False, default=lambda array: array.tolist()) + "\n"
