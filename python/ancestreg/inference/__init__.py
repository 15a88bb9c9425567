"""The tests of step 2. Each says which sums it needs from a block, and turns their totals into p-values."""
