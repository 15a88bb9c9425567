"""Parse the command line, and turn bad input into one message and the exit code 2."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from ..version import __version__
from . import demo, effects, figures, fit

BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"ancestreg: error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ancestreg", description="Causal discovery in multivariate time series, with p-values.")
    parser.add_argument("--version", action="version", version=f"ancestreg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in (("fit", fit), ("effects", effects), ("demo", demo), ("figures", figures)):
        # Without abbreviations, a flag that is added later cannot break a script.
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    os.environ.setdefault("MPLBACKEND", "agg")
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_text = getattr(options, "format", "text") == "text"
        sys.stdout.reconfigure(encoding=sys.stdout.encoding if is_text else "utf-8", errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"ancestreg: warning: {message}", file=sys.stderr)
            options.run(options)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"ancestreg: error: {str(error) or 'Out of memory. Use fewer lags or series.'}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    return 0
