"""What R can ask for. Arguments and results are plain data, so that R's objects survive `saveRDS`."""

import json
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .. import datasets
from ..analysis.grades import GRADES
from ..ancestor_regression import ancestor_regression as regress
from ..base.arguments import position_of
from ..base.labels import lag_table
from ..causal_effects import causal_effects as estimate
from ..data.reading import reader
from ..discover import discover as find
from ..paper.graphs import closure as close
from ..results import change as change_file
from ..results import fit as fit_file
from ..results.change import Change, change_panels
from ..results.discovery import plots as panels
from ..results.discovery import result as discovery_file
from ..results.discovery.plots import discovery_layout
from ..results.discovery.result import Discovery
from ..results.effects import result as effects_file
from ..results.effects.content import shown_series, significant_slopes
from ..results.effects.plots import effects_layout, stacked_history
from ..results.effects.result import Effects
from ..results.fit import Fit
from ..results.graph import Graph, direct_layout, tests_of
from ..results.read_fit import read_fit as open_fit
from ..studies import figures as tables
from ..studies import study as studying
from ..studies.result import Study
from ..svar import simulation as paper
from ..svar.simulation import SVAR
from ..svar.table import TESTS
from ..what_changed import what_changed as compare

State = dict[str, Any]
Result = TypeVar("Result", Fit, Effects, Discovery, Change)


def _graph_state(graph: Graph) -> State:
    names, solution = graph.names, graph.solution
    evidence, rows = solution.evidence, graph.target_positions
    return {
        "kind": graph.kind,
        "series": names,
        "targets": [names[i] for i in rows],
        "adjacency": solution.reach[rows],
        "p_values": evidence.p_values[rows],
        "adjusted_p_values": evidence.adjusted[rows],
        "edges": graph.edges,
        "conflicts": graph.conflicts,
        "alpha": graph.alpha,
        "requested_alpha": graph.requested_alpha,
        "tested": graph.tested,
        "text": repr(graph),
        "dot": graph.to_dot(),
    } | ({} if graph.sizes is None else {"layout": direct_layout(graph)})


def _with_text_names(result: Result) -> Result:
    """R's names are text, also those of a result that Python has stored."""
    texts: dict[str, Any] = {role: list(map(str, getattr(result, role))) for role in ("names", "covariates", "log")}
    return replace(result, **texts)


def _shown(result: Fit | Effects | Discovery | Change) -> State:
    selection = result.lag_selection
    return {
        "lag_selection": None if selection is None else selection.reset_index(),
        "adjustments": result.adjustments,
        "diagnostics": result.diagnostics,
        "text": result.summary(),
    }


def _fit_state(fit: Fit) -> State:
    fit = _with_text_names(fit)
    graphs = {"instantaneous": _graph_state(fit.instantaneous_graph()), "summary": _graph_state(fit.summary_graph())}
    found = {"screened": TESTS[fit.test].screened, "model_p_value": fit.model_p_value, "links": fit.links}
    return fit_file.state_of(fit) | found | _shown(fit) | {"graphs": graphs}


def _effects_state(effects: Effects) -> State:
    effects = _with_text_names(effects)
    causes, targets = ([effects.names[i] for i in side] for side in shown_series(effects))
    drawn = {"graph": _graph_state(effects.direct_graph()), "shown": {"causes": causes, "effects": targets}}
    return (
        effects_file.state_of(effects)
        | _shown(effects)
        | drawn
        | {"layout": effects_layout(effects), "shares": effects.shares, "conditional_on": effects.conditional_on}
        | _panel_tables(effects)
    )


def _panel_tables(effects: Effects) -> State:
    slopes = effects.panel_slopes
    if slopes is None:
        return {}
    tables = {
        "average_slopes": effects.average_slopes,
        "clear_slopes": significant_slopes(slopes, effects.names, effects.alpha),
    }
    return tables if slopes.why_no_spread else tables | {"spread": effects.spread, "by_recording": effects.by_recording}


def _discovery_state(found: Discovery) -> State:
    """R keeps the JSON too, from which the core makes the report."""
    found = replace(_with_text_names(found), fit=_with_text_names(found.fit), effects=_with_text_names(found.effects))
    members: tuple[str, ...] = (
        "edges",
        "links",
        "lags",
        "horizon",
        "alpha",
        "inputs",
        "n_obs",
        "n_rows",
        "notes",
        "panel",
        "call",
        "log",
        "targets",
        "sizes",
    )
    if found.findings.tested is not None:
        members += ("curves", "pairs", "controls")
    return {
        "format": discovery_file.FORMAT,
        "format_version": discovery_file.VERSION,
        "series": found.names,
        **{name: getattr(found, name) for name in members},
        **_shown(found),
        "fit": _fit_state(found.fit),
        "effects": _effects_state(found.effects),
        "graphs": {evidence: _graph_state(found.graph(evidence)) for evidence in GRADES.values()},
        "layout": discovery_layout(found),
        "json": found.to_json(),
        "drivers": found.drivers,
        "differences": found.differences,
    }


def discover(**arguments: Any) -> State:
    return _discovery_state(find(**arguments))


def discovery_method(text: str, method: str, **arguments: Any) -> Any:
    return getattr(Discovery(**discovery_file.fields_of(json.loads(text))), method)(**arguments)


def discovery_member(text: str, name: str) -> Any:
    return getattr(Discovery(**discovery_file.fields_of(json.loads(text))), name)


def discovery_panels(text: str, which: str, **arguments: Any) -> list[State]:
    found = Discovery(**discovery_file.fields_of(json.loads(text)))
    return [asdict(panel) for panel in getattr(panels, which)(found, **arguments)]


def _change_state(change: Change) -> State:
    """R keeps the JSON too, from which the core makes the report and the plot."""
    change = _with_text_names(change)
    members = ("sizes", "path", "explained", "suspects", "placebos", "targets", "inputs", "controls", "log", "notes")
    return {
        "format": change_file.FORMAT,
        "format_version": change_file.VERSION,
        "series": change.names,
        **{name: getattr(change, name) for name in (*members, "alpha", "n_obs", "n_rows", "call")},
        **{name: pd.DataFrame({"time": getattr(change, name)}) for name in ("window", "normal")},
        **_shown(change),
        "json": change.to_json(),
    }


def what_changed(**arguments: Any) -> State:
    # R has no single date, only a vector of one.
    for name in ("start", "end"):
        if isinstance(arguments[name], pd.Index | pd.Series | np.ndarray | list) and len(arguments[name]) == 1:
            arguments[name] = next(iter(arguments[name]))
    return _change_state(compare(**arguments))


def change_method(text: str, method: str, **arguments: Any) -> Any:
    change = Change(**change_file.fields_of(json.loads(text)))
    return (
        [asdict(panel) for panel in change_panels(change)] if method == "plot" else getattr(change, method)(**arguments)
    )


def structural_shocks(state: State, data: Any) -> pd.DataFrame:
    shocks = Effects(**effects_file.fields_of(state)).structural_shocks(data)
    keys = [f"{name}_index" if name in shocks.columns else name for name in shocks.index.names]
    return shocks.reset_index(names=keys)


def history_stack(state: State, data: Any, series: str) -> State:
    effects = Effects(**effects_file.fields_of(state))
    name = effects.names[position_of(series, effects.names, "series")]
    times, parts, labels = stacked_history(effects.history(data), name, effects.names)
    return {"times": times.to_frame(), "parts": parts, "labels": labels}


def causal_effects(**arguments: Any) -> State:
    return _effects_state(estimate(**arguments))


def effects_method(state: State, method: str, **arguments: Any) -> Any:
    result = getattr(Effects(**effects_file.fields_of(state)), method)(**arguments)
    return (
        _graph_state(result)
        if isinstance(result, Graph)
        else _svar_state(result)
        if isinstance(result, SVAR)
        else result
    )


def ancestor_regression(f: Any, **arguments: Any) -> State:
    transform = (lambda values: f(bytearray(values.tobytes()))) if callable(f) else f
    return _fit_state(regress(f=transform, **arguments))


def read_fit(path: str) -> State:
    result = open_fit(path)
    if isinstance(result, Change):
        return _change_state(result)
    if isinstance(result, Discovery):
        return _discovery_state(result)
    return _fit_state(result) if isinstance(result, Fit) else _effects_state(result)


def fit_method(state: State, method: str, **arguments: Any) -> Any:
    return getattr(Fit(**fit_file.fields_of(state)), method)(**arguments)


def graph(
    kind: str, p_values: np.ndarray, series: list[str], targets: list[str], screened: bool | str, **options: Any
) -> State:
    table = lag_table(p_values.reshape(len(targets), -1, len(series)).transpose(1, 0, 2), targets, series)
    table.attrs["screened"] = screened
    return _graph_state(tests_of(table).graph(kind, **options))


def closure(edges: np.ndarray) -> np.ndarray:
    return close(edges != 0)


def dataset(name: str, **arguments: Any) -> pd.DataFrame:
    return getattr(datasets, name)(**arguments)


def read_series(**arguments: Any) -> State:
    frame = reader.read_series(**arguments, quiet=True)
    time = [f"{name}_index" if name in frame.columns else name for name in frame.index.names if name is not None]
    return {
        "table": frame.reset_index(names=time) if time else frame,
        "time": time or None,
        "notes": frame.attrs["notes"],
        "left_out": frame.attrs["left_out"],
    }


def _svar_state(model: SVAR) -> State:
    return {
        "coefficients": model.coefficients,
        "names": model.names,
        "shock_sizes": model.shock_sizes,
        "lags": model.lags,
        "text": repr(model),
    }


def _noise(noise: Any) -> Any:
    """An R function draws from R's generator, which is seeded from the run's own stream."""
    return (lambda rng, n, d: noise(int(rng.integers(2**31 - 1)), n, d)) if callable(noise) else noise


def svar(**arguments: Any) -> State:
    return _svar_state(SVAR(**arguments))


def svar_method(model: State, method: str, **arguments: Any) -> Any:
    if method == "simulate":
        return SVAR(**model).simulate(noise=_noise(arguments.pop("noise")), **arguments)
    table = getattr(SVAR(**model), method)(**arguments)
    return table if method == "responses" else table.to_numpy()


def random_svar(**arguments: Any) -> State:
    return _svar_state(paper.random_svar(**arguments))


def paper_models() -> list[State]:
    return [_svar_state(model) for model in paper.paper_models()]


def study(models: State | list[State], noise: Any, **arguments: Any) -> State:
    if callable(noise):
        if arguments["executor"] is not None or arguments["n_jobs"] not in (None, 1):
            raise ValueError(
                "A noise function written in R can only run in this R process. Leave out n_jobs and executor."
            )
        arguments["n_jobs"] = 1
    chosen = SVAR(**models) if isinstance(models, dict) else [SVAR(**model) for model in models]
    result = studying.study(chosen, noise=_noise(noise), **arguments)
    return {"table": result.table(), "text": repr(result), "records": json.dumps(result.records)}


def study_method(records: str, method: str, **arguments: Any) -> Any:
    return getattr(Study(json.loads(records)), method)(**arguments)


def figure_data(**arguments: Any) -> pd.DataFrame:
    return tables.figure_data(**arguments)


def figure_words(name: str, data: pd.DataFrame) -> list[str]:
    return list(tables.figure_words(name, data))
