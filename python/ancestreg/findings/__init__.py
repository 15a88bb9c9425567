"""Plain results: numbers with names, and their tables. They know nothing of text, plots or files."""
