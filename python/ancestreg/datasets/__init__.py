"""The paper's public data sets. README.md in this folder gives their sources."""

from importlib.resources import files

import numpy as np
import pandas as pd

__all__ = ["gas_furnace", "geyser"]


def _read(name: str) -> pd.DataFrame:
    with files(__name__).joinpath(name).open() as file:
        names = file.readline().strip().split(",")
        return pd.DataFrame(np.loadtxt(file, delimiter=","), columns=names)


def geyser(shifted: bool = False) -> pd.DataFrame:
    """299 consecutive eruptions of Old Faithful in August 1985 (Azzalini and Bowman 1990).

    `waiting` is the time before an eruption and `duration` its length, both in minutes. With `shifted`, each duration
    stands beside the wait that followed it, which leaves 298 rows.

    Examples
    --------
    >>> import ancestreg as ar
    >>> ar.datasets.geyser().shape
    (299, 2)
    """
    data = _read("geyser.csv")
    return data.assign(waiting=data["waiting"].shift(-1)).iloc[:-1] if shifted else data


def gas_furnace() -> pd.DataFrame:
    """296 readings of a gas furnace, nine seconds apart (Box and Jenkins, series J).

    `InputGasRate` is the coded feed of gas, and `CO2` the percentage of carbon dioxide in the outlet.

    Examples
    --------
    >>> import ancestreg as ar
    >>> list(ar.datasets.gas_furnace())
    ['InputGasRate', 'CO2']
    """
    return _read("gas_furnace.csv")
