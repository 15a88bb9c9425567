"""A progress bar for jobs that turn out to be long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

SECONDS_BEFORE_SHOWN = 2

# Where the bar is written, if not to standard error. R sets it to its own messages.
stream: ContextVar[Any] = ContextVar("stream", default=None)


@contextmanager
def progress_bar(
    show: bool, total: int, unit: str, title: str, elapsed: float = 0
) -> Iterator[Callable[[int], object]]:
    """Yields a function that takes the amount just done. The seconds that have `elapsed` count towards its delay."""
    if show:
        with _bar(total, unit, title, elapsed) as bar:
            yield bar.update
    else:
        yield lambda _: None


@contextmanager
def _bar(total: int, unit: str, title: str, elapsed: float = 0) -> Iterator[Any]:
    from tqdm import tqdm

    file = stream.get() or sys.stderr
    # With miniters=1, tqdm's own thread never writes, which R would not survive.
    pace: dict[str, Any] = {"delay": max(SECONDS_BEFORE_SHOWN - elapsed, 0), "mininterval": 0.5, "miniters": 1}
    with tqdm(total=total, unit=f" {unit}", desc=title, unit_scale=total > 100_000, file=file, **pace) as bar:
        yield bar


@contextmanager
def pass_bar(expected: int, n_rows: int) -> Iterator[Callable[[int], object]]:
    """For passes over the rows. The data decide how many there are, so the total is corrected as they go."""
    with _bar(expected * n_rows, "rows", "Fit") as bar:

        def advance(rows: int) -> None:
            if bar.n + rows > bar.total:
                bar.total += n_rows
            bar.update(rows)

        yield advance
        bar.total = bar.n
