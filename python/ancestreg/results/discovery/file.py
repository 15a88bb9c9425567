"""A discovery as JSON, which R keeps too. docs/formats.md describes it."""

from typing import Any

import numpy as np

from ...analysis.grade_words import GRADES
from ..effects import file as effects_file
from ..effects.result import Effects
from ..fit import file as fit_file
from ..fit.result import Fit
from ..stored import as_json, facts_of, facts_state, records
from .content import DiscoveryContent, ranked_edges

FORMAT = "ancestreg-discovery"
VERSION = 2


def json_text(found: DiscoveryContent) -> str:
    keys = [found.reason[effect, cause] for effect, cause, _ in ranked_edges(found)]
    own = {
        "call": found.call,
        "longest_delay": found.longest_delay,
        "edges": [edge | {"reason_key": key} for edge, key in zip(records(found.edges), keys, strict=True)],
        "fit": fit_file.state_of(found.fit),
        "effects": effects_file.json_state(found.effects),
    }
    return as_json(facts_state(found, FORMAT, VERSION) | own)


def fields_of(state: dict[str, Any]) -> dict[str, Any]:
    facts, names = facts_of(state, VERSION), state["series"]
    shape, grades = (len(names), len(names)), {word: grade for grade, word in GRADES.items()}
    grade, reason, p_values = np.zeros(shape, dtype=int), np.full(shape, "", dtype=object), np.ones(shape)
    for edge in state["edges"]:
        pair = names.index(edge["effect"]), names.index(edge["cause"])
        grade[pair], reason[pair], p_values[pair] = grades[edge["evidence"]], edge["reason_key"], edge["p_value"]
    return facts | {
        "fit": Fit(**fit_file.fields_of(state["fit"])),
        "effects": Effects(**effects_file.fields_of(state["effects"])),
        "grade": grade,
        "reason": reason,
        "adjusted_p_values": p_values,
        "call": state["call"],
        "longest_delay": state.get("longest_delay", 0),
    }
