"""The core's messages name arguments, as in `seasons="auto"`. On the command line they name flags."""

import re
from collections.abc import Hashable, Iterable

_ARGUMENTS = (
    "lags|max_lags|test|seasons|trend|shifts|panel|order|inputs|instantaneous|horizon|time_effects|time|groups|"
    "covariates|columns|drop|checks|sheet|encoding|separator|decimal|header|missing|dayfirst|date_format|replace|"
    "names|values|transpose"
)
_VALUE = r"""'[^'\n]*'|"[^"\n]*"|\[[^]\n]*]|\w+(?:\.\d+)?"""
# A bare argument is known by the words before it. "in order" and "in time" are also plain English.
_BEFORE = r"(?:\b[Ss]et|\b[Nn]ame|\b[Gg]ive|\bin|\bwith)\s+"
_PLAIN_ENGLISH = (
    r"(?:rows|series|not|put|cluster|reading|are)\s+in\s+(?:time|order)|with\s+time\s+running|[Ff]iles\s+with\s+groups"
    r"|with\s+(?:missing|values|names|lags)\b(?!=)|\bin\s+(?:columns|lags)\s+\d"
)
_QUOTED = r"(?<![\w=])'[^'\n]*'"


def _flag(argument: str, value: str | None = None) -> str:
    name = argument.replace("_", "-")
    if value in (None, "True", "False"):
        return f"--no-{name}" if value == "False" else f"--{name}"
    words = re.findall(_VALUE, value[1:-1]) if value.startswith("[") else [value]
    return " ".join([f"--{name}", *(re.sub(r"""^['"]([\w.]+)['"]$""", r"\1", word) for word in words)])


def with_flags(text: str, names: Iterable[Hashable] = ()) -> str:
    """What stands in quotes, and the `names` of the series, are the user's own text and stay."""
    own = [re.escape(str(name)) for name in names if re.search("[= ]", str(name).strip())]
    kept = "|".join([*own, _QUOTED, _PLAIN_ENGLISH])
    pattern = (
        rf"{kept}|(?<![-\w])(?P<argument>{_ARGUMENTS})=(?P<value>{_VALUE})"
        rf"|(?P<before>{_BEFORE})(?P<bare>{_ARGUMENTS})\b(?![=-])"
    )

    def changed(found: re.Match[str]) -> str:
        if found["argument"]:
            return _flag(found["argument"], found["value"])
        return found["before"] + _flag(found["bare"]) if found["bare"] else found[0]

    return re.sub(pattern, changed, text)
