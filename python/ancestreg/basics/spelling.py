"""Arguments in messages, as the user would type them: in Python, in R or on the command line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

from .phrases import quoted

Language = Literal["python", "r", "command"]
_language: ContextVar[Language] = ContextVar("language", default="python")
_reader_is_hidden = ContextVar("reader_is_hidden", default=False)
_OF_THE_READER = (
    "sheet encoding separator decimal header missing dayfirst date_format names values transpose replace".split()
)


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    """The messages that are made within it are for this language."""
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


@contextmanager
def reader_hidden() -> Iterator[None]:
    """Within it, the user has passed a path to a function that lacks the reader's own arguments."""
    token = _reader_is_hidden.set(True)
    try:
        yield
    finally:
        _reader_is_hidden.reset(token)


def argument(name: str) -> str:
    """The name of an argument: max_lags, or --max-lags."""
    return _flag(name) if _language.get() == "command" else name + _owner(name)


def setting(name: str, value: Any) -> str:
    """An argument with a switch, a number or one of its own words: trend=True, trend=TRUE, or --trend."""
    language = _language.get()
    if language == "command":
        if isinstance(value, bool):
            return _flag(name if value else f"no_{name}")
        return f"{_flag(name)} {value}"
    if isinstance(value, str):
        value = f'"{value}"'
    elif isinstance(value, bool) and language == "r":
        value = str(value).upper()
    return f"{name}={value}{_owner(name)}"


def naming(name: str, text: Any) -> str:
    """An argument with a text of the user's, such as the name of a column: drop='valve', or --drop valve."""
    if _language.get() != "command":
        return f"{name}={quoted(text)}{_owner(name)}"
    needs_no_quotes = re.fullmatch(r"[\w.]+", str(text))
    return f"{_flag(name)} {text if needs_no_quotes else quoted(text)}"


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _owner(name: str) -> str:
    return " of read_series" if _reader_is_hidden.get() and name in _OF_THE_READER else ""
