"""What R can ask for. Arguments and results are plain data, so that R's objects survive `saveRDS`."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import datasets
from ..figures import tables
from ..graphs.paths import closure as close
from ..inference.table import TESTS
from ..labels import lag_table
from ..output import stored
from ..reading import reader
from ..regression import ancestor_regression as regress
from ..results.fit import Fit
from ..results.graph import Graph
from ..results.p_tables import tests_of
from ..results.stored import read_fit as open_fit
from ..simulation import paper
from ..simulation.svar import SVAR
from ..studies import study as studying
from ..studies.result import Study

State = dict[str, Any]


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
        "text": repr(graph),
        "dot": graph.to_dot(),
    }


def _fit_state(fit: Fit) -> State:
    # R's names are text, also those of a fit that Python has stored.
    fit = replace(fit, names=list(map(str, fit.names)), covariates=list(map(str, fit.covariates)))
    selection = fit.lag_selection
    return stored.state_of(fit) | {
        "screened": TESTS[fit.test].screened,
        "model_p_value": fit.model_p_value,
        "lag_selection": None if selection is None else selection.reset_index(),
        "diagnostics": fit.diagnostics,
        "links": fit.links,
        "text": fit.summary(),
        "graphs": {
            "instantaneous": _graph_state(fit.instantaneous_graph()),
            "summary": _graph_state(fit.summary_graph()),
        },
    }


def ancestor_regression(f: Any, **arguments: Any) -> State:
    transform = (lambda values: f(bytearray(values.tobytes()))) if callable(f) else f
    return _fit_state(regress(f=transform, **arguments))


def read_fit(path: str) -> State:
    return _fit_state(open_fit(path))


def fit_method(state: State, method: str, **arguments: Any) -> Any:
    return getattr(Fit(**stored.fields_of(state)), method)(**arguments)


def graph(
    kind: str, p_values: np.ndarray, series: list[str], targets: list[str], screened: bool | str, **options: Any
) -> State:
    table = lag_table(p_values.reshape(len(targets), -1, len(series)).transpose(1, 0, 2), targets, series)
    table.attrs["screened"] = screened
    return _graph_state(Graph(**vars(tests_of(table).graph(kind, **options))))


def closure(edges: np.ndarray) -> np.ndarray:
    return close(edges != 0)


def dataset(name: str, **arguments: Any) -> pd.DataFrame:
    return getattr(datasets, name)(**arguments)


def read_series(**arguments: Any) -> State:
    frame = reader.read_series(**arguments, quiet=True)
    time = frame.index.name
    if time in frame.columns:
        time = f"{time}_index"
    table = frame if time is None else frame.reset_index(names=time)
    return {"table": table, "time": time, "notes": frame.attrs["notes"]}


def _svar_state(model: SVAR) -> State:
    return {"coefficients": model.coefficients, "names": model.names, "lags": model.lags, "text": repr(model)}


def _noise(noise: Any) -> Any:
    """An R function draws from R's generator, which is seeded from the run's own stream."""
    return (lambda rng, n, d: noise(int(rng.integers(2**31 - 1)), n, d)) if callable(noise) else noise


def svar(**arguments: Any) -> State:
    return _svar_state(SVAR(**arguments))


def svar_method(model: State, method: str, **arguments: Any) -> Any:
    if method == "simulate":
        return SVAR(**model).simulate(noise=_noise(arguments.pop("noise")), **arguments)
    return getattr(SVAR(**model), method)(**arguments).to_numpy()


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
