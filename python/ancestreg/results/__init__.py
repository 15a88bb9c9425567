"""What a user holds: one class for each result, with its text, its plots and its file beside it."""
