"""Take out what all recordings share at a time."""

import numpy as np
import pandas as pd

from ..basics.phrases import argument
from ..errors import DataError
from ..kernel.means import Keys
from ..kernel.rows import Layout
from .timeline import Caveat, Timeline

# The mean of N recordings leaves them correlated at −1/(N − 1). The degrees of freedom allow for that in the variances,
# but the mixing also changes the shapes of the noises.
FEWEST_SHARING = 10


def shared_times(timeline: Timeline) -> tuple[Keys, list[Caveat]]:
    layout = timeline.layout
    if layout.n_recordings < 2:
        raise DataError(
            f"time_effects needs several recordings that share their times. Name their column in {argument('groups')}."
        )
    if timeline.time_at is not None:
        codes = pd.factorize(timeline.time_at(np.arange(layout.n_rows)), sort=True)[0]
    else:
        recording, codes = layout.locate(np.arange(layout.n_rows))
        if np.ptp(np.bincount(recording)):
            raise DataError(
                "The recordings differ in length, so time_effects cannot tell their times. Name them in "
                f"{argument('time')}."
            )
    sharing = np.bincount(codes)
    if sharing.max() < 2:
        raise DataError("time_effects needs recordings that share their times, and these share none. Leave it out.")
    typical, caveats = int(np.median(sharing[codes])), []
    if typical < FEWEST_SHARING:
        detail = (
            f"Only about {typical} recordings share a time, so taking out their mean ties them to each other and "
            f"can make the p-values too small. time_effects needs about {FEWEST_SHARING}; with fewer, lower the level."
        )
        caveats.append(("time effects", detail))
    return Keys(Layout.of_numbers(codes), len(sharing)), caveats
