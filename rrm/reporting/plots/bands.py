"""Who gets which band."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rrm.core import Network
from rrm.io.atomic import atomic_path
from rrm.reporting import formatting
from rrm.reporting.plots.style import PRINT_DPI, STYLE, label_plainly

RANGE = 1e-5  # a power this far below the plan's largest is left blank
MOST_CELLS_MARKED = 24


def plot_bands(
    path: Path, network: Network, power: np.ndarray, first_link: int = 0, title: str = ""
) -> None:
    """One sample's powers `[F, R]`, with a row for each receiver and a line between cells."""
    bands, users = power.shape
    top = power.max() or 1.0
    with matplotlib.rc_context(STYLE):
        figure = Figure((4.6, np.clip(1.4 + 0.09 * users, 2.2, 5)), layout="constrained")
        axes = figure.subplots()
        image = axes.imshow(
            np.ma.masked_less(power.T, RANGE * top),
            cmap="viridis_r",
            norm=LogNorm(RANGE * top, top),
            aspect="auto",
            interpolation="nearest",
            extent=(-0.5, bands - 0.5, first_link + users - 0.5, first_link - 0.5),
        )
        if network.clusters is None:
            borders = np.flatnonzero(np.diff(network.serving.numpy(force=True)))
            if len(borders) < min(users - 1, MOST_CELLS_MARKED):
                axes.hlines(first_link + borders + 0.5, -0.5, bands - 0.5, "black", linewidth=0.6)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.spines[:].set_visible(True)
        axes.set_title(formatting.printable(title))
        axes.set(xlabel="Band (white where a receiver gets next to nothing)", ylabel="Receiver")
        bar = figure.colorbar(image, ax=axes, label="Power (W)")
        label_plainly(bar.ax.yaxis)
        with atomic_path(path) as temporary:
            figure.savefig(temporary, dpi=PRINT_DPI)
