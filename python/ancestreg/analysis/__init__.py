"""One way through each question, from the arguments to a typed record of numbers.

arguments       what the user has asked for, and what the user knows
prepared        the series with their terms taken out
fitted_var      their VAR, with its tests and its checks
choices         the lag order, the test and the causal order
estimates       the records of a fit and of effects
discovery       the record of a discovery, from `grades`, `input_sizes`, `findings` and `traces`
change          the record of a change
decomposition   the shocks and the history, on data that are passed again
checks/         the checks of the assumptions
"""
