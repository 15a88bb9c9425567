"""What R can ask for. Arguments and results are plain data, so that R's objects survive `saveRDS`."""

import json
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import datasets
from ..analysis.grades import GRADES
from ..analysis.records import ChangeRecord, DiscoveryRecord, EffectsRecord, FitRecord
from ..ancestor_regression import ancestor_regression as regress
from ..base.labels import lag_table
from ..causal_effects import causal_effects as estimate
from ..data.reading import reader
from ..discover import discover as find
from ..paper.graphs import closure as close
from ..results import change as change_file
from ..results import fit as fit_file
from ..results.change import Change, change_panels
from ..results.discovery import result as discovery_file
from ..results.discovery.plots import contribution_panels, curve_panels, data_panels, discovery_layout, size_panels
from ..results.discovery.result import Discovery
from ..results.drawing.layout import Sheet
from ..results.effects import result as effects_file
from ..results.effects.content import significant_slopes
from ..results.effects.plots import effects_layout, history_sheet, response_sheet, share_sheet
from ..results.effects.result import Effects
from ..results.fit import Fit
from ..results.graph import Graph, direct_layout, tests_of
from ..results.read_fit import READERS
from ..results.read_fit import read_fit as open_fit
from ..results.stored import Record, Result
from ..studies import figures as tables
from ..studies import study as studying
from ..studies.result import Study
from ..svar import simulation as paper
from ..svar.simulation import SVAR
from ..svar.table import TESTS
from ..what_changed import what_changed as compare

State = dict[str, Any]
# What each plot of panels draws.
SHEETS: dict[tuple[type, str], Callable[..., Sheet]] = {
    (Discovery, "plot_sizes"): lambda found, kind: Sheet(size_panels(found._record, kind)),
    (Discovery, "plot_curves"): lambda found: Sheet(curve_panels(found._record)),
    (Discovery, "plot_data"): lambda found: Sheet(data_panels(found._record)),
    (Discovery, "plot_contributions"): lambda found, data: Sheet(
        contribution_panels(found._record, found.contribution_paths(data))
    ),
    (Change, "plot"): lambda change: Sheet(change_panels(change._record)),
    (Effects, "plot_responses"): lambda effects, **own: response_sheet(effects._record, **own),
    (Effects, "plot_variance_shares"): lambda effects: share_sheet(effects._record),
    (Effects, "plot_history"): lambda one, data, series: history_sheet(one._record, one.history(data), series),
}


def _graph_state(graph: Graph) -> State:
    record, names = graph._record, graph.names
    solution, evidence, rows = record.solution, record.solution.evidence, record.target_positions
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
        "tested": record.tested,
        "text": repr(graph),
        "dot": graph.to_dot(),
    } | ({} if record.sizes is None else {"layout": direct_layout(record)})


def _with_text_names(record: Record) -> Record:
    """R's names are text, also those of a result that Python has stored."""
    texts: dict[str, Any] = {role: list(map(str, getattr(record, role))) for role in ("names", "covariates", "log")}
    return replace(record, **texts)


def _shown(result: Result[Any], members: str) -> State:
    """What all results have, and the other `members` of this one."""
    selection = result.lag_selection
    shown = {name: getattr(result, name) for name in ("adjustments", "diagnostics", *members.split())}
    return shown | {"lag_selection": None if selection is None else selection.reset_index(), "text": result.summary()}


def _fit_state(record: FitRecord) -> State:
    fit = Fit(record := _with_text_names(record))
    graphs = {"instantaneous": _graph_state(fit.instantaneous_graph()), "summary": _graph_state(fit.summary_graph())}
    own = {"screened": TESTS[fit.test].screened, "graphs": graphs}
    return fit_file.state_of(record) | _shown(fit, "model_p_value links") | own


def _effects_state(record: EffectsRecord) -> State:
    effects = Effects(record := _with_text_names(record))
    own = {"graph": _graph_state(effects.direct_graph()), "layout": effects_layout(record)}
    members = "conditional_on"
    if slopes := record.panel_slopes:
        own["clear_slopes"] = significant_slopes(slopes, effects.names, effects.alpha)
        members += " average_slopes" if slopes.why_no_spread else " average_slopes spread by_recording"
    return effects_file.state_of(record) | _shown(effects, members) | own


def _whole_state(result: Discovery | Change, stored: Any, members: str) -> State:
    """R keeps the JSON too, from which the core makes the report and the plots."""
    own = {"format": stored.FORMAT, "format_version": stored.VERSION, "series": result.names, "json": result.to_json()}
    return (
        own
        | _shown(result, f"{members} sizes targets inputs alpha n_obs n_rows notes log covariates panel")
        | {"call": result._record.call}
    )


def _discovery_state(record: DiscoveryRecord) -> State:
    parts = {"fit": _with_text_names(record.fit), "effects": _with_text_names(record.effects)}
    found = Discovery(record := replace(_with_text_names(record), **parts))  # type: ignore[arg-type]
    members = "edges links lags horizon drivers differences"
    members += " curves pairs controls" * (record.findings.tested is not None)
    members += " contributions" * (record.findings.fitted_data is not None)
    return _whole_state(found, discovery_file, members) | {
        "fit": _fit_state(record.fit),
        "effects": _effects_state(record.effects),
        "graphs": {evidence: _graph_state(found.graph(evidence)) for evidence in GRADES.values()},
        "layout": discovery_layout(record),
    }


def _change_state(record: ChangeRecord) -> State:
    change = Change(_with_text_names(record))
    times = {name: pd.DataFrame({"time": getattr(change, name)}) for name in ("window", "normal")}
    return _whole_state(change, change_file, "path explained suspects placebos controls") | times


def _state_of(value: Any) -> Any:
    """Of anything that a function or a method returns."""
    of_records = {Fit: _fit_state, Effects: _effects_state, Discovery: _discovery_state, Change: _change_state}
    if type(value) in of_records:
        return of_records[type(value)](value._record)  # type: ignore[operator]
    return _graph_state(value) if isinstance(value, Graph) else _svar_state(value) if isinstance(value, SVAR) else value


def _opened(stored: State | str) -> Any:
    """A result, from what R keeps of it: its fields, or its JSON."""
    state = json.loads(stored) if isinstance(stored, str) else stored
    result, record_of = READERS[state["format"]]
    return result(record_of(state))


def member(stored: State | str, name: str, **arguments: Any) -> Any:
    """A result's table, or what its method returns."""
    found = getattr(_opened(stored), name)
    return _state_of(found(**arguments) if callable(found) else found)


def sheet(stored: State | str, name: str, **arguments: Any) -> State:
    """What a result's plot of that name would draw."""
    result = _opened(stored)
    found = SHEETS[type(result), name](result, **arguments)
    return asdict(found) | {"n_columns": found.grid[1]}


def discover(**arguments: Any) -> State:
    return _discovery_state(find(**arguments)._record)


def what_changed(**arguments: Any) -> State:
    # R has no single date, only a vector of one.
    for name in ("start", "end"):
        if isinstance(arguments.get(name), pd.Index | pd.Series | np.ndarray | list) and len(arguments[name]) == 1:
            arguments[name] = next(iter(arguments[name]))
    return _change_state(compare(**arguments)._record)


def structural_shocks(state: State, data: Any) -> pd.DataFrame:
    shocks: pd.DataFrame = _opened(state).structural_shocks(data)
    keys = [f"{name}_index" if name in shocks.columns else name for name in shocks.index.names]
    return shocks.reset_index(names=keys)


def causal_effects(**arguments: Any) -> State:
    return _effects_state(estimate(**arguments)._record)


def ancestor_regression(f: Any = None, **arguments: Any) -> State:
    transform = (lambda values: f(bytearray(values.tobytes()))) if callable(f) else f
    return _fit_state(regress(f=transform, **arguments)._record)


def read_fit(path: str) -> Any:
    return _state_of(open_fit(path))


def graph(
    kind: str, p_values: np.ndarray, series: list[str], targets: list[str], screened: bool | str, **options: Any
) -> State:
    table = lag_table(p_values.reshape(len(targets), -1, len(series)).transpose(1, 0, 2), targets, series)
    table.attrs["screened"] = screened
    return _graph_state(Graph(tests_of(table).graph(kind, **options)))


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
