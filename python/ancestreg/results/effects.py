"""The result of `causal_effects`."""

import html
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arguments import positions_of, switch
from ..files import text_or_file
from ..findings.effects import PlainEffects, direct_graph_of
from ..output import export, stored_effects
from ..output.effect_text import effect_lines
from ..output.layout import shown_series
from ..simulation.svar import SVAR
from .graph import Graph

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Effects(PlainEffects):
    """How much each series moves each other one: directly, and over time. It holds none of the data.

    `names`, `lags`, `n_obs`, `notes` and `diagnostics` are as on a `Fit`.
    """

    def direct_graph(self, alpha: float | None = None, *, robustness: float = 0) -> Graph:
        """The pairs with a significant direct effect at some lag that is at least this robust. It is not closed."""
        return Graph(**vars(direct_graph_of(self, alpha, robustness)))

    def to_svar(self, *, pruned: bool = False) -> SVAR:
        """The fitted model in the best order, with its shock sizes.

        In it nearly every pair has some small effect. With `pruned`, those that are not significant are 0, so that a
        `study` has false edges to count.
        """
        kept = (self.direct_columns["adjusted_p_value"] < self.alpha) | (not switch(pruned, "pruned"))
        return SVAR(np.where(kept, self.direct_columns["estimate"], 0), names=self.names, shock_sizes=self.shocks)

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(effect_lines(self))

    def plot(self) -> "Figure":
        """The direct graph, with each effect's sign, size and lag."""
        return self.direct_graph().plot()

    def plot_responses(self, causes: Any = None, effects: Any = None) -> "Figure":
        """A grid of responses with their bands. Unless they are named, it has at most six causes and six effects."""
        from ..output.effect_plots import plot_responses

        chosen = [
            default if wanted is None else positions_of(wanted, self.names, role)
            for wanted, default, role in zip((causes, effects), shown_series(self), ("cause", "effect"), strict=True)
        ]
        if not all(chosen):
            raise ValueError("causes and effects must each name at least one series, or be left out.")
        return plot_responses(self, *chosen)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`direct` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(export.csv_text(self.direct), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(stored_effects.json_text(self), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"
