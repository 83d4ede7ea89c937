"""Plots for papers, drawn with Matplotlib."""

from rrm.reporting.plots.network import plot_link_rates, plot_map
from rrm.reporting.plots.ratios import Curve, Estimate, plot_curves, plot_ratios
from rrm.reporting.plots.results import plot_results, plot_sweeps, plot_times

__all__ = [
    "Curve",
    "Estimate",
    "plot_curves",
    "plot_link_rates",
    "plot_map",
    "plot_ratios",
    "plot_results",
    "plot_sweeps",
    "plot_times",
]
