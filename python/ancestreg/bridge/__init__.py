"""The side of the core that the R package talks to."""
