"""Checks of the model's assumptions, on a bounded sample of the rows.

check           the one rule for a failure, and the sampled innovations that most checks see
lags            stationarity, autocorrelation, and delays beyond the lags
noise           tails, distance from the normal distribution, and volatility
seasons         seasonality that is left, and swings that grow with the level
hidden_causes   a common factor, cycles, dependent shocks, and events that hit all series
recordings      enough rows, and recordings that may be pooled
values          codes, wild values, frozen and filled stretches, and copies
inputs          feedback, effects that change, and what a window's normal rows can tell
"""
