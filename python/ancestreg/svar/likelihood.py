"""The test "likelihood". It rests on simulations, not on a published proof; docs/method.md derives it.

Null hypothesis: series k is no instantaneous ancestor of series j. Then some true causal order has j before k. The
p-value is exp(−Δ), where Δ is what the best such order loses in log-likelihood against the best of all. The lags from 1
are tested by "lagged".
"""

import numpy as np

from ..paper.first_stage import FirstStage
from ..paper.outcome import Outcome, Request
from .chi_square import z_and_p_values
from .lagged import lagged_test
from .links import correlated, groups_of
from .orders import weigh_orders


def likelihood_test(first_stage: FirstStage, request: Request) -> Outcome:
    first = first_stage.innovations.leads[0]
    losses, order = np.zeros(first.marginal.shape), []
    for orders in weigh_orders(first_stage, groups_of(first)):
        series = orders.group.series
        losses[np.ix_(series, series)] = orders.reversal_losses()
        order += series[orders.best()].tolist()
        del orders  # before the next group's tables are made
    # A pair that some best order puts the other way round keeps the p-value 1, so only one direction counts as a test.
    log_p = -losses * correlated(first.marginal, first.n)
    later = lagged_test(first_stage, request)
    later.z_values[0], later.p_values[0] = z_and_p_values(log_p[request.targets])
    return Outcome(later.z_values, later.p_values, order)
