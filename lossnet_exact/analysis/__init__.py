"""The questions that follow a solution: sweeps and their plots, sizing, and derivatives."""

from lossnet_exact.analysis.plots import plot_blocking, plot_occupancy
from lossnet_exact.analysis.sweeps import sweep, sweep_capacity, sweep_load

__all__ = [
    "plot_blocking",
    "plot_occupancy",
    "sweep",
    "sweep_capacity",
    "sweep_load",
]
