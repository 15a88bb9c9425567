"""Seasonality, a trend and level shifts: named by the user, or chosen by the data.

Two series that follow the same calendar predict each other, although neither causes the other. So each series is taken
to be

    x[t] = (terms that depend on the time alone) + y[t],

where y follows the VAR. A term that one series needs is given to all, and counts in the degrees of freedom.

`request` has the arguments and the record of what was taken out. `choice` offers groups of terms one after another to
the regression of `regression`: the waves of `seasonality`, a line, level shifts, and the terms of `calendar_terms`.
"""
