"""The blocked kernel: sums over blocks of rows, and the regressions of step 1. It sees arrays, never names."""
