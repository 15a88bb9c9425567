"""Seasonality, a trend and level shifts: named by the user, or chosen by the data."""
