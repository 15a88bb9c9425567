"""Rebuild the tables and the plot of benchmarks/results/speed.md.

About 25 minutes on two cores, most of it for the other tools.
"""

import argparse
import os
import platform
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from ancestreg.svar.links import MOST_LINKED
from benchmarks.contenders import PEERS, run_method
from benchmarks.limits import limit_rows, simulated
from benchmarks.report import duration, markdown, publish

Shape = tuple[int, int, int]

SHAPES = [(1000, 6, 1), (1000, 20, 1), (10**6, 6, 1), (10**5, 10, 6), (10**5, 50, 1)]
BASE = (10**5, 6, 1)
TENFOLD = {"T": (10**6, 6, 1), "d": (10**5, 60, 1), "p": (10**5, 6, 10)}
OURS = {
    "floor": "Gram floor",
    "ols": "Python, `ols`",
    "unchecked": "Python, `ols`, no checks",
    "independence": "Python, `independence`",
    "robust": "Python, `robust`",
    "lagged": "Python, `lagged`",
    "auto": "Python, `auto`",
    "effects": "Python, effects",
    "auto with HQIC": "Python, `auto` with HQIC",
    "discover": "Python, `discover`",
    "R ols": "R, `ols`",
    "R auto": "R, `auto`",
}
OTHERS = {"R authors": "The authors' scripts", **{peer: peer for peer in PEERS}}
ROUNDS = 3
PEER_LIMIT = 30


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def measure(shape: Shape, methods: list[str]) -> dict[str, Cost | None]:
    """The quick methods take turns, so that a busy moment of the machine does not fall on one alone."""
    n, d, lags = shape
    data, fits = simulated(n, d), defaultdict(list)
    for turn in range(ROUNDS):
        for method in methods:
            if method == "effects" and d > MOST_LINKED:
                fits[method] = []
            elif not turn or (fits[method] and fits[method][0]["seconds"] < 1):
                limit = PEER_LIMIT if method in PEERS else 900
                fits[method] += run_method(method, [data], lags, seconds=1, limit=limit, repeats=200)
    costs = {
        method: Cost(float(np.median([fit["seconds"] for fit in done])), done[0]["megabytes"]) if done else None
        for method, done in fits.items()
    }
    print(shape, costs, flush=True)
    return costs


def label(shape: Shape) -> str:
    return f"({shape[0]:.0e}, {shape[1]}, {shape[2]})".replace("e+0", "e")


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}×"


def cell(method: str, costs: dict[str, Cost | None]) -> str:
    cost = costs[method]
    if cost is None:
        return "refused" if method in OURS else f"over {PEER_LIMIT} s"
    memory = "" if method == "floor" else f", {cost.megabytes:,.0f} MB"
    return duration(cost.seconds) + memory


def ratio_rows(costs: dict[Shape, dict[str, Cost | None]]) -> list[list[str]]:
    pairs = {
        "`ols` / Gram floor": ("ols", "floor"),
        "`ols` / `ols` without checks": ("ols", "unchecked"),
        "`independence` / `ols`": ("independence", "ols"),
        "`lagged` / `ols`": ("lagged", "ols"),
        "`auto` / `independence`": ("auto", "independence"),
        "Effects / `auto`": ("effects", "auto"),
        "VARLiNGAM / effects": ("VARLiNGAM", "effects"),
        "`discover` / `auto` with HQIC": ("discover", "auto with HQIC"),
        "VARLiNGAM / `discover`": ("VARLiNGAM", "discover"),
        "Authors' scripts / `ols`": ("R authors", "ols"),
        "Authors' scripts / `ols` from R": ("R authors", "R ols"),
        **{f"{peer} / `{test}`": (peer, test) for peer in PEERS for test in ("ols", "auto")},
    }

    def ratio(slow: Cost | None, quick: Cost | None, is_peer: bool) -> str:
        if quick is None or not (slow or is_peer):
            return ""
        return times(slow.seconds / quick.seconds) if slow else f"over {times(PEER_LIMIT / quick.seconds)}"

    return [
        [title, *(ratio(costs[shape][slow], costs[shape][quick], slow in PEERS) for shape in SHAPES)]
        for title, (slow, quick) in pairs.items()
        if slow in costs[BASE]
    ]


def growth(method: str, base: Cost | None, grown: Cost | None) -> str:
    if base is None or grown is None:
        return "refused" if method in OURS else f"over {PEER_LIMIT} s"
    return f"{times(grown.seconds / base.seconds)}, {grown.megabytes:,.0f} MB"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    return (
        f"Measured on {os.cpu_count()} cores ({name[1] if name else platform.machine()}), with Python "
        f"{platform.python_version()}, NumPy {np.__version__} and {blas['internal_api']} {blas['version']} "
        f"(kernel {blas.get('architecture', 'unknown')})."
    )


def side_by_side() -> None:
    titles = OURS | OTHERS
    if not os.environ.get("ANCESTREG_AUTHORS_DIR"):
        del titles["R authors"]
    costs = {shape: measure(shape, list(titles)) for shape in dict.fromkeys([*SHAPES, BASE, *TENFOLD.values()])}
    shapes = list(map(label, SHAPES))
    rows = [[title, *(cell(method, costs[shape]) for shape in SHAPES)] for method, title in titles.items()]
    publish("speed.md", "times", markdown(["(T, d, p)", *shapes], rows))
    publish("speed.md", "ratios", markdown(["Ratio of times", *shapes], ratio_rows(costs)))
    rows = [
        [
            title,
            cell(method, costs[BASE]),
            *(growth(method, costs[BASE][method], costs[s][method]) for s in TENFOLD.values()),
        ]
        for method, title in titles.items()
        if method not in ("floor", "unchecked")
    ]
    publish("speed.md", "growth", markdown(["Method", label(BASE), *(f"10 × {name}" for name in TENFOLD)], rows))
    publish("speed.md", "hardware", hardware())


def beside_the_peers() -> None:
    """The few times that the README rests on, which take minutes and not an hour."""
    titles = {method: (OURS | OTHERS)[method] for method in ("ols", "discover", "R ols", "R authors", "VARLiNGAM")}
    costs = [measure(shape, list(titles)) for shape in SHAPES[:3]]
    rows = [[title, *(cell(method, own) for own in costs)] for method, title in titles.items()]
    publish("speed.md", "times", markdown(["(T, d, p)", *map(label, SHAPES[:3])], rows))
    publish("speed.md", "hardware", hardware())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("side-by-side", "limits", "peers"))
    only = parser.parse_args().only
    if only == "peers":
        beside_the_peers()
        return
    if only != "limits":
        side_by_side()
    if only != "side-by-side":
        publish("speed.md", "limits", markdown(["Job", "Cost", "Beside"], limit_rows()))


if __name__ == "__main__":
    main()
