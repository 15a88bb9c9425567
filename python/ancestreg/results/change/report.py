"""A change as a report."""

from ...basics.phrases import listed, p_text, printable
from ..amounts import Scale
from ..report.page import Report, Section
from . import text
from .content import ChangeContent
from .panels import change_panels

MOST_ROWS = 60
OF_SIZES = (
    "A model of the normal rows says what was to be expected in the window, from the calendar, the inputs and the "
    "controls. Its intervals allow for a level that wanders or has a trend. The p-values are not adjusted."
)
OF_SUSPECTS = (
    "A series that only follows the others can still be predicted from their past. The suspects are the series that "
    "were furthest from that prediction, each measured by its own extreme in the normal rows."
)


def change_report(change: ChangeContent) -> Report:
    sections = [Section("", panels=change_panels(change))]
    if len(change.changes) > 1:
        rows = []
        for own in text.shown_changes(change, MOST_ROWS):
            name, (size, lower, upper) = change.names[own.series], own.change
            rows.append([printable(name), Scale(1, name in change.log).signed(lower, size, upper), p_text(own.p_value)])
        titles = ["Series", f"Change ({100 * (1 - change.alpha):g}% interval)", "p"]
        sections.append(
            Section("The change of each series", table=[titles, *rows], is_folded=not change.leads_with_sizes)
        )
    summary = _of_sizes(change) if change.leads_with_sizes else _of_suspects(change)
    method = [OF_SIZES] if change.leads_with_sizes else [OF_SUSPECTS, OF_SIZES]
    return Report(text.question(change), text.extent(change), summary, sections, method, change, change.call)


def _of_sizes(change: ChangeContent) -> list[str]:
    shown = sorted(change.changes, key=lambda one: one.p_value)[:3]
    sentences = []
    for own in shown:
        first, *later = text.size_sentences(change, own)
        sentences += [f"{printable(change.names[own.series])} {first}", *later[: len(shown) == 1]]
    return [*sentences, f"{text.on_placebos(change)} {text.COUNTED_TOO}".strip()]


def _of_suspects(change: ChangeContent) -> list[str]:
    first, *others = (text.suspect_words(change, one) for one in text.shown_suspects(change))
    sentences = [f"The first suspect is {first[0]}. It {first[1]}, and was {first[2]}."]
    if not change.ranking[0].is_unusual:
        return [text.NOTHING_UNUSUAL, f"The nearest was {first[0]}, at {first[2]}."]
    if others:
        sentences.append(f"Next come {listed(name for name, _, _ in others)}.")
    return [*sentences, text.on_other_suspects(change), text.ONLY_SUSPECTS]
