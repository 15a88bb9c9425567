"""Holm's correction, closure and the paper's Algorithm 2, step by step as the paper states them."""

import numpy as np


def holm(p, tested):
    adjusted, largest = np.ones(p.shape), 0.0
    places = sorted(map(tuple, np.argwhere(tested)), key=lambda place: p[place])
    for rank, place in enumerate(places):
        largest = max(largest, (len(places) - rank) * p[place])
        adjusted[place] = min(largest, 1)
    return adjusted


def closure(edges):
    reach = edges.copy()
    for middle in range(len(reach)):
        reach |= np.outer(reach[:, middle], reach[middle])
    return reach


def acyclic_edges(adjusted, alpha):
    """The significant edges that stay, and the last level."""
    edges, members = adjusted < alpha, np.arange(len(adjusted))
    while True:
        members = members[closure(edges[np.ix_(members, members)]).diagonal()]
        if not len(members):
            return edges, alpha
        block = np.ix_(members, members)
        alpha = adjusted[block][edges[block]].max()
        edges[block] = adjusted[block] < alpha
