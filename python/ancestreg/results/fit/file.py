"""A fit as plain data: the JSON format, which is also what R keeps. docs/files.md describes it."""

from typing import Any

import numpy as np

from ...base.phrases import quoted
from ...errors import DataError
from ...svar.table import TESTS
from ..graph.result import Graph
from ..stored import as_json, facts_of, facts_state, plain_name, records
from .content import FitContent

FORMAT = "ancestreg-fit"
VERSION = 1


def state_of(fit: FitContent) -> dict[str, Any]:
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


def _graph_state(graph: Graph) -> dict[str, Any]:
    return {"alpha": graph.alpha, "edges": records(graph.edges), "conflicts": records(graph.conflicts)}


def json_text(fit: FitContent, alpha: float) -> str:
    findings = {
        "alpha": alpha,
        "model_p_value": fit.model_p_value,
        "instantaneous_graph": _graph_state(fit.instantaneous_graph(alpha)),
        "summary_graph": _graph_state(fit.summary_graph(alpha)),
    }
    return as_json(state_of(fit) | findings)
