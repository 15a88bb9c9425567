"""The result of `what_changed`."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...base.files import text_or_file
from ..report.page import page, short_form
from ..stored import csv_text
from .content import ChangeContent
from .file import json_text
from .report import change_panels, change_report
from .text import change_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Change(ChangeContent):
    """How a window differs from what the normal rows led one to expect, and where that may have started.

    Attributes
    ----------
    n_obs
        The number of normal rows.
    """

    def summary(self) -> str:
        """What `print` shows."""
        return "\n".join(change_lines(self))

    def plot(self) -> "Figure":
        """Each target with what was expected and their difference; or the first suspects with their normal range."""
        from ..drawing.plots import plot_panels

        return plot_panels(change_panels(self))

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """A report in one file, with no script and nothing to fetch. It is returned, or written to `path`."""
        return text_or_file(page(change_report(self)), path)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """`sizes` as CSV in which no name can act as a formula. It is returned, or written to `path`."""
        return text_or_file(csv_text(self.sizes), path)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """The whole result. It is returned, or written to `path` for `read_fit`."""
        return text_or_file(json_text(self), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return short_form(change_report(self), self.summary())
