"""The paper's figures: the tables behind them, and their Matplotlib form. The R package draws the same tables."""
