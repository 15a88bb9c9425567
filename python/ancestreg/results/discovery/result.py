"""The result of `discover`.

A discovery as JSON, which R keeps too. docs/files.md describes it.
"""

import os
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.estimates import MOST_PROJECTED
from ...analysis.findings import Estimate, Findings, Pair, Response, Trace
from ...analysis.grades import DIRECTIONS_SHARE, GRADES
from ...base.files import text_or_file
from ...svar.responses import FittedModel
from .. import fit as fit_file
from ..drawing.report import page, short_form
from ..effects import result as effects_file
from ..effects.result import Effects
from ..fit import Fit
from ..stored import as_json, csv_text, facts_of, facts_state, plain, records, with_arrays
from . import text as discovery_text
from .content import DiscoveryContent, ranked_edges
from .plots import curve_panels, data_panels, discovery_layout, discovery_report, size_panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Discovery(DiscoveryContent):
    """Which series cause which, how far each edge can be trusted, and how large it is.

    Of the data it holds only a few hundred points for each of its plots.

    Attributes
    ----------
    fit, effects
        The `Fit` and the `Effects` behind it.
    names, n_obs, notes
        As on a `Fit`.
    """

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(discovery_text.discovery_lines(self))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """One graph, with causes above effects: the grade in the line, the size on it, and links without arrows.

        For a panel it is the network of the average lagged slopes.
        """
        from ..drawing.plots import plot_layout

        return plot_layout(discovery_layout(self), self.names, ax)

    def plot_sizes(self, kind: str = "lasting") -> "Figure":
        """A panel for each driver, with its response to a "lasting" rise, or to a "pulse" of one time step."""
        from ..drawing.plots import plot_panels

        return plot_panels(size_panels(self, kind))

    def plot_curves(self) -> "Figure":
        """A panel for each curved edge, with the effect over the range of its cause and its partial residuals."""
        from ..drawing.plots import plot_panels

        return plot_panels(curve_panels(self))

    def plot_data(self) -> "Figure":
        """Each wanted outcome over time, with what its inputs explain."""
        from ..drawing.plots import plot_panels

        return plot_panels(data_panels(self))

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """A report in one file, with no script and nothing to fetch. It is returned, or written to `path`."""
        return text_or_file(page(discovery_report(self)), path)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`edges` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(csv_text(self.edges), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(json_text(self), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return short_form(discovery_report(self), self.summary())


FORMAT = "ancestreg-discovery"
VERSION = 4
MOST_IN_TABLES = MOST_PROJECTED  # series; the tables of more would take over 5 MB
_LISTS = ("inputs", "targets", "links", "link_tests", "spreads", "switch_steps")
_MATRICES = {"tested": bool, "strengths": float, "control_grades": int}


def json_text(found: DiscoveryContent) -> str:
    findings = found.findings
    edges = [
        edge | {"reason_key": found.reason[pair]}
        for edge, pair in zip(records(found.edges), ranked_edges(found), strict=True)
    ]
    own: dict[str, Any] = {
        "call": found.call,
        "longest_delay": found.longest_delay,
        "longest_input_lag": found.longest_input_lag,
        "edges": edges,
        "estimates": [{"pair": pair} | plain(own) for pair, own in findings.estimates.items()],
        "by": findings.by,
        "traces": plain(findings.traces),
        "adjusted_p_values": found.adjusted_p_values,
        "findings": {name: plain(getattr(findings, name)) for name in (*_LISTS, *_MATRICES)},
        "fit": fit_file.state_of(found.fit),
        "effects": _effects_state(found.effects),
    }
    return as_json(facts_state(found, FORMAT, VERSION) | own)


def _effects_state(effects: Effects) -> dict[str, Any]:
    if isinstance(effects.model, FittedModel) and len(effects.names) > MOST_IN_TABLES:
        return effects_file.model_state(effects, effects.model)
    return effects_file.json_state(effects)


def fields_of(state: dict[str, Any]) -> dict[str, Any]:
    facts, names = facts_of(state, VERSION), state["series"]
    fit, effects = Fit(**fit_file.fields_of(state["fit"])), Effects(**effects_file.fields_of(state["effects"]))
    if (
        state["format_version"] == 3 and state["by"] and effects.data_roles
    ):  # version 3 forgot that the column of the groups is no series
        effects = replace(effects, data_roles=effects.data_roles | {"has_other_columns": True})
    shape, grades = (len(names), len(names)), {word: grade for grade, word in GRADES.items()}
    edges = {(names.index(edge["effect"]), names.index(edge["cause"])): edge for edge in state["edges"]}
    grade, reason = np.zeros(shape, dtype=int), np.full(shape, "", dtype=object)
    p_values = np.array(state["adjusted_p_values"], dtype=float) if "adjusted_p_values" in state else np.ones(shape)
    for pair, edge in edges.items():
        grade[pair], reason[pair] = grades[edge["evidence"]], edge["reason_key"]
        p_values[pair] = edge["p_value"]
    is_old = state["format_version"] == 1
    return facts | {
        "fit": fit,
        "effects": effects,
        "horizon": effects.horizon,
        "alpha": effects.alpha,
        "grade": grade,
        "reason": reason,
        "adjusted_p_values": p_values,
        "findings": _findings_of_version_1(fit, effects, edges) if is_old else _findings(state, edges, effects.horizon),
        "call": state["call"],
        "longest_delay": state.get("longest_delay", 0),
        "longest_input_lag": state.get("longest_input_lag", 0),
    }


def _findings(state: dict[str, Any], edges: dict[Pair, Any], horizon: int) -> Findings:
    stored = state["findings"]
    fields = {name: stored[name] for name in _LISTS}
    fields["links"] = [tuple(link) for link in stored["links"]]
    if stored["tested"] is not None:
        fields |= {name: np.array(stored[name], dtype=kind) for name, kind in _MATRICES.items()}
    if state["format_version"] == 2:
        return Findings(
            estimates={pair: _estimate_of_version_2(edge, horizon) for pair, edge in edges.items()}, **fields
        )
    estimates = {tuple(own["pair"]): _estimate(own) for own in state["estimates"]}
    traces = state["traces"] and [Trace(**with_arrays(trace)) for trace in state["traces"]]
    return Findings(estimates=estimates, traces=traces, by=state["by"], **fields)


def _estimate(stored: dict[str, Any]) -> Estimate:
    parts: dict[str, Any] = {
        name: [Response(**with_arrays(part)) for part in stored[name]] for name in ("ranges", "groups")
    }
    others = with_arrays({name: value for name, value in stored.items() if name not in ("pair", "response", *parts)})
    return Estimate(**others, **parts, response=Response(**with_arrays(stored["response"])))


def _estimate_of_version_2(edge: dict[str, Any], horizon: int) -> Estimate:
    """It gave a size at its last significant horizon, and kept a curve's slopes at one horizon only."""
    sizes, ranges = with_arrays(edge["sizes"]), []
    response = Response(sizes["lower"], sizes["estimate"], sizes["upper"])
    horizon = horizon if sizes["clear_horizon"] is None else sizes["clear_horizon"]
    if curve := edge["curve"]:
        horizon = curve["horizon"]
        for place, ends in enumerate(pairwise(curve["bounds"])):
            slopes = np.full((3, horizon + 1), np.nan)
            slopes[:, horizon] = [curve[name][place] for name in ("lower", "slope", "upper")]
            ranges.append(Response(slopes[0], slopes[1], slopes[2], *ends))
    return Estimate(edge["lag"], horizon, False, response, sizes["clear_horizon"], sizes["settled"], ranges)


def _findings_of_version_1(fit: Fit, effects: Effects, edges: dict[Pair, Any]) -> Findings:
    """It took all sizes from the VAR, and left the links to be worked out from the fit."""
    assert effects.lasting_columns is not None
    inputs = effects.input_positions
    directed = fit.instantaneous_graph(DIRECTIONS_SHARE * effects.alpha).solution.reach
    links = []
    for first, second, correlation in sorted(fit.correlated, key=lambda link: -abs(link[2])):
        n_inputs = (first in inputs) + (second in inputs)
        if n_inputs == 2 or not (n_inputs or directed[first, second] or directed[second, first]):
            links.append((first, second, correlation))
    estimates = {
        pair: Estimate.of_the_var(effects.lasting_columns, pair, edge["lag"], effects.horizon, effects.alpha)
        for pair, edge in edges.items()
    }
    return Findings(inputs, estimates, links)
