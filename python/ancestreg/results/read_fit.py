"""Open a stored result."""

import json
import os
from pathlib import Path
from typing import Any

from ..base.errors import DataError
from . import change as change_file
from . import fit as fit_file
from .change import Change
from .discovery import result as discovery_file
from .discovery.result import Discovery
from .effects import result as effects_file
from .effects.result import Effects
from .fit import Fit

READERS: dict[str, Any] = {
    fit_file.FORMAT: (Fit, fit_file.fit_of),
    effects_file.FORMAT: (Effects, effects_file.effects_of),
    discovery_file.FORMAT: (Discovery, discovery_file.discovery_of),
    change_file.FORMAT: (Change, change_file.change_of),
}


def read_fit(path: str | os.PathLike[str]) -> Fit | Effects | Discovery | Change:
    """Open any result that `to_json` or `--format json` wrote, with this or any earlier release.

    Examples
    --------
    >>> import ancestreg as ar
    >>> fit = ar.ancestor_regression(ar.datasets.geyser(), lags=6)
    >>> fit.to_json("geyser.json")
    >>> ar.read_fit("geyser.json").n_obs
    293
    """
    try:
        state = json.loads(Path(path).expanduser().read_bytes())
        result, record_of = READERS[state["format"]]
        return result(record_of(state))
    except DataError:
        raise
    except (ValueError, LookupError, TypeError):
        pass
    raise DataError(f"{path} is not a whole fit of ancestreg. It must be a file that to_json wrote.")
