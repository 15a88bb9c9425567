"""Simulation studies: draw data from known models, fit them, and score the graphs against the truth."""
