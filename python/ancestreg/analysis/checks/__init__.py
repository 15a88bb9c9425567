"""Checks of the model's assumptions, on a bounded sample of the rows. One kind of check a file."""
