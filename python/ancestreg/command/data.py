"""What the commands share: their flags, the reading of their files, and the writing of results and plots."""

import argparse
import glob
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from datetime import datetime
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.arguments import SHARED, UNASKED
from ..base.arguments import names_in
from ..base.files import write_whole
from ..base.progress import showing_progress
from ..data.reading.options import Options
from ..data.reading.reader import is_fitted_in_place, read_files, report
from ..data.tables.containers import kind_of_file
from ..data.times.dates import stamp_of_text


def number_or_word(text: str) -> float | str:
    try:
        return int(text) if text.lstrip("-").isdigit() else float(text)
    except ValueError:
        return text


class Setting(argparse.Action):
    """A flag that is true by itself, and may take words such as auto, or numbers. Files that follow it stay files."""

    def __call__(self, parser: Any, options: argparse.Namespace, words: Any, option_string: Any = None) -> None:
        own = list(takewhile(lambda word: not _expanded(Path(word))[0].exists(), words))
        options.files = [*options.files, *map(Path, words[len(own) :])]
        values = [number_or_word(part) for word in own for part in word.split(",")]
        setattr(options, self.dest, values[0] if len(values) == 1 else values or True)


NAMES: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}
EITHER = argparse.BooleanOptionalAction


def add_shared_arguments(
    parser: argparse.ArgumentParser, chooses: bool = False, without: Mapping[str, Any] | None = None
) -> tuple[Any, Any]:
    """Returns the functions that add a command's own flags, for the model and for the output.

    With `chooses`, the data decide the lags too. The arguments in `without` get no flag, and have
    the values given there.
    """
    unasked = "auto" if chooses else UNASKED
    parser.add_argument(
        "files",
        nargs="*",
        action="extend",
        default=[],
        type=Path,
        metavar="FILE",
        help="CSV, text, a workbook, Parquet, Stata, a zip or .npy; several are joined on their times",
    )

    model = add = parser.add_argument_group("the model").add_argument
    parser.set_defaults(**(without := without or {}))
    if "lags" not in without:
        add(
            "--lags",
            required=not chooses,
            type=number_or_word,
            metavar="N",
            help="the order from 0, or aic, bic or hqic",
        )
    for shared in (one for one in SHARED if one.name not in without):
        add_flag(add, shared.name, shared.form, shared.description, unasked)
    parser.set_defaults(unasked_shifts=unasked)
    add("--no-shifts", dest="unasked_shifts", action="store_false", help="take out no level shift")
    add("--no-time", dest="time", action="store_const", const=False, help="take the rows as they stand")
    add("--recordings", action="store_true", help="take each file as a recording of the same series")

    add = parser.add_argument_group("reading (each is found if it is not given)").add_argument
    add("--sheet", help="a workbook's sheet, by name or number")
    add("--encoding", help="such as utf-8 or cp1252")
    add("--separator", help="one character, tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help=". or ,")
    add("--header", type=int, metavar="LINE", help="the line that holds the names; 0 for none")
    add(
        "--missing",
        nargs="+",
        action="extend",
        metavar="MARK",
        help="further marks for a missing value, such as -99.99",
    )
    add("--dayfirst", action=EITHER, help="whether 01/02/2024 is in February")
    add("--date-format", metavar="FORMAT", help="as for strptime")
    add("--replace", nargs="+", action="extend", metavar="TEXT=NUMBER", help="a value for a text, such as '<1=0.5'")
    add("--names", metavar="NAME", help="in a long table, the column that names the series; or several with commas")
    add("--values", metavar="NAME", help="in a long table, the column that holds the numbers")
    add("--transpose", action=EITHER, help="whether times are columns, and series rows")

    add = parser.add_argument_group("output").add_argument
    add("--quiet", action="store_true", help="show no progress, and do not say how the files were read")
    return model, add


def add_flag(add: Any, name: str, form: str, summary: str, unasked: bool | str) -> None:
    flag = name.replace("_", "-")
    forms: dict[str, dict[str, Any]] = {
        "number": {"type": int, "metavar": "N"},
        "text": {"metavar": "NAME"},
        "number or text": {"type": number_or_word, "metavar": "STEP"},
        "names": NAMES,
        "names or all": NAMES | {"nargs": "*"},
        "times": NAMES | {"metavar": "TIME"},
        "switch": {"action": EITHER, "default": True},
        "switch or auto": {"action": Setting, "nargs": "*", "default": unasked, "metavar": "auto"},
        "periods": {"action": Setting, "nargs": "+", "default": unasked, "metavar": "PERIOD"},
    }
    if form in forms:
        add(f"--{flag}", **forms[form], help=summary)
    if form in ("switch or auto", "periods"):
        add(f"--no-{flag}", dest=name, action="store_false", help=f"the opposite of --{flag}")


def data_arguments(options: argparse.Namespace) -> dict[str, Any]:
    """The data and the shared arguments, for any of the entry points."""
    data, of_the_columns = _data(options)
    passed = {one.name: getattr(options, one.name) for one in SHARED if one.name != "progress"}
    own = {"data": data, "lags": options.lags, "progress": not options.quiet, "shifts": _shifts(options)}
    own["log"] = True if options.log == [] else options.log
    return passed | own | of_the_columns


def _shifts(options: argparse.Namespace) -> Any:
    texts = [time for word in options.shifts or () for time in word.split(",")]
    if texts == ["auto"]:
        return "auto"
    return [time_argument(text, options) for text in texts] or options.unasked_shifts


def by_argument(options: argparse.Namespace) -> Any:
    """One word may be a name, and several are times."""
    words = getattr(options, "by", None)
    if words is None or len(words) == 1:
        return words and words[0]
    return [time_argument(text, options) for text in words]


def time_argument(text: str, options: argparse.Namespace) -> Any:
    """A date is read as those of the file are, if a flag says how."""
    if options.date_format:
        with suppress(ValueError):
            return datetime.strptime(text, options.date_format)
    if options.dayfirst is not None and isinstance(number_or_word(text), str):
        with suppress(ValueError):
            return stamp_of_text(text, options.dayfirst)
    return text


def _expanded(path: Path) -> list[Path]:
    """Windows' shell leaves a pattern such as subject-*.csv to the program."""
    matches = [] if path.exists() else sorted(glob.glob(str(path)))
    return [Path(match) for match in matches] or [path]


def _data(options: argparse.Namespace) -> tuple[Any, dict[str, Any]]:
    """What to fit, and the arguments that the reader has used up."""
    options.files = [match for path in options.files for match in _expanded(path)]
    if not options.files:
        raise ValueError("Name at least one file.")
    first = options.files[0]
    reshaped = options.names or options.values or options.transpose or options.replace
    can_be_reshaped = reshaped and kind_of_file(first) == "parquet"
    if len(options.files) == 1 and is_fitted_in_place(first) and not can_be_reshaped:
        if reshaped or options.missing or options.dayfirst is not None or options.date_format:
            raise ValueError(f"{first} is fitted in blocks as it stands, so the flags for reading cannot apply.")
        return first, {}
    given = {field.name: getattr(options, field.name) for field in fields(Options) if field.name in vars(options)}
    given.pop("by", None)
    kept = names_in(*(getattr(options, name, None) for name in ("inputs", "targets", "order", "controls")))
    reading = Options(**given, is_for_a_fit=True, kept=kept, by=by_argument(options))
    parts = [[path] for path in options.files] if options.recordings else [options.files]
    with showing_progress(not options.quiet):
        frames = [read_files(paths, reading, options.columns, options.covariates or ()) for paths in parts]
    if not options.quiet:
        for frame in frames:
            report(frame)
    return frames, {
        "time": False if options.time is False else None,
        **dict.fromkeys(("columns", "drop", "every", "sums")),
    }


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
