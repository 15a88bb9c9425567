"""Causal discovery in multivariate time series by ancestor regression, with p-values."""

from . import datasets
from .ancestor_regression import ancestor_regression
from .base.errors import AssumptionWarning, DataError
from .causal_effects import causal_effects
from .data.reading.reader import read_series
from .discover import discover
from .results.change import Change
from .results.discovery.result import Discovery
from .results.effects.result import Effects
from .results.fit import Fit
from .results.graph import Graph, instantaneous_graph, summary_graph
from .results.read_fit import read_fit
from .studies.figures import figure_data, paper_figure
from .studies.result import Study
from .studies.study import study
from .svar.simulation import SVAR, paper_models, random_svar
from .version import __version__
from .what_changed import what_changed

__all__ = [
    "SVAR",
    "AssumptionWarning",
    "Change",
    "DataError",
    "Discovery",
    "Effects",
    "Fit",
    "Graph",
    "Study",
    "__version__",
    "ancestor_regression",
    "causal_effects",
    "datasets",
    "discover",
    "figure_data",
    "instantaneous_graph",
    "paper_figure",
    "paper_models",
    "random_svar",
    "read_fit",
    "read_series",
    "study",
    "summary_graph",
    "what_changed",
]
