"""The result of `what_changed`."""
