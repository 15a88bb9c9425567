"""The public entries to the paper's figures."""

import os
from typing import TYPE_CHECKING

import pandas as pd

from ..base.arguments import one_of, switch, whole_number
from ..base.phrases import listed
from .experiments import FULL, LAGS, QUICK, SIMULATED, Experiment, p_value_table, paper_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES = (*SIMULATED, "real_data")
TITLES = {
    "target": "Ancestors of x4 among six series",
    "network": "Networks of six series",
    "hidden": "Networks of six series, one of them hidden",
    "large": "Networks of 10 and 50 series",
    "large_hidden": "Networks of 10 and 50 series, one of them hidden",
    "real_data": "The paper's data",
}


def figure_data(
    name: str,
    *,
    full: bool = False,
    dairy: str | os.PathLike[str] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
    runs: int | None = None,
) -> pd.DataFrame:
    """The table behind one of the paper's figures.

    Parameters
    ----------
    name
        "target", "network", "hidden", "large", "large_hidden" or "real_data".
    full
        The paper's size, 1000 models and up to a million rows, in place of a quick one. It takes minutes for six
        series and hours for 50.
    dairy
        A file of the butter and cheddar prices, which adds their panel to "real_data".
    seed, n_jobs, checkpoint, progress
        As in `study`.
    runs
        At most this many models are run at each size, for a quick look.

    Examples
    --------
    >>> import ancestreg as ar
    >>> ar.figure_data("real_data")["dataset"].nunique()
    3
    """
    if one_of(name, "name", NAMES) == "real_data":
        return p_value_table(paper_data(dairy))
    sizes = FULL if switch(full, "full") else QUICK
    if runs is not None:
        if (most := whole_number(runs, "runs")) < 1:
            raise ValueError("runs must be 1 or more, or be left out.")
        sizes = {key: {n: min(models, most) for n, models in by_n.items()} for key, by_n in sizes.items()}
    return Experiment(sizes, whole_number(seed, "seed"), n_jobs, checkpoint, progress).table(name)


def paper_figure(
    name: str,
    *,
    full: bool = False,
    dairy: str | os.PathLike[str] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
    data: pd.DataFrame | None = None,
    runs: int | None = None,
) -> "Figure":
    """One of the paper's figures. The arguments are `figure_data`'s; with its table as `data`, nothing is run.

    Examples
    --------
    >>> import ancestreg as ar
    >>> ar.paper_figure("real_data").savefig("real_data.png")
    """
    from .drawing import draw_figure

    if data is None:
        data = figure_data(
            name, full=full, dairy=dairy, seed=seed, n_jobs=n_jobs, checkpoint=checkpoint, progress=progress, runs=runs
        )
    return draw_figure(name, data, *figure_words(name, data))


def figure_words(name: str, data: pd.DataFrame) -> tuple[str, str]:
    """The title, and a caption that states the size."""
    title = TITLES[one_of(name, "name", NAMES)]
    if name == "real_data":
        return (
            title,
            f"{LAGS} lags, no intercept. P-values are not adjusted; "
            "a dotted arrow is not significant at 0.05 after Holm.",
        )
    sizes = data.assign(d=data.get("d", 6)).groupby(["d", "method", "n"], sort=False)["runs"].first()
    is_quick = sizes.max() < max(FULL[6, "ols"].values())
    lines = ["Quick size; the paper has 1000 models and T up to 1e6. Models run:" if is_quick else "Models run:"]
    for d, of_d in sizes.groupby("d"):
        parts = []
        for method, runs in of_d.groupby("method", sort=False):
            at = (
                runs.reset_index()
                .groupby("runs", sort=False)["n"]
                .agg(lambda n: listed(f"1e{len(str(int(size))) - 1}" for size in n))
            )
            counts = "; ".join(f"{int(count)} at T = {where}" for count, where in at.items())
            parts.append(f"d = {int(d)}, {'LiNGAM' if method == 'lingam' else 'ancestor regression'}: {counts}.")
        lines += parts
    return title, "\n".join(lines)
