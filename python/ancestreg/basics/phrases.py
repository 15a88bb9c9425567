"""The parts of the sentences that messages and summaries are made of."""

import difflib
from collections.abc import Hashable, Iterable, Sequence

MOST_LISTED = 8


def printable(name: Hashable) -> str:
    """A user's name with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(char if char.isprintable() or char == "\xa0" else repr(char)[1:-1] for char in str(name))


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
