"""A fit as plain data: the JSON format, which is also what R keeps. docs/formats.md describes it."""

import json
import os
from collections.abc import Hashable
from dataclasses import asdict
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import DataError
from ..version import __version__
from .checks import Check
from .fit import Fit
from .graph import Graph

FORMAT = "ancestreg-fit"
VERSION = 1
_SETTINGS = ("test", "f", "intercept", "trend", "seasons", "criterion", "n_rows", "n_obs", "notes")


def _plain(name: Hashable) -> int | str:
    return int(name) if isinstance(name, Integral) else str(name)


def state_of(fit: Fit) -> dict[str, Any]:
    """Everything that `fit_of` needs. The matrices are target × (lag, cause)."""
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


def fit_of(state: dict[str, Any]) -> Fit:
    if state["format_version"] > VERSION:
        raise DataError(f"This fit has the format version {state['format_version']:.0f}. Update ancestreg to open it.")
    names, targets = state["series"], state["targets"]
    z, p = (
        np.array(state[key]).reshape(len(targets), -1, len(names)).transpose(1, 0, 2)
        for key in ("z_values", "p_values")
    )
    return Fit(
        names=names,
        target_positions=np.array([names.index(target) for target in targets]),
        z=z.astype(float),
        p=p.astype(float),
        covariates=state["covariates"],
        criteria=None if state["criteria"] is None else np.array(state["criteria"]),
        checks=[Check(**check) for check in state["checks"]],
        **{name: state[name] for name in _SETTINGS},
    )


def _graph_state(graph: Graph) -> dict[str, Any]:
    def rows(table: Any) -> list[dict[str, Any]]:
        return [
            row | {"cause": _plain(row["cause"]), "effect": _plain(row["effect"])} for row in table.to_dict("records")
        ]

    return {"alpha": graph.alpha, "edges": rows(graph.edges), "conflicts": rows(graph.conflicts)}


def json_text(fit: Fit, alpha: float) -> str:
    findings = {
        "alpha": alpha,
        "model_p_value": fit.model_p_value,
        "instantaneous_graph": _graph_state(fit.instantaneous_graph(alpha)),
        "summary_graph": _graph_state(fit.summary_graph(alpha)),
    }
    return json.dumps(state_of(fit) | findings, indent=1, allow_nan=False, default=lambda array: array.tolist()) + "\n"


def read_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `to_json` or `ancestreg fit --format json` wrote, with this or any earlier release."""
    try:
        state = json.loads(Path(path).expanduser().read_bytes())
        if state["format"] == FORMAT:
            return fit_of(state)
    except DataError:
        raise
    except (ValueError, KeyError, TypeError):
        pass
    raise DataError(f"{path} is not a whole fit of ancestreg. It must be a file that to_json wrote.")
