"""What the commands write: the result itself, its plots and its report."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg")


def check_paths(plots: Iterable[Path | None], report: Path | None = None) -> None:
    """They are checked before the work, so that a slip does not waste it."""
    for path in filter(None, plots):
        if path.suffix.lower() not in (*FORMATS, ".jpg", ".jpeg", ".eps"):
            raise ValueError(f"The plot {path} needs an ending that names its format: {', '.join(FORMATS)}.")
        _check_folder(path, "plot")
    if report:
        # The ending also keeps a slip from writing over the data.
        if report.suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"The report {report} is a web page. Give it the ending .html.")
        _check_folder(report, "report")


def _check_folder(path: Path, what: str) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"The folder {path.parent} for the {what} does not exist. Make it first.")


def save_figure(figure: "Figure", path: Path) -> None:
    import matplotlib.pyplot as plt

    write_whole(path, lambda draft: figure.savefig(draft, dpi=130))
    plt.close(figure)


def write_result(result: Any, form: str, report: Path | None = None, **level: float) -> None:
    """It goes to standard output as "text", "csv" or "json". Only a fit takes its `level` here."""
    if report:
        result.to_html(report)
    if form == "text":
        print(result.summary(**level))
    else:
        sys.stdout.write(result.to_csv() if form == "csv" else result.to_json(**level))
