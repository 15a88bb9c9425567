"""What every layer uses. Nothing here knows of a causal model.

blocks, passes, threads       Rows in blocks of windows, and sums over them: in memory, in files, or on Dask
sample, means                 A bounded sample of the rows; means by time or by season, over all rows
arrays, least_squares         Array types, sums of products, and regressions whose columns may repeat
p_values                      Student's t, mixtures of it, and Holm's correction
arguments, labels, phrases    Checks of arguments, names on arrays, and the parts of messages
errors, files, progress       What users can catch; files that are written whole; the progress bar
"""
