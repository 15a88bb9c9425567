"""From p-values to graphs. In every matrix a row is the effect and a column the cause."""
