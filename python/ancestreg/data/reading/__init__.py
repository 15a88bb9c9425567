"""From a file to a table: bytes to rows of cells, cells to columns, columns to series in time order."""
