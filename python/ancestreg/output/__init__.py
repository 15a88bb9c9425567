"""The forms of the plain results: text, plots, CSV, DOT and JSON."""
