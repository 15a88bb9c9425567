"""A change in words, on one screen."""

import math

from ...analysis.change import shown_changes, shown_suspects
from ...analysis.checks.check import failures_in_order
from ...base.phrases import counted, listed, printable
from ...data.times.timeline import time_text
from ...outcome.forecast import TargetChange
from ...outcome.suspects import Suspect
from ..amounts import Scale, alike
from ..text import check_lines, next_step_lines, taken_out, wrapped
from .content import ChangeContent

MOST_SIZES, MOST_SUSPECTS = 10, 5
SLIGHT = 0.1  # of the move or the change; an input that explains less is not named
COUNTED_TOO = "Anything else that changed at that time is counted too."
ONLY_SUSPECTS = (
    "These are suspects, and no proof: a cause that was not measured shows in the series that it moves first."
)
NOTHING_UNUSUAL = "No series is unusual: none is further out than in the late normal rows."


def question(change: ChangeContent) -> str:
    if not change.leads_with_sizes:
        return "Where it may have started"
    return f"What changed in {listed(map(printable, change.targets), most=4)}"


def _time_words(time: object) -> str:
    return (
        f"{round(time, 3) if abs(time) > 100 else time:.13g}" if isinstance(time, float) else printable(time_text(time))
    )


def extent(change: ChangeContent) -> str:
    unit = change.step[1] if change.step[0] == 1 and change.step[1] != "step" else "row"
    first, last, *normal = map(_time_words, (*change.window[[0, -1]], *change.normal))
    window = f"From {first} to {last} ({counted(len(change.window), unit)})" if first != last else f"At {first}"
    return f"{window}, beside {counted(change.n_obs, f'normal {unit}')} from {normal[0]} to {normal[1]}"


def _plainly(number: float, n_digits: int = 3) -> str:
    """With so many digits, or all those before the point."""
    return f"{number:,.0f}" if 10**n_digits <= abs(number) < 1e15 else f"{number:.{n_digits}g}"


def size_sentences(change: ChangeContent, own: TargetChange) -> list[str]:
    """The first goes on from the target's name."""
    is_logged = change.names[own.series] in change.log
    scale, (size, lower, upper) = Scale(in_per_cent=is_logged), own.change.tolist()
    if own.path[2].max() < 1e-5 * (abs(size) or abs(own.actual) or 1):
        return [f"was constant, and moved by {_plainly(size)} on average." if size else "stayed at its constant value."]
    if lower <= 0 <= upper:
        sentence = f"shows no clear change: it was {scale.signed(lower, size, upper)} against what was expected."
    else:
        sizes = alike(sorted(abs(scale.shown(one)) for one in (lower, size, upper)))
        low, middle, high = (text + "%" * is_logged for text in sizes)
        sentence = f"was {middle} {'higher' if size > 0 else 'lower'} than expected ({low} to {high})"
        is_positive = min(own.actual, own.actual - size, own.path[0].min()) > 0
        sentence += (
            f", which is {100 * abs(size) / (own.actual - size):.2g}%." if is_positive and not is_logged else "."
        )
        if own.n_rows > 1 and not is_logged:
            sentence += f" In all, that is {_plainly(abs(size) * own.n_rows)} {'more' if size > 0 else 'less'}."
    now, before = (math.exp(one) if is_logged else one for one in (own.actual, own.normal_mean))
    n_digits = 3 if abs(now - before) > 0.05 * abs(before) else 5
    means = f"It averaged {_plainly(now, n_digits)}, against {_plainly(before, n_digits)} in the normal rows."
    least = SLIGHT * max(abs(own.actual - own.normal_mean), abs(size))
    parts = [
        f"{printable(name)} explains {scale.shown(part):+.3g}{'%' * is_logged}"
        for name, part in zip(change.inputs, own.explained.tolist(), strict=True)
        if abs(part) > least
    ]
    return [sentence, means + (f" Of that move, {listed(parts)}." if parts else "")]


def suspect_words(change: ChangeContent, own: Suspect) -> tuple[str, str, str]:
    """Its name, its move, and how far out it is."""
    since = "" if own.first_row is None else f" from {_time_words(change.window[own.first_row])}"
    move = "did not move" if own.direction == "none" else own.direction + since
    return printable(change.names[own.series]), move, f"{own.score:,.{int(own.score < 10)}f} times its normal extreme"


def on_other_suspects(change: ChangeContent) -> str:
    n_unusual = sum(one.is_unusual for one in change.ranking)
    if not n_unusual:
        return NOTHING_UNUSUAL
    if n_unusual <= MOST_SUSPECTS:
        return "No other series is unusual, given the past of all."
    return f"{counted(n_unusual - MOST_SUSPECTS, 'further series is', 'further series are')} unusual too, but less so."


def on_placebos(change: ChangeContent) -> str:
    return "".join(check.detail for check in change.checks if check.name == "placebos" and check.passed)


def change_lines(change: ChangeContent) -> list[str]:
    lines = [*wrapped(question(change)), *wrapped(extent(change)), *next_step_lines(change.checks), ""]
    lines += _size_lines(change) if change.leads_with_sizes else _suspect_lines(change)
    lines += ["", *wrapped(" ".join([taken_out(change), *change.notes]).strip())]
    failed = failures_in_order(change.checks)
    return lines + check_lines(failed[any(check.needs_action for check in failed) :])


def _size_lines(change: ChangeContent) -> list[str]:
    shown, lines = shown_changes(change.changes, MOST_SIZES), []
    names = [printable(change.names[one.series]) for one in shown]
    width = max(map(len, names))
    for name, own in zip(names, shown, strict=True):
        first, *later = size_sentences(change, own)
        lines += wrapped(first, f"  {name:{width}}  ", " " * (min(width, 40) + 4))
        lines += [line for sentence in later for line in wrapped(sentence, " " * (min(width, 40) + 4))]
    if n_more := len(change.changes) - len(shown):
        lines.append(f"  The table sizes has {n_more:,} more.")
    level = f"The intervals have the level {100 * (1 - change.alpha):g}%."
    return [*lines, "", *wrapped(" ".join(filter(None, [level, on_placebos(change), COUNTED_TOO])))]


def _suspect_lines(change: ChangeContent) -> list[str]:
    rows = [suspect_words(change, one) for one in shown_suspects(change.ranking, MOST_SUSPECTS)]
    widths = [max(len(row[column]) for row in rows) for column in (0, 1)]
    lines = [
        f"  {rank}  {name:{widths[0]}}  {move:{widths[1]}}  {far}" for rank, (name, move, far) in enumerate(rows, 1)
    ]
    if not change.ranking[0].is_unusual:
        return [*wrapped(f"{NOTHING_UNUSUAL} These came nearest:"), "", *lines, "", "The table sizes has each change."]
    return [*lines, "", *wrapped(f"{on_other_suspects(change)} {ONLY_SUSPECTS} The table sizes has each change.")]
