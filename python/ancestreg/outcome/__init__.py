"""One outcome and its inputs.

shapes       the filters of which a response is made, and the shapes that it may have
grid         the rows on a regular grid, and the gaps of the inputs
model        the outcome's model: its terms, the response to each regressor, and its noise
search       the choice of that model
fit          its fit on all rows: the tests of the edges, and the mixture of the plausible shapes
leftovers    what a fit leaves: a later part of a response, and an effect that changes
level, regressors, suspects    what `what_changed` adds
"""
