"""The effects of inputs, by a regression of each outcome on its own past and on the inputs over long spans of lags."""
