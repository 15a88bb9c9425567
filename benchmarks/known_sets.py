"""The real data sets whose answers are partly known, and two simulated ones of other authors."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd

import ancestreg as ar
from ancestreg.graphs.paths import closure

Pairs = set[tuple[str, str]]


@dataclass(frozen=True)
class KnownSet:
    name: str
    data: pd.DataFrame
    known_true: Pairs  # as (cause, effect)
    known_false: Pairs
    inputs: list[str] = field(default_factory=list)  # the series that an owner would know to be exogenous
    signs: dict[tuple[str, str], str] = field(default_factory=dict)

    def score(self, edges: np.ndarray) -> tuple[int, int]:
        """The sure and the known-false pairs in the closure of `edges`, which is effect × cause."""
        names = list(self.data)
        claimed = {(names[cause], names[effect]) for effect, cause in np.argwhere(closure(np.asarray(edges)))}
        return len(claimed & self.known_true), len(claimed & self.known_false)


def from_truth(folder: Path, name: str, part: str = "known") -> KnownSet:
    truth = json.loads((folder / part / "truth.json").read_text(encoding="utf-8"))[name]
    data = ar.read_series(folder / part / f"{name}.csv", quiet=True)
    sure, impossible = (set(map(tuple, truth[kind])) for kind in ("sure", "impossible"))
    signs = {(cause, effect): sign for cause, effect, sign in truth.get("signs", ())}
    return KnownSet(name, data, sure, impossible, truth.get("inputs", []), signs)


def the_64_sets(folder: Path) -> Iterator[KnownSet]:
    for path in sorted(folder.glob("more/*.csv")):
        yield from_truth(folder, path.stem, "more")


def the_24_sets(folder: Path) -> Iterator[KnownSet]:
    for path in sorted(folder.glob("known/*.csv")):
        if path.stem != "shasta_transformed":
            yield from_truth(folder, path.stem)
    rivers = ar.read_series(sorted(folder.glob("rivers/*.csv")), columns="Mittelwert", quiet=True)
    rivers = rivers.rename(columns=lambda name: name.removeprefix("data_"))
    downstream = {("kempten", "dillingen")}
    yield KnownSet("rivers", rivers, downstream, set(permutations(rivers, 2)) - downstream)
    pair = ("InputGasRate", "CO2")
    yield KnownSet("gas_furnace", ar.datasets.gas_furnace(), {pair}, {pair[::-1]}, ["InputGasRate"])
    yield KnownSet("geyser", ar.datasets.geyser(), {("duration", "waiting")}, set())


def simulated_sets(folder: Path) -> Iterator[KnownSet]:
    """Their graphs are wholly known."""
    files = {
        "Finance": ("finance/random-rels_20_1A_returns30007000_header.csv", "finance/random-rels_20_1A.csv", [1, 0]),
        "NetSim 7": ("netsim/timeseries7.csv", "netsim/sim7_gt_processed.csv", [0, 1]),
    }
    for name, (series, graph, effect_and_cause) in files.items():
        data = ar.read_series(folder / series, quiet=True)
        pairs = np.loadtxt((folder / graph).read_text().splitlines(), int, delimiter=",")[:, effect_and_cause]
        edges = np.zeros((data.shape[1], data.shape[1]), dtype=bool)
        edges[tuple(pairs.T)] = True
        sure = {(data.columns[k], data.columns[j]) for j, k in np.argwhere(closure(edges)) if j != k}
        yield KnownSet(name, data, sure, set(permutations(data, 2)) - sure)
