"""What all stored results share. docs/formats.md describes the formats."""

import json
from collections.abc import Hashable
from dataclasses import asdict
from numbers import Integral
from typing import Any

import numpy as np

from ..checks.check import Check
from ..errors import DataError
from ..version import __version__
from .facts import Facts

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


def records(table: Any) -> list[dict[str, Any]]:
    return [row | {side: plain_name(row[side]) for side in ("cause", "effect")} for row in table.to_dict("records")]
