"""Run the cases with whichever ancestreg is on the path, and keep what it gave. Usage: probe.py CASES RESULTS."""

import pickle
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import ancestreg as ar


def outcome(data: Any, arguments: dict[str, Any], job: str) -> dict[str, Any] | str:
    """The series, the rows and the numbers; or the words of the refusal."""
    try:
        if isinstance(data, Path):
            data = ar.read_series(data, quiet=True, **arguments)
            arguments = {"groups": arguments.get("groups")}
            if job == "read":
                return {"series": list(data), "rows": len(data), "numbers": data.select_dtypes("number").to_numpy()}
        if job == "effects":
            effects = ar.causal_effects(data, 2, **arguments)
            tables = [effects.direct[["estimate", "lower", "upper", "p_value", "adjusted_p_value", "robustness"]]]
            tables += [effects.responses[["estimate", "lower", "upper", "implied"]], effects.variance_shares["share"]]
            numbers = np.concatenate([table.to_numpy().ravel() for table in tables])
            return {"series": effects.names, "rows": effects.n_obs, "numbers": numbers}
        fit = ar.ancestor_regression(data, 1, test=job, **arguments)
        return {"series": fit.names, "rows": fit.n_obs, "numbers": fit.p_values.to_numpy()}
    except Exception as error:  # an old release fails in ways of its own
        return f"{type(error).__name__}: {error}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cases = pickle.loads(Path(sys.argv[1]).read_bytes())
    results = {title: outcome(*case) for title, case in cases.items()}
    Path(sys.argv[2]).write_bytes(pickle.dumps((ar.__file__, results)))
