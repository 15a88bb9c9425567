"""Arguments in messages, as the user would type them: in Python, in R or on the command line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

from .phrases import quoted

Language = Literal["python", "r", "command"]
_language: ContextVar[Language] = ContextVar("language", default="python")


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    """The messages that are made within it are for this language."""
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def argument(name: str) -> str:
    """The name of an argument: max_lags, or --max-lags."""
    return f"--{name.replace('_', '-')}" if _language.get() == "command" else name


def setting(name: str, value: Any) -> str:
    """An argument with a switch, a number or one of its own words: trend=True, trend=TRUE, or --trend."""
    language = _language.get()
    if isinstance(value, bool):
        if language == "command":
            return argument(name if value else f"no_{name}")
        return f"{name}={str(value).upper() if language == 'r' else value}"
    if language == "command":
        return f"{argument(name)} {value}"
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


def naming(name: str, text: Any) -> str:
    """An argument with a text of the user's, such as the name of a column: drop='valve', or --drop valve."""
    if _language.get() != "command":
        return f"{name}={quoted(text)}"
    needs_no_quotes = re.fullmatch(r"[\w.]+", str(text))
    return f"{argument(name)} {text if needs_no_quotes else quoted(text)}"
