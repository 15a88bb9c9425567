"""What the pictures of all results share: the layout of a graph with sizes, and the fonts."""
