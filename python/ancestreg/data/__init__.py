"""From a file or a table to prepared series.

    reading/        bytes → rows of cells → columns → a table with the oldest row first
    times/          which columns tell the time, how they are read, and where the gaps are
    tables/         a table of any kind → checked series, with their recordings, covariates and groups
    adjustments/    the seasonality, the trend and the level shifts that are taken out

One rule holds throughout. A guess that drops a series, reorders rows, picks a table or rescales values must be proved
by the values. Where they prove it, a note says what was done. Where they do not, a refusal names the argument that
settles it. The user's data are never changed.
"""
