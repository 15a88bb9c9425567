"""Run programs with whichever ancestreg is on the path, and keep their numbers. It works in the current folder."""

import pickle
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ancestreg as ar

Programs = Iterator[tuple[str, Callable[[], Any]]]


def outcome(program: Callable[[], Any]) -> dict[Any, np.ndarray] | str | None:
    try:
        value = program()
    except Exception as error:  # an old release fails in ways of its own
        return f"{type(error).__name__}: {error}"
    if isinstance(value, pd.DataFrame):
        numbers = {name: column.to_numpy(float) for name, column in value.select_dtypes(["number", "bool"]).items()}
        return numbers | {"its columns": np.array([str(name) for name in value.columns], dtype=str)}
    if isinstance(value, pd.Series | np.ndarray | int | float) and np.asarray(value).dtype.kind in "fiub":
        return {"values": np.asarray(value, dtype=float)}
    return None


def attributes() -> Programs:
    model = ar.paper_models()[0]
    data = model.simulate(500, seed=1)
    fit = ar.ancestor_regression(data, 1)
    results = {"Fit": fit, "Graph": fit.summary_graph(), "SVAR": model, "Study": ar.study(model, 100, runs=2, n_jobs=1)}
    with suppress(AttributeError):  # the first releases lack these
        results["Effects"] = ar.causal_effects(data, 1)
        results["Discovery"] = ar.discover(ar.datasets.gas_furnace())
        results["Panel"] = ar.discover([model.simulate(60, seed=seed).iloc[:, :3] for seed in range(12)])
    for kind, result in {"ancestreg": ar, **results}.items():
        for name in ar.__all__ if result is ar else dir(result):
            if not name.startswith("_"):
                yield f"{kind}.{name}", partial(getattr, result, name)


def fitted(path: str, of_reader: dict[str, Any], of_fit: dict[str, Any]) -> Any:
    return ar.ancestor_regression(ar.read_series(path, quiet=True, **of_reader), 1, **of_fit).p_values


def reading() -> Programs:
    """`read_series` and then a fit, on tables that have parts of the date, or counters, beside their series."""
    series = ar.paper_models()[0].simulate(730, seed=2).iloc[:, :3]
    days, hours = (pd.date_range("2021-01-01", periods=len(series), freq=step) for step in ("D", "h"))
    rising = np.arange(len(series))
    tables = {
        "parts": series.assign(date=days, year=days.year, month=days.month, site=rising // 200),
        "hours": series.assign(date=hours, hour=hours.hour),
        "countdown": series.assign(step=rising[::-1]),
        "two counters": series.assign(t=rising, day=rising[::-1]),
    }
    columns = ["x1", "x2"]
    for title, table in tables.items():
        table.to_csv(f"{title}.csv", index=False)
        yield f"{title}: in memory", lambda table=table: ar.ancestor_regression(table, 1, columns=columns).p_values
        yield f"{title}: columns of the reader", partial(fitted, f"{title}.csv", {"columns": columns}, {})
    for covariates, groups in product((None, "month", "x3", ["month", "x3"]), (None, "year", "site")):
        of_fit = {"columns": columns, "covariates": covariates, "groups": groups}
        yield f"parts: {of_fit}", partial(fitted, "parts.csv", {}, of_fit)
        yield f"parts: {of_fit}, groups of the reader", partial(fitted, "parts.csv", {"groups": groups}, of_fit)
    yield "hours: a covariate", partial(fitted, "hours.csv", {}, {"covariates": "hour"})
    yield "hours: a covariate in memory", lambda: ar.ancestor_regression(tables["hours"], 1, covariates="hour").p_values


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    results = {title: outcome(program) for title, program in [*attributes(), *reading()]}
    for title, text in pickle.loads(Path("programs").read_bytes()).items():
        results[title] = outcome(partial(exec, text, {}))
    Path("results").write_bytes(pickle.dumps((ar.__file__, results)))
