"""The report that a discovery and a change share."""
