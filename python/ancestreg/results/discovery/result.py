"""The result of `discover`, and its JSON, which R keeps too."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...analysis.estimates import MOST_PROJECTED
from ...analysis.findings import NO_CONTROL, Contribution, Estimate, Findings, Pair, Response, Trace
from ...analysis.grades import DIRECTIONS_SHARE, GRADES, reason_text
from ...analysis.paths import contribution_paths
from ...analysis.records import DiscoveryRecord, EffectsRecord, FitRecord
from ...base.arguments import one_of
from ...base.files import text_or_file
from ...base.labels import long_table, name_index
from ...base.phrases import argument
from ...paper.graphs import Evidence, Solution
from ...svar.networks import Networks
from ...svar.responses import FittedModel
from .. import fit as fit_file
from ..drawing.layout import Sheet
from ..drawing.report import page, short_form
from ..effects import result as effects_file
from ..effects.result import Effects
from ..fit import Fit, link_table
from ..graph import Graph, GraphRecord
from ..stored import (
    FilePath,
    Result,
    as_json,
    csv_text,
    drawn,
    facts_of,
    facts_state,
    member,
    plain,
    records,
    with_arrays,
)
from . import text as discovery_text
from .content import (
    CONTRIBUTIONS,
    DRIVERS,
    SLOPES,
    differences_of,
    evidence_of,
    kept,
    ranked,
    ranked_edges,
    shown_pairs,
)
from .plots import contribution_panels, curve_panels, data_panels, discovery_layout, discovery_report, size_panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Discovery(Result[DiscoveryRecord]):
    """Which series cause which, how far each edge can be trusted, and how large it is.

    Of the data it holds only a few hundred points for each of its plots.
    """

    lags = member("lags", "The lag order.")
    horizon = member("horizon", "The time step at which `edges` gives the sizes.")
    alpha = member("alpha", "The chance of a false moderate or strong edge.")
    inputs = member("inputs", "The series that no other series causes.")
    targets = member("targets", "The series whose causes were asked for.")

    @cached_property
    def fit(self) -> Fit:
        """The tests of the VAR behind it."""
        return Fit(self._record.fit)

    @cached_property
    def effects(self) -> Effects:
        """The effects in that VAR."""
        return Effects(self._record.effects)

    def _pair_columns(self, pairs: Any) -> dict[str, Any]:
        effect, cause = np.asarray(pairs, dtype=int).reshape(-1, 2).T
        names = name_index(self.names, "")
        return {"cause": names[cause], "effect": names[effect]}

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each pair found, the best evidence first.

        `reason` says why the `evidence` is not higher. `lag` is the first lag at which the cause acts. `size`, `lower`,
        `upper` and `settled` are the move at the horizon, if the cause is held one unit higher. `clear_horizon` is the
        last horizon in `sizes` at which that move is significant, and `curved` tells whether the edge is in `curves`.
        """
        pairs = ranked_edges(self._record)
        sizes = [self._record.findings.estimates[pair] for pair in pairs]
        lower, size, upper = np.reshape([one.response.at(self.horizon) for one in sizes], (-1, 3)).T
        return pd.DataFrame(
            {
                **self._pair_columns(pairs),
                "evidence": pd.Series([GRADES[self._record.grade[pair]] for pair in pairs], dtype=str),
                "reason": pd.Series([reason_text(self._record.reason[pair]) for pair in pairs], dtype=str),
                "p_value": np.array([self._record.adjusted_p_values[pair] for pair in pairs]),
                "lag": np.array([one.delay for one in sizes], dtype=int),
                "size": size,
                "lower": lower,
                "upper": upper,
                "settled": np.array([one.settled for one in sizes], dtype=bool),
                "clear_horizon": np.array([one.clear_horizon for one in sizes], dtype=float),
                "curved": np.array([bool(one.ranges) for one in sizes], dtype=bool),
            }
        )

    @property
    def drivers(self) -> pd.DataFrame:
        """The answer to "how much": a row for each edge, and for each input and wanted outcome that have none.

        A curved edge has a row for each range from `start` to `end`. `first` is the response at the `delay`, and `size`
        that at the `horizon`, both to a lasting rise by 1. `time_constant` counts the steps from the delay until 63% of
        the size is reached. `is_final` tells whether no later change is seen.
        """
        rows = []
        for pair in shown_pairs(self._record):
            own = self._record.findings.estimates[pair]
            for part in own.parts:
                reaches_its_delay = own.delay < len(part.estimate)
                first_lower, first, first_upper = part.at(own.delay) if reaches_its_delay else (np.nan,) * 3
                lower, size, upper = part.at(own.horizon)
                where = (np.nan if part.group is None else part.group, part.start, part.end)
                at_first = (own.delay, first, first_lower, first_upper)
                later = (own.horizon, size, lower, upper, part.time_constant(own.delay, own.horizon), own.is_final)
                rows.append((pair, *where, evidence_of(self._record.grade[pair]), *at_first, *later))
        table = self._table(rows, DRIVERS)
        return table.assign(group=table["group"].infer_objects())

    @property
    def contributions(self) -> pd.DataFrame:
        """For each row of `drivers` that begins at an input: the `total` that it adds, against its `reference`.

        That is in the outcome's own units, also if it is logged, and `share` is its part of the outcome's sum.
        """
        found, rows = self._record, []
        kept(found.findings.fitted_data, "contributions", "0.5.0")
        for pair in (pair for pair in shown_pairs(found) if pair[1] in found.findings.inputs):
            parts, own = found.findings.estimates[pair].parts, found.findings.estimates[pair].contribution
            reference = float(discovery_text.own_units(found, pair[1], own.reference)) if own else np.nan
            for part, (lower, total, upper) in zip(
                parts, own.totals if own else np.full((len(parts), 3), np.nan), strict=True
            ):
                where = (np.nan if part.group is None else part.group, part.start, part.end)
                share = total / own.outcome_sum if own and own.outcome_sum else np.nan
                rows.append((pair, *where, reference, total, lower, upper, share))
        table = self._table(rows, CONTRIBUTIONS)
        return table.assign(group=table["group"].infer_objects())

    def contribution_paths(self, data: Any) -> pd.DataFrame:
        """`time`, `series`, `source`, `value`, for the data of this discovery.

        The sources are the inputs, the "baseline" and the "noise", and they add up to the datum.
        """
        fitted = kept(self._record.findings.fitted_data, "contributions", "0.5.0")
        if not self.inputs:
            raise ValueError(f"Only inputs have contributions. Run discover with {argument('inputs')}.")
        return contribution_paths(data, self._record, fitted)

    @property
    def differences(self) -> pd.DataFrame:
        """With `by`: Holm's adjusted `p_value` for each input's effect being the same in all groups.

        In a panel without inputs, it has that for each average slope, by its `lag`.
        """
        if networks := self._record.findings.networks:
            return long_table({"p_value": networks.p_differs}, self.names, "lag", 1)
        return self._table(list(differences_of(self._record).items()), {"p_value": float})

    @property
    def sizes(self) -> pd.DataFrame:
        """For each `horizon`, how far the effect has moved if the cause is held one unit higher.

        The edges come first, and then the other pairs of `drivers`.
        """
        pairs = list(dict.fromkeys([*ranked_edges(self._record), *shown_pairs(self._record)]))
        responses = [self._record.findings.estimates[pair].response for pair in pairs]
        lengths = np.array([len(one.estimate) for one in responses], dtype=int)
        columns = self._pair_columns(np.repeat(np.reshape(pairs, (-1, 2)), lengths, axis=0))
        columns["horizon"] = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        for name in ("estimate", "lower", "upper"):
            columns[name] = np.concatenate([np.zeros(0), *(getattr(one, name) for one in responses)])
        return pd.DataFrame(columns)

    @property
    def curves(self) -> pd.DataFrame:
        """For each curved edge and each range of its cause from `start` to `end`: the `slope` at that `horizon`."""
        kept(self._record.findings.tested, "curves")
        rows = []
        for pair in ranked_edges(self._record):
            own = self._record.findings.estimates[pair]
            for part in own.ranges:
                lower, slope, upper = part.at(own.horizon)
                rows.append((pair, part.start, part.end, own.horizon, slope, lower, upper))
        return self._table(rows, {"start": float, "end": float, "horizon": int} | dict.fromkeys(SLOPES, float))

    @property
    def pairs(self) -> pd.DataFrame:
        """Every pair that was tested, found or not, with its adjusted `p_value`, its `strength` and its `evidence`."""
        strengths = kept(self._record.findings.strengths, "pairs")
        pairs = ranked(self._record, kept(self._record.findings.tested, "pairs"))
        rows = [
            (pair, self._record.adjusted_p_values[pair], strengths[pair], evidence_of(self._record.grade[pair]))
            for pair in pairs
        ]
        return self._table(rows, {"p_value": float, "strength": float, "evidence": str})

    @property
    def controls(self) -> pd.DataFrame:
        """The known-false pairs, with the `evidence` that time order alone would have given each."""
        grades = kept(self._record.findings.control_grades, "controls")
        pairs = list(map(tuple, np.argwhere(grades != NO_CONTROL).tolist()))
        pairs.sort(key=lambda pair: -grades[pair])
        return self._table([(pair, evidence_of(grades[pair])) for pair in pairs], {"evidence": str})

    def _table(self, rows: list[Any], kinds: dict[str, type]) -> pd.DataFrame:
        """Each row begins with its pair."""
        columns = {
            name: pd.Series([row[place] for row in rows], dtype=kind)
            for place, (name, kind) in enumerate(kinds.items(), 1)
        }
        return pd.DataFrame(self._pair_columns([row[0] for row in rows]) | columns)

    @property
    def links(self) -> pd.DataFrame:
        """Pairs that move together within a time step, in no known direction, with their partial `correlation`.

        Its interval and its unadjusted `p_value` come from the jackknife, and in a panel are clustered by recording.
        They are missing in a discovery that version 0.3.0 stored.
        """
        table = link_table(self._record.findings.links, name_index(self.names, ""))
        tests = self._record.findings.link_tests or np.full((len(table), 3), np.nan)
        lower, upper, p_value = np.array(tests, dtype=float).T
        return table.assign(lower=lower, upper=upper, p_value=p_value)

    def graph(self, evidence: str = "moderate") -> Graph:
        """The edges with at least that evidence, and those that follow from them unless they are known to be false."""
        least = list(GRADES.values()).index(one_of(evidence, "evidence", list(GRADES.values()))) + 1
        chosen = self._record.grade >= least
        p_values = np.where(chosen, self._record.adjusted_p_values, 1)
        controls = self._record.findings.control_grades
        excluded = None if controls is None else controls != NO_CONTROL
        solution = Solution(
            Evidence(p_values, p_values, acyclic=False), self.alpha, chosen, self.alpha, excluded=excluded
        )
        targets = np.array(self._record.findings.targets or range(len(self.names)))
        return Graph(GraphRecord("summary", self.names, targets, solution, corrected=True))

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(discovery_text.discovery_lines(self._record))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """One graph, with causes above effects: the grade in the line, the size on it, and links without arrows.

        For a panel it is the network of the average lagged slopes, and with `by` that of each group.
        """
        return drawn(discovery_layout(self._record), ax=ax)

    def plot_sizes(self, kind: str = "lasting") -> "Figure":
        """A panel for each driver, with its response to a "lasting" rise, or to a "pulse" of one time step."""
        return drawn(Sheet(size_panels(self._record, kind)))

    def plot_curves(self) -> "Figure":
        """A panel for each curved edge, with the effect over the range of its cause and its partial residuals."""
        return drawn(Sheet(curve_panels(self._record)))

    def plot_data(self) -> "Figure":
        """Each wanted outcome over time, with what its inputs explain."""
        return drawn(Sheet(data_panels(self._record)))

    def plot_contributions(self, data: Any) -> "Figure":
        """The outcome over time, above each input's part. Of several outcomes, it has the first in `drivers`."""
        return drawn(Sheet(contribution_panels(self._record, self.contribution_paths(data))))

    def to_html(self, path: FilePath = None) -> str | None:
        """A report in one file, with no script and nothing to fetch. It is returned, or written to `path`."""
        return text_or_file(page(discovery_report(self._record)), path)

    def to_csv(self, path: FilePath = None) -> str | None:
        """`edges` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(csv_text(self.edges), path)

    def to_json(self, path: FilePath = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(json_text(self._record), path)

    def _repr_html_(self) -> str:
        return short_form(discovery_report(self._record), self.summary())


FORMAT = "ancestreg-discovery"
VERSION = 4
_LISTS = ("inputs", "targets", "links", "link_tests", "spreads", "switch_steps")
_MATRICES = {"tested": bool, "strengths": float, "control_grades": int}


def json_text(found: DiscoveryRecord) -> str:
    findings = found.findings
    edges = [
        edge | {"reason_key": found.reason[pair]}
        for edge, pair in zip(records(Discovery(found).edges), ranked_edges(found), strict=True)
    ]
    own: dict[str, Any] = {
        "call": found.call,
        "longest_delay": found.longest_delay,
        "longest_input_lag": found.longest_input_lag,
        "edges": edges,
        "estimates": [{"pair": pair} | plain(own) for pair, own in findings.estimates.items()],
        "by": findings.by,
        "fitted_data": findings.fitted_data,
        "networks": plain(findings.networks),
        "traces": plain(findings.traces),
        "adjusted_p_values": found.adjusted_p_values,
        "findings": {name: plain(getattr(findings, name)) for name in (*_LISTS, *_MATRICES)},
        "fit": fit_file.state_of(found.fit),
        "effects": _effects_state(found.effects),
    }
    return as_json(facts_state(found, FORMAT, VERSION) | own)


def _effects_state(effects: EffectsRecord) -> dict[str, Any]:
    if isinstance(effects.model, FittedModel) and len(effects.names) > MOST_PROJECTED:
        return effects_file.model_state(effects, effects.model)
    return effects_file.json_state(effects)


def discovery_of(state: dict[str, Any]) -> DiscoveryRecord:
    facts, names = facts_of(state, VERSION), state["series"]
    fit, effects = fit_file.fit_of(state["fit"]), effects_file.effects_of(state["effects"])
    # Version 3 forgot that the column of the groups is no series.
    if state["format_version"] == 3 and state["by"] and effects.data_roles:
        effects = replace(effects, data_roles=effects.data_roles | {"has_other_columns": True})
    shape, grades = (len(names), len(names)), {word: grade for grade, word in GRADES.items()}
    edges = {(names.index(edge["effect"]), names.index(edge["cause"])): edge for edge in state["edges"]}
    grade, reason = np.zeros(shape, dtype=int), np.full(shape, "", dtype=object)
    p_values = np.array(state["adjusted_p_values"], dtype=float) if "adjusted_p_values" in state else np.ones(shape)
    for pair, edge in edges.items():
        grade[pair], reason[pair] = grades[edge["evidence"]], edge["reason_key"]
        p_values[pair] = edge["p_value"]
    is_old = state["format_version"] == 1
    return DiscoveryRecord(
        fit=fit,
        effects=effects,
        horizon=effects.horizon,
        alpha=effects.alpha,
        grade=grade,
        reason=reason,
        adjusted_p_values=p_values,
        findings=_findings_of_version_1(fit, effects, edges) if is_old else _findings(state, edges, effects.horizon),
        call=state["call"],
        longest_delay=state.get("longest_delay", 0),
        longest_input_lag=state.get("longest_input_lag", 0),
        **facts,
    )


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
    if networks := state.get("networks"):
        fields["networks"] = Networks(**with_arrays(networks | {"labels": None}) | {"labels": networks["labels"]})
    return Findings(estimates=estimates, traces=traces, by=state["by"], fitted_data=state.get("fitted_data"), **fields)


def _estimate(stored: dict[str, Any]) -> Estimate:
    parts: dict[str, Any] = {
        name: [Response(**with_arrays(part)) for part in stored[name]] for name in ("ranges", "groups")
    }
    if stored.get("contribution"):
        parts["contribution"] = Contribution(**with_arrays(stored["contribution"]))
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


def _findings_of_version_1(fit: FitRecord, effects: EffectsRecord, edges: dict[Pair, Any]) -> Findings:
    """It took all sizes from the VAR, and left the links to be worked out from the fit."""
    assert effects.lasting_columns is not None
    inputs = effects.input_positions
    directed = fit_file.graph_of(fit, "instantaneous", DIRECTIONS_SHARE * effects.alpha).solution.reach
    links = []
    for first, second, correlation in sorted(fit.correlated, key=lambda link: -abs(link[2])):
        n_inputs = (first in inputs) + (second in inputs)
        if n_inputs == 2 or not (n_inputs or directed[first, second] or directed[second, first]):
            links.append((first, second, correlation))
    estimates = {
        pair: Estimate.of_the_var(effects.lasting_columns, pair, edge["lag"], effects.horizon)
        for pair, edge in edges.items()
    }
    return Findings(inputs, estimates, links)
