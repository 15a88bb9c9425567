"""Direct effects and responses, with intervals that allow for the order. docs/effects.md states the method."""
