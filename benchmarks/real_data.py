"""Rebuild the tables of docs/real-data.md. About 10 minutes on two cores, most of it for PCMCI+."""

import argparse
import time
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ancestreg as ar
from ancestreg.kernel.blocks import wave_columns
from benchmarks.contenders import PEERS, ROOT, run_method
from benchmarks.known_sets import KnownSet, simulated_sets, the_24_sets, the_64_sets
from benchmarks.report import markdown, publish

Score = tuple[int, int] | None
GRADES = {"strong": 3, "moderate or strong": 2, "any grade": 1}
OTHERS = ("`auto`", *PEERS, "Granger")
PEER_LIMIT = 60


def adjusted(data: pd.DataFrame, found: ar.Discovery) -> pd.DataFrame:
    """Each series less its regression on the waves, the trend and the shifts that `discover` chose."""
    assert found.effects.data_roles is not None
    steps = np.arange(len(data))
    if isinstance(data.index, pd.DatetimeIndex):
        gaps = np.asarray((data.index[1:] - data.index[:-1]).total_seconds())
        steps = np.concatenate([[0], np.cumsum(np.round(gaps / np.median(gaps)))]).astype(int)
    columns = [np.ones(len(data)), *wave_columns(found.effects.data_roles["waves"], steps)]
    columns += [steps / len(data)] if found.trend else []
    columns += [steps >= shift for shift in found.effects.data_roles["shifts"]]
    design, complete = np.column_stack(columns), data.notna().all(axis=1).to_numpy()
    return data - design @ np.linalg.lstsq(design[complete], data.to_numpy()[complete], rcond=1e-8)[0]


def other_score(method: str, known: KnownSet, data: pd.DataFrame, lags: int) -> Score:
    """None if the method stops or is too slow. The peers take no gaps, so they get the complete rows."""
    if method == "`auto`":
        return known.score(ar.ancestor_regression(data, lags, test="auto").summary_graph().adjacency.to_numpy())
    values = data.dropna().to_numpy()
    standardised = (values - values.mean(axis=0)) / values.std(axis=0)
    fits = run_method(method, [standardised], lags, seconds=0, limit=PEER_LIMIT, threads=1)
    return known.score(np.array(fits[0]["edges"]).any(axis=0)) if fits else None


def scores(known: KnownSet) -> dict[tuple[str, str], Score]:
    found = ar.discover(known.data, progress=False)
    raw_lags = max(ar.ancestor_regression(known.data, "hqic", checks=False).lags, 1)
    scored: dict[tuple[str, str], Score] = {
        (f"`discover`, {title}", "adjusted"): known.score(found.grade >= least) for title, least in GRADES.items()
    }
    for method in OTHERS:
        scored[method, "raw"] = scored[method, "adjusted"] = other_score(method, known, known.data, raw_lags)
        if found.taken_out or found.lags != raw_lags:
            scored[method, "adjusted"] = other_score(method, known, adjusted(known.data, found), found.lags)
    print(known.name, scored, flush=True)
    return scored


def cell(score: Any) -> str:
    return "–" if score is None else f"{score[0]} + {score[1]}"


def by_set(sets: list[KnownSet], scored: list[dict[tuple[str, str], Score]]) -> str:
    rows = [
        [
            f"{known.name} ({len(known.known_true)})",
            *(cell(one[f"`discover`, {title}", "adjusted"]) for title in GRADES),
            *(f"{cell(one[method, 'raw'])} → {cell(one[method, 'adjusted'])}" for method in OTHERS),
        ]
        for known, one in zip(sets, scored, strict=True)
    ]
    return markdown(["Set (known-true pairs)", "Strong", "From moderate", "Any grade", *OTHERS], rows)


def totals(scored: list[dict[tuple[str, str], Score]]) -> str:
    rows = []
    for key in scored[0]:
        done = np.array([one[key] for one in scored if one[key] is not None])
        rows.append([*key, *done.sum(axis=0), np.count_nonzero(done[:, 1]), len(done)])
    return markdown(["Method", "Data", "Sure", "Impossible", "Sets with an known-false pair", "Sets done"], rows)


def by_grade(groups: dict[str, list[KnownSet]]) -> str:
    rows = []
    for title, sets in groups.items():
        grades = [ar.discover(known.data, progress=False).grade for known in sets]
        scored = {
            least: np.sum([known.score(grade >= least) for known, grade in zip(sets, grades, strict=True)], axis=0)
            for least in GRADES.values()
        }
        n_true, n_false = sum(len(known.known_true) for known in sets), sum(len(known.known_false) for known in sets)
        rows.append([title, n_true, n_false, *map(cell, scored.values())])
    return markdown(["Sets", "Known-true pairs", "Known-false pairs", *map(str.capitalize, GRADES)], rows)


def cost(sets: list[KnownSet]) -> str:
    def seconds(job: Any, *arguments: Any, **options: Any) -> float:
        start = time.perf_counter()
        job(*arguments, progress=False, **options)
        return time.perf_counter() - start

    ratios, n_warned = [], 0
    for known in sets:
        turns = [
            (seconds(ar.discover, known.data), seconds(ar.ancestor_regression, known.data, "hqic", test="auto"))
            for _ in range(3)
        ]
        ratios.append(np.divide(*np.min(turns, axis=0)))
        n_warned += any(check.voids for check in ar.discover(known.data, progress=False).checks)
    return (
        f"`discover` warns on {n_warned} of the {len(sets)} sets. It takes {np.median(ratios):.0f} times as long as "
        f"`auto` with HQIC in the median, and at most {max(ratios):.0f} times."
    )


def tuebingen() -> str:
    """In each pair, A causes B. The rows are no times, so the fit has no lags."""
    path = next(ROOT.glob(".venv-peers/lib/*/site-packages/cdt/data/resources/Tuebingen_pairs.csv"))
    counts: Counter[tuple[str, str]] = Counter()
    pairs = [np.array([pair.A.split(), pair.B.split()], dtype=float).T for pair in pd.read_csv(path).itertuples()]
    for values, theirs in zip(pairs, run_method("VARLiNGAM", pairs, 0, seconds=600, limit=600), strict=True):
        fit = ar.ancestor_regression(values, 0, test="auto", time=False)
        ours = fit.instantaneous_graph().adjacency.to_numpy()
        graphs = {"`auto`": ours, "DirectLiNGAM": np.array(theirs["edges"][0])}
        if not any(check.voids for check in fit.checks):
            graphs["`auto`, where it does not warn"] = ours
        for method, edges in graphs.items():
            counts[method, "Right" if edges[1, 0] else "Wrong" if edges[0, 1] else "No direction"] += 1
    outcomes, methods = ("Right", "Wrong", "No direction"), ("`auto`", "`auto`, where it does not warn", "DirectLiNGAM")
    return markdown(["Method", *outcomes], [[one, *(counts[one, outcome] for outcome in outcomes)] for one in methods])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="holds known/, rivers/ and so on")
    folder = parser.parse_args().data
    warnings.simplefilter("ignore", ar.AssumptionWarning)
    if folder.is_dir():
        sets, simulated = list(the_24_sets(folder)), list(simulated_sets(folder))
        publish("real-data.md", "grades", by_grade({"The 24": sets, "The 64 further": list(the_64_sets(folder))}))
        scored = list(map(scores, sets))
        publish("real-data.md", "totals", totals(scored))
        publish("real-data.md", "sets", by_set(sets, scored))
        publish("real-data.md", "simulated", by_set(simulated, list(map(scores, simulated))))
        publish("real-data.md", "cost", cost(sets))
    else:
        print(f"{folder} is absent, so the tables of its sets stay as they are.")
    publish("real-data.md", "tuebingen", tuebingen())


if __name__ == "__main__":
    main()
