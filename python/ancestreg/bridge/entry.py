"""The one function that R calls. Errors and warnings go back as data, so that R raises its own conditions."""

import warnings
from collections.abc import Callable
from typing import Any

from ..base import progress
from ..base.phrases import speaking
from ..errors import AssumptionWarning, DataError
from ..studies.workers import stop_workers
from . import calls
from .wire import Buffer, from_r, to_r

__all__ = ["Buffer", "call", "stop_workers"]


class _Messages:
    """A stream that writes to R's messages."""

    encoding = "ascii"

    def __init__(self, write: Callable[[str], object]) -> None:
        self.write = write

    def flush(self) -> None:
        """R's messages are not buffered."""


class _FailedInR(Exception):
    """A user's R function failed. R has kept its condition."""


def _guarded(function: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        result = function(*arguments)
        if result is None:
            raise _FailedInR
        return from_r(result)

    return run


def call(name: str, arguments: Any, say: Callable[[str], object]) -> dict[str, Any]:
    token = progress.stream.set(_Messages(say))
    try:
        with warnings.catch_warnings(record=True) as caught, speaking("r"):
            warnings.simplefilter("always", AssumptionWarning)
            given = from_r(arguments) or {}
            given |= {key: _guarded(given[key]) for key in ("f", "noise") if callable(given.get(key))}
            value = to_r(getattr(calls, name)(**given))
    except Exception as error:
        classes = [kind.__name__ for kind in (DataError, ValueError) if isinstance(error, kind)]
        return {"error": _words(error), "classes": classes}
    finally:
        progress.stream.reset(token)
    # joblib warns when it replaces an idle worker, which is nothing that a user could mend.
    raised = [item for item in caught if issubclass(item.category, UserWarning) and "joblib" not in item.filename]
    return {
        "value": value,
        "warnings": [{"message": str(item.message), "class": item.category.__name__} for item in raised],
    }


def _words(error: Exception) -> str:
    if isinstance(error, ImportError) and error.name:
        return f"The Python package '{error.name}' is missing or too old. Run install_ancestreg(), then restart R."
    has_own_words = isinstance(error, ValueError | OSError | MemoryError | ImportError)
    return str(error) if has_own_words else f"{type(error).__name__}: {error}"
