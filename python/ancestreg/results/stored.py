"""Open a stored result."""

import json
import os
from pathlib import Path

from ..errors import DataError
from ..output.stored import FORMAT, fields_of
from .fit import Fit


def read_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `to_json` or `ancestreg fit --format json` wrote, with this or any earlier release."""
    try:
        state = json.loads(Path(path).expanduser().read_bytes())
        if state["format"] == FORMAT:
            return Fit(**fields_of(state))
    except DataError:
        raise
    except (ValueError, KeyError, TypeError):
        pass
    raise DataError(f"{path} is not a whole fit of ancestreg. It must be a file that to_json wrote.")
