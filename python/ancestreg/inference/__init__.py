"""The tests of the second stage. Each says which sums it needs from a block, and turns their totals into p-values."""
