"""Save the command's plots."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..basics.files import write_whole
from ..results.report.page import check_libraries

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg")


def check_plot_path(path: Path) -> None:
    """Before the work, so that a slip does not waste it."""
    if path.suffix.lower() not in (*FORMATS, ".jpg", ".jpeg", ".eps"):
        raise ValueError(f"The plot {path} needs an ending that names its format: {', '.join(FORMATS)}.")
    check_folder(path, "plot")


def check_folder(path: Path, what: str) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"The folder {path.parent} for the {what} does not exist. Make it first.")


def save_figure(figure: "Figure", path: Path) -> None:
    import matplotlib.pyplot as plt

    write_whole(path, lambda draft: figure.savefig(draft, dpi=130))
    plt.close(figure)


def check_report_path(path: Path) -> None:
    """The ending also keeps a slip from writing over the data."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report {path} is a web page. Give it the ending .html.")
    check_folder(path, "report")
    check_libraries()
