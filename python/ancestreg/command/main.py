"""Parse the command line, and turn bad input into one message and the exit code 2."""

import argparse
import io
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from ..analysis.prepared import BROKEN_MODEL
from ..base.phrases import speaking
from ..version import __version__
from . import analyses, paper

BAD_INPUT = 2
COMMANDS = {
    "discover": (analyses.add_discover_flags, analyses.run_discover),
    "changed": (analyses.add_changed_flags, analyses.run_changed),
    "fit": (analyses.add_fit_flags, analyses.run_fit),
    "effects": (analyses.add_effects_flags, analyses.run_effects),
    "demo": (paper.add_demo_flags, paper.run_demo),
    "figures": (paper.add_figures_flags, paper.run_figures),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"ancestreg: error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ancestreg", description="Causal discovery in multivariate time series, with p-values.")
    parser.add_argument("--version", action="version", version=f"ancestreg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (add_flags, run) in COMMANDS.items():
        # Without abbreviations, a flag that is added later cannot break a script.
        command = commands.add_parser(name, help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        add_flags(command)
        command.set_defaults(run=run)
    return parser


def _once(warning: Warning | str, options: argparse.Namespace) -> str:
    """A printed result lists the failed checks itself, so their warning only points there."""
    if getattr(options, "format", None) == "text" and getattr(warning, "is_of_checks", False):
        return f"{BROKEN_MODEL} The result lists the checks that fail."
    return str(warning)


def _say(kind: str, message: str) -> None:
    print(f"ancestreg: {kind}: {message}", file=sys.stderr)


def _call_text(arguments: Sequence[str], options: argparse.Namespace) -> str:
    """For a report, which is handed on: of each path it has only the file's name."""
    values = [*getattr(options, "files", ()), *vars(options).values()]
    paths = [value for value in values if isinstance(value, Path)]
    words = [part for word in arguments for part in (word.split("=", 1) if word.startswith("--") else [word])]
    return shlex.join(["ancestreg", *(Path(word).name if Path(word) in paths else word for word in words)])


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments and arguments[0] not in COMMANDS and Path(arguments[0]).exists():
        arguments = ["discover", *arguments]
    options = build_parser().parse_args(arguments)
    options.call = _call_text(arguments, options)
    os.environ.setdefault("MPLBACKEND", "agg")
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_text = getattr(options, "format", "text") == "text"
        sys.stdout.reconfigure(encoding=sys.stdout.encoding if is_text else "utf-8", errors="backslashreplace")
    try:
        with warnings.catch_warnings(), speaking("command"):
            warnings.showwarning = lambda message, *_: _say("warning", _once(message, options))
            options.run(options)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError, MemoryError) as error:
        _say("error", str(error) or "Out of memory. Use fewer lags or series.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    return 0
