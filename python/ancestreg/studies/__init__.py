"""Simulation studies: draw data from known models, fit them, and score the graphs against the truth.

The measures are the paper's. The family-wise error rate is the share of runs with a false edge. The power is the share
of the true ancestor pairs that are found, pooled over the runs. Paths through a hidden series count as true.
"""
