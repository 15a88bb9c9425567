"""One outcome and its inputs.

shapes       the filters of which a response is made, and the shapes that it may have
grid         the rows on a regular grid, and the gaps of the inputs
model        the outcome's model: its terms, the response to each regressor, and its noise
noise        the noise's autoregression, and the whitening with it
scoring      which regressors promise an effect, and the score of each shape
search       the choice of the model
fit          its fit on all rows
input_fit    each input within that fit: the test of its edge, and its fit under each shape
mixture      the response under all plausible shapes
leftovers    what a fit leaves: a later part of a response, and an effect that changes
level, regressors, suspects    what `what_changed` adds
"""
