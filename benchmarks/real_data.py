"""Rebuild the tables of benchmarks/results/real-data.md. It takes about ten minutes on two cores."""

import argparse
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ancestreg as ar
from ancestreg.data.adjustments.calendar_terms import Calendar
from ancestreg.data.tables.dispatch import checked_series
from ancestreg.data.tables.roles import DataArguments
from ancestreg.outcome.model import TermColumns
from benchmarks.contenders import ROOT, run_method
from benchmarks.report import markdown, publish
from tests.known_sets import KnownSet, parts_of, shifted_control, simulated_sets, the_24_sets, the_64_sets

Score = tuple[int, int] | None
GRADES = {"strong": 3, "moderate or strong": 2, "any grade": 1}
OTHERS = ("PCMCI+", "VARLiNGAM", "Granger")
# The other methods get at most so many seconds, rows and lags.
PEER_LIMIT, PEER_ROWS, PEER_LAGS = 20, 20_000, 6


def adjusted(data: pd.DataFrame, found: ar.Discovery) -> pd.DataFrame:
    """Each series less its regression on the terms that `discover` chose."""
    series = checked_series(data, DataArguments(has_waves=True))
    terms = TermColumns(Calendar.of(series), found._record.taken_out)(np.arange(len(data)))
    design, complete = np.column_stack([np.ones(len(data)), terms]), data.notna().all(axis=1).to_numpy()
    return data - design @ np.linalg.lstsq(design[complete], data.to_numpy()[complete], rcond=1e-8)[0]


def other_score(method: str, known: KnownSet, data: pd.DataFrame, lags: int) -> Score:
    """None if the method stops or is too slow. The peers take no gaps, so they get the complete rows."""
    values = data.dropna().to_numpy()
    standardised = (values - values.mean(axis=0)) / values.std(axis=0)
    fits = run_method(method, [standardised], lags, seconds=0, limit=PEER_LIMIT, threads=1)
    return known.score(np.array(fits[0]["edges"]).any(axis=0)) if fits else None


def own_scores(known: KnownSet, with_inputs: bool = False) -> dict[str, Any]:
    """The scores by grade, and what the other methods need of the result."""
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    found = ar.discover(known.data, inputs=known.inputs if with_inputs else None, progress=False)
    known = replace(known, data=known.data[found.names])
    scored: dict[str, Any] = {title: known.score(found._record.grade >= least) for title, least in GRADES.items()}
    return scored | {"found": found}


def cell(score: Any) -> str:
    return "–" if score is None else f"{score[0]} + {score[1]}"


def by_grade(title: str, sets: list[KnownSet], scored: list[dict[str, Any]]) -> list[Any]:
    n_true, n_false = sum(len(known.known_true) for known in sets), sum(len(known.known_false) for known in sets)
    return [title, n_true, n_false, *(cell(np.sum([one[grade] for one in scored], axis=0)) for grade in GRADES)]


def from_inputs(sets: list[KnownSet], scored: list[dict[str, Any]]) -> str:
    """An edge's sign is wrong if its clear size has the opposite one."""
    counts: Counter[str] = Counter()
    for known, one in zip(sets, scored, strict=True):
        found = one["found"]
        edges = found.edges.query("evidence != 'weak'").set_index(["cause", "effect"])
        sizes = found.sizes.set_index(["cause", "effect", "horizon"])["estimate"]
        for pair in (pair for pair in known.known_true if pair[0] in known.inputs and pair[1] not in known.inputs):
            counts["Known-true pairs"] += 1
            counts["Found"] += pair in edges.index
            if pair in edges.index and not np.isnan(horizon := edges.loc[pair, "clear_horizon"]):
                counts["With a clear size"] += 1
                sign = "+" if sizes[(*pair, horizon)] > 0 else "-"
                counts["With the wrong sign"] += known.signs.get(pair) == {"+": "-", "-": "+"}[sign]
    titles = ["Known-true pairs", "Found", "With a clear size", "With the wrong sign"]
    return markdown(titles, [[counts[title] for title in titles]])


def other_scores(known: KnownSet, found: ar.Discovery) -> dict[str, Score]:
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    known = replace(known, data=known.data[found.names])
    data = adjusted(known.data, found).iloc[:PEER_ROWS]
    return {method: other_score(method, known, data, min(found.lags, PEER_LAGS)) for method in OTHERS}


def beside_others(own: list[dict[str, Any]], others: list[dict[str, Score]]) -> str:
    """Each method beside `discover`, on the sets that the method finished."""
    rows = []
    for method in OTHERS:
        done = [
            (theirs[method], ours["moderate or strong"])
            for ours, theirs in zip(own, others, strict=True)
            if theirs[method]
        ]
        rows.append([method, len(done), *map(cell, np.sum(done, axis=0))])
    return markdown(["Method", "Sets done", "Its edges", "`discover` on those sets"], rows)


def own_tables(folder: Path, parallel: Parallel) -> tuple[list[KnownSet], list[dict[str, Any]]]:
    def scores(sets: list[KnownSet], with_inputs: bool = False) -> list[dict[str, Any]]:
        return list(parallel(delayed(own_scores)(known, with_inputs) for known in sets))

    sets = [*the_24_sets(folder), *the_64_sets(folder)]
    with_inputs = [known for known in sets if known.inputs]
    parts = [part for known in sets for part in parts_of(known)]
    plain, aided = scores(sets), scores(with_inputs, True)
    rows = [
        by_grade("All 88", sets, plain),
        by_grade(f"{len(parts)} halves and quarters", parts, scores(parts)),
        *(by_grade(known.name, [known], scores([known])) for known in simulated_sets(folder)),
    ]
    titles = ["Sets", "Known-true pairs", "Known-false pairs", *map(str.capitalize, GRADES)]
    publish("real-data.md", "grades", markdown(titles, rows))
    unaided = [one for known, one in zip(sets, plain, strict=True) if known.inputs]
    rows = [
        by_grade(f"{len(aided)} sets, {how}", with_inputs, scored)
        for how, scored in (("unaided", unaided), ("with `inputs`", aided))
    ]
    publish("real-data.md", "with inputs", markdown(titles, rows))
    publish("real-data.md", "from inputs", from_inputs(with_inputs, aided))

    controls = [control for known in sets if (control := shifted_control(known))]
    rows = []
    for title, chosen, names_them in (
        ("Unaided", controls, False),
        ("With `inputs`", [one for one in controls if one.inputs], True),
    ):
        n_false = sum(one["moderate or strong"][1] > 0 for one in scores(chosen, names_them))
        rows.append([title, len(chosen), n_false])
    publish("real-data.md", "controls", markdown(["`discover`", "Shifted controls", "With a false edge"], rows))
    return sets, plain


def tuebingen() -> str:
    """In each pair, A causes B. The rows are no times, so the fit has no lags."""
    path = next(ROOT.glob(".venv-peers/lib/*/site-packages/cdt/data/resources/Tuebingen_pairs.csv"))
    counts: Counter[tuple[str, str]] = Counter()
    pairs = [np.array([pair.A.split(), pair.B.split()], dtype=float).T for pair in pd.read_csv(path).itertuples()]
    for values, theirs in zip(pairs, run_method("VARLiNGAM", pairs, 0, seconds=600, limit=600), strict=True):
        fit = ar.ancestor_regression(values, 0, test="auto", time=False)
        ours = fit.instantaneous_graph().adjacency.to_numpy()
        graphs = {"`auto`": ours, "DirectLiNGAM": np.array(theirs["edges"][0])}
        if not any(check.voids for check in fit._record.checks):
            graphs["`auto`, where it does not warn"] = ours
        for method, edges in graphs.items():
            counts[method, "Right" if edges[1, 0] else "Wrong" if edges[0, 1] else "No direction"] += 1
    outcomes, methods = ("Right", "Wrong", "No direction"), ("`auto`", "`auto`, where it does not warn", "DirectLiNGAM")
    return markdown(["Method", *outcomes], [[one, *(counts[one, outcome] for outcome in outcomes)] for one in methods])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds known/, rivers/ and so on")
    parser.add_argument("--only", choices=("discover",), help="leave out the other methods")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    parallel = Parallel(-1)
    if not options.data.is_dir():
        print(f"{options.data} is absent, so the tables of its sets stay as they are.")
    else:
        sets, own = own_tables(options.data, parallel)
        if options.only != "discover":
            others = parallel(delayed(other_scores)(known, one["found"]) for known, one in zip(sets, own, strict=True))
            publish("real-data.md", "others", beside_others(own, others))
    if options.only != "discover":
        publish("real-data.md", "tuebingen", tuebingen())


if __name__ == "__main__":
    main()
