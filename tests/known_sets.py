"""The real data sets whose answers are partly known, and two simulated ones of other authors."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pandas as pd

import ancestreg as ar
from ancestreg.paper.graphs import closure

Pairs = set[tuple[str, str]]
OF_THE_CALENDAR = "(?i)holiday|workday|working|weekend|weekday|law"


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


def parts_of(known: KnownSet) -> Iterator[KnownSet]:
    """The halves and the quarters of a set, as far as each keeps 500 rows."""
    for count in (2, 4):
        length = len(known.data) // count
        for number in range(count if length >= 500 else 0):
            rows = known.data.iloc[number * length : (number + 1) * length]
            yield replace(known, name=f"{known.name}, part {number + 1} of {count}", data=rows)


def shifted_control(known: KnownSet) -> KnownSet | None:
    """The known causes are moved later by whole periods of the calendar, and then share only that with the others.

    They are the inputs, or else the causes that no known-true pair has as an effect. Columns that are made from the
    calendar, such as a flag for holidays, are left out.
    """
    dates = known.data.index
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    effects = {effect for _, effect in known.known_true}
    causes = known.inputs or sorted({cause for cause, _ in known.known_true} - effects)
    data = known.data[[name for name in known.data if not re.search(OF_THE_CALENDAR, name)]]
    moved, others = [name for name in data if name in causes], [name for name in data if name not in causes]
    step, span = (dates[1:] - dates[:-1]).median(), dates[-1] - dates[0]
    if step > pd.Timedelta(days=27):
        offset = pd.DateOffset(years=5)
    else:
        offset = pd.Timedelta(days=364 if step >= pd.Timedelta(days=1) or span >= pd.Timedelta(days=600) else 14)
    shifted = data[others].join(data[moved].set_axis(dates + offset), how="inner")
    if not moved or not others or len(shifted.dropna()) < max(len(data) / 3, 60):
        return None
    between = {*product(moved, others), *product(others, moved)}
    return KnownSet(known.name, shifted, set(), between, [name for name in moved if name in known.inputs])
