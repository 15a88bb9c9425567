"""The grades of evidence, and the words for them."""

from ..basics.spelling import argument

WEAK, MODERATE, STRONG = 1, 2, 3
# The directions within a time step are a second family of tests, so they get this share of alpha.
DIRECTIONS_SHARE = 0.5
GRADES = {WEAK: "weak", MODERATE: "moderate", STRONG: "strong"}
MEANINGS = {
    "strong": "A clear lead in time that measurement error or a shock to both series would hardly make.",
    "moderate": "A lead in time. On real data, about one in four such leads was not a cause.",
    "weak": "A hint only. It may be reversed, or an echo of another edge.",
}
BEYOND_ANY_GRADE = "No grade rules out a hidden cause that reaches one series earlier than the other."
_REASONS = {
    "": "",
    "reversal": "it is not clearly stronger than with time running backwards",
    "opposite": "it is not clearly stronger than the opposite edge",
    "small": "it is clear, but explains little",
    "linked": "the two also move together within a time step, so something may hit both",
    "input": "the direction rests on inputs",
    "order": "they move together within a time step, and the direction rests on the order that was given",
    "echo": "it may be an echo of the opposite edge",
    "factor": "all series move together, so a hidden cause may have made it",
    "direction": "the direction rests on the shapes of the noise; if you know it, name {inputs}",
}


def reason_text(key: str) -> str:
    return _REASONS[key].format(inputs=argument("inputs"))
