"""The causal orders of the innovations, each weighed by its likelihood. docs/method.md states the method."""
