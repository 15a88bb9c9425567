"""The score of a suspect."""

import numpy as np

from ancestreg.outcome.suspects import suspects_of


def test_a_lasting_shift_ranks_above_one_larger_spike():
    """The score is a mean over the window. A shift of 3 standard deviations is 3·√64 in a mean of 64 rows."""
    values = np.random.default_rng(0).normal(size=(1200, 3))
    values[1000:, 0] += 3
    values[1100, 1] += 50
    found = suspects_of(values[:1000], values[1000:])
    assert np.argsort(-found.scores).tolist() == [0, 1, 2]
