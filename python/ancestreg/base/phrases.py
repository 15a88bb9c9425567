"""The parts of messages: names, lists and counts, and arguments as they are typed in Python, in R or in a shell."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

MOST_LISTED = 8
# Invisible, but part of ordinary spelling: Persian's half-space, the joiner, the marks of direction, the soft hyphen.
_OF_SCRIPTS = "\u200c\u200d\u200e\u200f\u061c\xad"
Language = Literal["python", "r", "command"]
_language: ContextVar[Language] = ContextVar("language", default="python")
_reader_is_hidden = ContextVar("reader_is_hidden", default=False)
_OF_THE_READER = (
    "sheet encoding separator decimal header missing dayfirst date_format names values transpose replace".split()
)


def printable(name: Hashable) -> str:
    """A user's name with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(char if _is_writing(char) else repr(char)[1:-1] for char in str(name))


def _is_writing(char: str) -> bool:
    return char.isprintable() or char in _OF_SCRIPTS or unicodedata.category(char) == "Zs"


def quoted(name: Hashable) -> str:
    return f"'{printable(name)}'"


def listed(items: Iterable[object], last: str = "and", most: int = MOST_LISTED) -> str:
    """'a, b and c', cut short if long."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[: most - 1])} and {len(words) - most + 1} more"
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def names_listed(names: Iterable[Hashable], last: str = "and") -> str:
    return listed(map(quoted, names), last)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def suggestion(wanted: Hashable, names: Sequence[Hashable]) -> str:
    """The nearest of `names` as a question, or all of them if none is near."""
    by_text = {str(name).lower(): name for name in names}
    near = difflib.get_close_matches(str(wanted).lower(), list(by_text), n=1, cutoff=0.5)
    return f"Did you mean {quoted(by_text[near[0]])}?" if near else f"Choose from {names_listed(names)}."


def p_text(p_value: float) -> str:
    if p_value < 1e-300:
        return "<1e-300"
    return f"{p_value:.1e}" if p_value < 1e-3 else f"{p_value:.2g}"


def signed(number: float) -> str:
    """With two digits or all whole ones."""
    return f"{number:+.0f}" if 9.95 <= abs(number) < 1e5 else f"{number:+#.2g}"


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


def argument_with(name: str, text: Any) -> str:
    """An argument with a text of the user's, such as the name of a column: drop='valve', or --drop valve."""
    if _language.get() != "command":
        return f"{name}={quoted(text)}{_owner(name)}"
    needs_no_quotes = re.fullmatch(r"[\w.]+", str(text))
    return f"{_flag(name)} {text if needs_no_quotes else quoted(text)}"


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _owner(name: str) -> str:
    return " of read_series" if _reader_is_hidden.get() and name in _OF_THE_READER else ""
