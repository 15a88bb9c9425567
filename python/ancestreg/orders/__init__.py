"""The causal orders of the innovations, each weighed by its likelihood. docs/tests.md states the method."""
