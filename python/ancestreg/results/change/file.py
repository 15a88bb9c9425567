"""A change as JSON, which R keeps too. docs/files.md describes it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...data.times.calendar import offsets_of, zone_with
from ...outcome.forecast import TargetChange
from ...outcome.suspects import Course, Suspect
from ..stored import as_json, facts_of, facts_state, plain, plain_name, with_arrays
from .content import ChangeContent

FORMAT = "ancestreg-change"
VERSION = 1
_PLAIN = ("call", "alpha", "input_places", "control_places", "leads_with_sizes", "placebo_rows", "axis")
_RECORDS = ("changes", "ranking", "courses", "window_axis")


def json_text(change: ChangeContent) -> str:
    own = {name: plain(getattr(change, name)) for name in (*_PLAIN, *_RECORDS)}
    return as_json(facts_state(change, FORMAT, VERSION) | own | {"times": _times_state(change.times)})


def fields_of(state: dict[str, Any]) -> dict[str, Any]:
    facts = facts_of(state, VERSION)
    changes = [TargetChange(**with_arrays(one)) for one in state["changes"]]
    return (
        facts
        | {name: state[name] for name in _PLAIN}
        | {
            "changes": [replace(one, placebos=one.placebos.reshape(-1, 4)) for one in changes],
            "ranking": [Suspect(**one) for one in state["ranking"]],
            "courses": [Course(**with_arrays(one)) for one in state["courses"]],
            "window_axis": np.array(state["window_axis"], dtype=float),
            "times": _times_of(state["times"], np.array(state["window_axis"], dtype=float)),
        }
    )


def _times_state(times: Any) -> dict[str, Any]:
    """Dates are in UTC beside their zone, and durations are counts of their unit."""
    if times.dtype.kind == "M":
        values = np.datetime_as_string(times.to_numpy(f"datetime64[{times.unit}]"))
        return {"type": "date", "unit": times.unit, "zone": _zone_name(times), "values": values}
    if times.dtype.kind == "m":
        return {"type": "duration", "unit": times.unit, "values": times.asi8}
    is_number = times.dtype.kind in "fiu"
    return {"type": "label", "values": times.tolist() if is_number else [plain_name(time) for time in times]}


def _zone_name(times: pd.DatetimeIndex) -> str | None:
    """dateutil's zones are named by their files. "tzlocal()" would be another zone on another machine."""
    if times.tz is None:
        return None
    name = str(getattr(times.tz, "_filename", times.tz)).rpartition("zoneinfo/")[2]
    return zone_with(times, offsets_of(times), "UTC" if name.endswith(")") else name)


def _times_of(state: dict[str, Any], window_days: Floats) -> pd.Index:
    """Version 0.5.0 wrote any name for a zone. The window's days by the clock on the wall tell which one it was."""
    if state["type"] == "label":
        return pd.Index(state["values"])
    kind = "datetime64" if state["type"] == "date" else "timedelta64"
    times: Any = pd.Index(np.array(state["values"], dtype=f"{kind}[{state['unit']}]"))
    if not state.get("zone"):
        return pd.Index(times)
    times = times.tz_localize("UTC")
    window = times[: len(window_days)]
    offsets = 86_400 * window_days - window.as_unit("s").asi8
    return pd.Index(times.tz_convert(zone_with(window, offsets, state["zone"])))
