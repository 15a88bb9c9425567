import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ancestreg as ar

pytestmark = pytest.mark.r


def test_effects_and_the_new_tests_have_the_same_bits(rscript):
    in_r = rscript(
        """
        data <- simulate(paper_models()[[1]], n = 500, seed = 1)
        effects <- causal_effects(data, 1, order = list("x1", c("x2", "x3")))
        tests <- c(lagged = "lagged", likelihood = "likelihood", auto = "auto")
        c(
          effects[c("direct", "responses", "variance_shares")],
          lapply(tests, function(test) ancestor_regression(data, 1, test = test)$p_values)
        )
        """
    )
    data = ar.paper_models()[0].simulate(500, seed=1)
    effects = ar.causal_effects(data, 1, order=["x1", ["x2", "x3"]])
    for name in ("direct", "responses", "variance_shares"):
        assert list(in_r[name]) == list(getattr(effects, name))
        for column, values in getattr(effects, name).items():
            assert_array_equal(in_r[name][column], np.array(values.tolist()))
    for test in ("lagged", "likelihood", "auto"):
        assert_array_equal(in_r[test], ar.ancestor_regression(data, 1, test=test).p_values)
