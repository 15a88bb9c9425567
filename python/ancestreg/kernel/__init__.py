"""The blocked kernel: sums over blocks of rows, and the regressions of the first stage. It sees arrays, never names."""
