"""One analysis: from the arguments to a fitted VAR, and from that to tests, effects and grades."""
