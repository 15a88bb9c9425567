"""One line of progress for each call that turns out to be long.

A call opens the line with `showing_progress`. Work that can be counted is a `stage`, and the line shows the outermost
one. Other long work calls `still_working`. Only the thread that made the call ever writes, as R survives no other.
"""

import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

SECONDS_BEFORE_SHOWN, SECONDS_BETWEEN = 2.0, 0.5

# Where the line is written, if not to standard error. R sets it to its own messages.
stream: ContextVar[Any] = ContextVar("stream", default=None)


@dataclass
class _Stage:
    title: str
    total: int
    unit: str
    began: float
    done: int = 0

    def advance(self, amount: int) -> None:
        self.done = min(self.done + amount, self.total)
        still_working()

    def __str__(self) -> str:
        share = self.done / self.total
        text = f"{self.title}: {share:4.0%} of {self.total:,} {self.unit} |{'#' * int(20 * share):20}|"
        return f"{text} {_clock((time.monotonic() - self.began) * (1 / share - 1))} left" if share else text


def _clock(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(int(seconds), 60))


class _Line:
    def __init__(self) -> None:
        self.began = time.monotonic()
        self.due = self.began + SECONDS_BEFORE_SHOWN
        self.stage: _Stage | None = None
        self.n_by_title = Counter[str]()
        self.width = 0  # of the longest text so far, which a shorter one must cover

    def write(self, words: object, end: str = "") -> None:
        text = f"[{_clock(time.monotonic() - self.began)}] {words}".ljust(self.width)
        self.width, self.due = len(text), time.monotonic() + SECONDS_BETWEEN
        file = stream.get() or sys.stderr
        file.write(f"\r{text}{end}")
        file.flush()


class _OfTheThread(threading.local):
    line: _Line | None = None


_own = _OfTheThread()


@contextmanager
def showing_progress(show: bool) -> Iterator[None]:
    """A call within another shares its line."""
    if not show or _own.line:
        yield
        return
    line, outcome = _Line(), "Stopped"
    _own.line = line
    try:
        yield
        outcome = "Done"
    finally:
        _own.line = None
        if line.width:
            line.write(outcome, end="\n")


@contextmanager
def stage(title: str, total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the amount just done. A title that comes again gets a number, as in "Pass 3"."""
    line = _own.line
    if line is None or line.stage or not total:
        yield lambda _: still_working()
        return
    line.n_by_title[title] += 1
    number = line.n_by_title[title]
    line.stage = _Stage(title if number == 1 else f"{title} {number}", total, unit, time.monotonic())
    try:
        yield line.stage.advance
    finally:
        line.stage = None


def still_working() -> None:
    if (line := _own.line) and time.monotonic() >= line.due:
        line.write(line.stage or "Working")
