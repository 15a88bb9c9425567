"""Cycles, a trend and shifts in the level: named by the user, or chosen by the data."""
