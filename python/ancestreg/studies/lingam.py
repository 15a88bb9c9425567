"""ICA-LiNGAM (Shimizu, Hoyer, Hyvärinen and Kerminen 2006), pruned as in the paper's comparison."""

import warnings

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..base.arrays import Flags, Floats
from ..paper.paths import closure

PIECES = 10
# Up to this many series the best order is searched for exactly.
EXACT_ORDER = 8


def lingam_ancestors(innovations: Floats, seed: int) -> Flags:
    """The instantaneous ancestors, from innovations whose rows are times."""
    weights = _unmixed_weights(innovations, seed) ** 2
    order = _best_order(weights) if len(weights) <= EXACT_ORDER else _greedy_order(weights)
    length = len(innovations) // PIECES
    pieces = innovations[: length * PIECES, order].reshape(PIECES, length, -1)
    estimates = np.array([_regress_on_earlier(piece) for piece in pieces])
    kept = np.tril(np.abs(estimates.mean(axis=0)) >= estimates.std(axis=0, ddof=1), k=-1)
    back = np.argsort(order)
    return closure(kept[np.ix_(back, back)])


def _unmixed_weights(innovations: Floats, seed: int) -> Floats:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        # Two normal series have no best rotation. That is part of what the comparison measures.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica = FastICA(whiten="unit-variance", whiten_solver="eigh", tol=1e-6, random_state=seed).fit(innovations)
    rows, columns = linear_sum_assignment(1 / np.maximum(np.abs(ica.components_), 1e-300))
    unmixing = ica.components_[rows[np.argsort(columns)]]
    return np.asarray(np.eye(len(unmixing)) - unmixing / unmixing.diagonal()[:, None])


def _best_order(weights: Floats) -> list[int]:
    """The order with the least weight on edges that point backwards, by dynamic programming over the sets of series."""
    count, cost = len(weights), weights.tolist()
    best: list[tuple[float, list[int]]] = [(0.0, [])]
    for chosen in range(1, 2**count):
        members = [i for i in range(count) if chosen >> i & 1]
        starts = [(best[chosen ^ 1 << last], last) for last in members]
        best.append(min((total + sum(cost[i][last] for i in order), [*order, last]) for (total, order), last in starts))
    return best[-1][1]


def _greedy_order(weights: Floats) -> list[int]:
    """The order that appears first as the smallest weights are set to zero, one after the other."""
    left, order = list(range(len(weights))), []
    while left:
        order.append(left.pop(int(weights[np.ix_(left, left)].max(axis=1).argmin())))
    return order


def _regress_on_earlier(piece: Floats) -> Floats:
    covariance = np.atleast_2d(np.cov(piece.T))
    # A piece may have fewer rows than there are series.
    root = np.linalg.cholesky(covariance + 1e-10 * np.diag(covariance.diagonal()))
    impact_inverse = root.diagonal()[:, None] * np.linalg.inv(root)
    return np.asarray(np.eye(len(root)) - impact_inverse)
