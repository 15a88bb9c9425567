"""The result of `causal_effects`."""

import html
import os
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...base.arguments import one_of, position_of, positions_of
from ...base.files import text_or_file
from ..stored import csv_text
from . import file as effects_file
from .content import EffectsContent, shown_series, stored
from .layout import effects_layout
from .text import effect_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Effects(EffectsContent):
    """How much each series moves each other one: after a lasting change, after a shock, and directly.

    It holds none of the data. `names`, `lags`, `n_obs`, `notes` and `diagnostics` are as on a `Fit`.
    """

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(effect_lines(self))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Each pair's largest direct effect; or its lasting one, where only all its lags together are significant."""
        from ..drawing.plots import plot_layout

        return plot_layout(effects_layout(self), self.names, ax)

    def plot_responses(
        self,
        causes: Any = None,
        effects: Any = None,
        kind: str = "shock",
        scale: str = "unit",
        ax: "Axes | None" = None,
        method: str = "both",
    ) -> "Figure":
        """A grid of responses with their bands. Unless they are named, it has at most six causes and six effects.

        `kind` may also be "cumulative" or "lasting". With `scale="sd"` the cause moves by the size of its shock.
        `ax` takes a single pair. The response to a shock has two estimates, and `method` may be "model" or "projection"
        to draw one of them alone, with its band. The other kinds always come from the model.
        """
        from .plots import of_method, plot_responses

        kind, scale = one_of(kind, "kind", ("shock", "cumulative", "lasting")), one_of(scale, "scale", ("unit", "sd"))
        chosen = [
            default if wanted is None else positions_of(wanted, self.names, role)
            for wanted, default, role in zip((causes, effects), shown_series(self), ("cause", "effect"), strict=True)
        ]
        if not all(chosen):
            raise ValueError("causes and effects must each name at least one series, or be left out.")
        if ax is not None and len(chosen[0]) * len(chosen[1]) > 1:
            raise ValueError("ax takes one panel. Name one cause and one effect.")
        by_kind = {
            "shock": self.response_columns,
            "cumulative": self.cumulative_columns,
            "lasting": self.lasting_columns,
        }
        method = one_of(method, "method", ("both", "model", "projection"))
        columns = of_method(stored(by_kind[kind], kind), method)
        return plot_responses(self, columns, chosen[0], chosen[1], kind, scale, ax)

    def plot_spread(self, ax: "Axes | None" = None) -> "Figure":
        """In a panel, the significant lagged slopes: their average with its interval, and a dot for each recording."""
        from .plots import plot_spread

        return plot_spread(self, ax)

    def plot_variance_shares(self) -> "Figure":
        """For each series, up to twelve, whose shocks make the error of its forecast."""
        from .plots import plot_variance_shares

        if not self.horizon:
            raise ValueError("The variance shares start at the horizon 1. Estimate again with a horizon from 1 on.")
        return plot_variance_shares(self)

    def plot_history(self, data: Any, series: Hashable, ax: "Axes | None" = None) -> "Figure":
        """One series less its baseline, with what each series' shocks contributed."""
        from .plots import plot_history

        name = self.names[position_of(series, self.names, "series")]
        return plot_history(self.history(data), name, self.names, ax)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`direct` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(csv_text(self.direct), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(effects_file.json_text(self), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"
