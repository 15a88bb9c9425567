"""Effects drawn with Matplotlib."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .direct_plot import COLOURS
from .effects import Effects
from .fonts import fonts_for
from .graph_layout import short
from .graph_plots import FAINT, INFERRED, INK


def plot_responses(result: Effects, causes: list[int], effects: list[int]) -> Figure:
    columns, steps = result.response_columns, np.arange(result.horizon + 1)
    size = (max(2.1 * len(causes) + 0.6, 6.5), 1.55 * len(effects) + 1.2)
    with fonts_for(result.names):
        figure, axes = plt.subplots(
            len(effects), len(causes), figsize=size, sharex=True, squeeze=False, layout="constrained"
        )
        for row, effect in zip(axes, effects, strict=True):
            for ax, cause in zip(row, causes, strict=True):
                one = {name: column[:, effect, cause] for name, column in columns.items()}
                ax.axhline(0, color="black", linewidth=0.6)
                ax.fill_between(steps, one["lower"], one["upper"], color=INFERRED, linewidth=2)
                ax.plot(steps, one["implied"], color=FAINT, linestyle="--", linewidth=1)
                ax.plot(steps, one["estimate"], color=INK, marker=".", markersize=3)
                ax.plot(
                    steps[~one["settled"]], one["estimate"][~one["settled"]], "x", color=COLOURS["lowers"], markersize=5
                )
                ax.tick_params(labelsize=8)
                ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
                ax.yaxis.set_major_formatter("{x:.3g}")
            row[0].set_ylabel(short(result.names[effect], 16, 2), parse_math=False, fontsize=9.5)
        for ax, bottom, cause in zip(axes[0], axes[-1], causes, strict=True):
            ax.set_title(f"shock to\n{short(result.names[cause], 20, 2)}", parse_math=False, fontsize=9.5)
            bottom.set_xlabel("steps later", fontsize=9)
        count = len(result.names)
        part = (
            "" if len(causes) == len(effects) == count else f" ({len(causes)} × {len(effects)} of the {count} series)"
        )
        figure.suptitle(f"Responses to a shock of one unit{part}", fontsize=11)
        keys: dict[str, Any] = {
            "estimate": Line2D([], [], color=INK),
            f"{100 * (1 - result.alpha):g}% interval": Patch(color=INFERRED),
            "fitted model": Line2D([], [], color=FAINT, linestyle="--"),
        }
        if not columns["settled"][:, effects][..., causes].all():
            keys["not settled"] = Line2D([], [], color=COLOURS["lowers"], marker="x", linestyle="")
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure
