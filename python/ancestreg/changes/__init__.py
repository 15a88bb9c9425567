"""What the normal rows would have led one to expect in a window. docs/what-changed.md describes the methods."""
