"""The time of a table: which columns tell it, how they are read, and where the gaps are."""
