"""A discovery as JSON, which R keeps too. docs/formats.md describes it."""

from typing import Any

import numpy as np

from ...analysis.findings import Curve, Findings, Pair, Sizes
from ...analysis.grade_words import DIRECTIONS_SHARE, GRADES
from ...basics.arrays import Floats, Ints
from ..effects import file as effects_file
from ..effects.result import Effects
from ..fit import file as fit_file
from ..fit.result import Fit
from ..stored import as_json, facts_of, facts_state, records
from .content import DiscoveryContent, ranked_edges

FORMAT = "ancestreg-discovery"
VERSION = 2
_LISTS = ("inputs", "targets", "links", "link_tests", "spreads", "switch_steps")
_MATRICES = {"tested": bool, "strengths": float, "control_grades": int}


def json_text(found: DiscoveryContent) -> str:
    findings = found.findings
    edges = [
        edge
        | {"reason_key": found.reason[pair], "sizes": _numbers(findings.sizes[pair])}
        | {"curve": _numbers((findings.curves or {}).get(pair))}
        for edge, pair in zip(records(found.edges), ranked_edges(found), strict=True)
    ]
    own: dict[str, Any] = {
        "call": found.call,
        "longest_delay": found.longest_delay,
        "longest_input_lag": found.longest_input_lag,
        "edges": edges,
        "adjusted_p_values": found.adjusted_p_values,
        "findings": {name: getattr(findings, name) for name in (*_LISTS, *_MATRICES)},
        "fit": fit_file.state_of(found.fit),
        "effects": effects_file.json_state(found.effects),
    }
    if findings.strengths is not None:
        own["findings"]["strengths"] = _finite(findings.strengths)
    return as_json(facts_state(found, FORMAT, VERSION) | own)


def _finite(values: Floats) -> Any:
    return np.where(np.isfinite(values), values, np.array(None))


def _numbers(record: Sizes | Curve | None) -> dict[str, Any] | None:
    if record is None:
        return None
    return {name: _finite(value) if isinstance(value, np.ndarray) else value for name, value in vars(record).items()}


def _arrays(state: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array(value, dtype=float) if isinstance(value, list) else value for name, value in state.items()}


def fields_of(state: dict[str, Any]) -> dict[str, Any]:
    facts, names = facts_of(state, VERSION), state["series"]
    fit, effects = Fit(**fit_file.fields_of(state["fit"])), Effects(**effects_file.fields_of(state["effects"]))
    shape, grades = (len(names), len(names)), {word: grade for grade, word in GRADES.items()}
    edges = {(names.index(edge["effect"]), names.index(edge["cause"])): edge for edge in state["edges"]}
    grade, delays, reason = np.zeros(shape, dtype=int), np.zeros(shape, dtype=int), np.full(shape, "", dtype=object)
    p_values = np.array(state["adjusted_p_values"], dtype=float) if "adjusted_p_values" in state else np.ones(shape)
    for pair, edge in edges.items():
        grade[pair], reason[pair] = grades[edge["evidence"]], edge["reason_key"]
        p_values[pair], delays[pair] = edge["p_value"], edge["lag"]
    is_old = state["format_version"] == 1
    return facts | {
        "fit": fit,
        "effects": effects,
        "grade": grade,
        "reason": reason,
        "adjusted_p_values": p_values,
        "findings": _findings_of_version_1(fit, effects, edges, delays) if is_old else _findings(state, edges, delays),
        "call": state["call"],
        "longest_delay": state.get("longest_delay", 0),
        "longest_input_lag": state.get("longest_input_lag", 0),
    }


def _findings(state: dict[str, Any], edges: dict[Pair, Any], delays: Ints) -> Findings:
    stored = state["findings"]
    fields = {name: stored[name] for name in _LISTS}
    fields["links"] = [tuple(link) for link in stored["links"]]
    if stored["tested"] is not None:
        fields |= {name: np.array(stored[name], dtype=kind) for name, kind in _MATRICES.items()}
        fields["curves"] = {pair: Curve(**_arrays(edge["curve"])) for pair, edge in edges.items() if edge["curve"]}
    sizes = {pair: Sizes(**_arrays(edge["sizes"])) for pair, edge in edges.items()}
    return Findings(delays=delays, sizes=sizes, **fields)


def _findings_of_version_1(fit: Fit, effects: Effects, edges: dict[Pair, Any], delays: Ints) -> Findings:
    """It took all sizes from the VAR, and left the links to be worked out from the fit."""
    assert effects.lasting_columns is not None
    inputs = effects.input_positions
    directed = fit.instantaneous_graph(DIRECTIONS_SHARE * effects.alpha).solution.reach
    links = []
    for first, second, correlation in sorted(fit.correlated, key=lambda link: -abs(link[2])):
        n_inputs = (first in inputs) + (second in inputs)
        if n_inputs == 2 or not (n_inputs or directed[first, second] or directed[second, first]):
            links.append((first, second, correlation))
    sizes = {pair: Sizes.of_the_var(effects.lasting_columns, pair, effects.alpha) for pair in edges}
    return Findings(inputs, delays, sizes, links)
