"""A study's table, drawn with Matplotlib."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

_STYLES = {"instantaneous": "o-", "summary": "s--", "target": "^:"}


def plot_study(table: pd.DataFrame, alpha: float) -> Figure:
    figure, (power, error) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    methods = list(table["method"].unique())
    for (method, graph), rows in table.groupby(["method", "graph"], sort=False):
        colour = f"C{methods.index(method)}"
        power.plot(rows["n"], rows["power"], _STYLES[graph], color=colour, label=f"{method}, {graph}")
        error.plot(rows["n"], rows["fwer"], _STYLES[graph], color=colour)
    error.axhline(alpha, color="grey", linestyle=":")
    power.set(xscale="log", xlabel="Rows", ylabel="Power", ylim=(0, 1.03))
    error.set(xscale="log", xlabel="Rows", ylabel=f"Family-wise error rate (level {alpha:g})", ylim=(0, None))
    figure.legend(loc="outside right center", frameon=False)
    return figure
