"""One solved network: each receiver's rate, a map of who serves whom, and who gets which band."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize, to_rgba
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from rrm.core import Network
from rrm.reporting import formatting
from rrm.reporting.plots.results import RATE_AXIS, SHARE_AXIS
from rrm.reporting.plots.style import COLOURS, label_plainly, paper_figure, save_file

MOST_BARS = 60
OFF_COLOUR = "0.7"
# A link counts as off below this share of its power limit.
OFF_BELOW = 1e-6
RANGE = 1e-5  # a band's power this far below the plan's largest is left blank
MOST_CELLS_MARKED = 24


def plot_link_rates(
    path: Path,
    rates: Mapping[str, np.ndarray],
    first_link: int = 0,
    title: str = "",
    min_rate: np.ndarray | None = None,
) -> None:
    """Each solver's rates `[R]`, and the demands: as bars, or for many users as a distribution."""
    links = len(next(iter(rates.values())))
    inches = np.clip(1 + 0.12 * links, 3.5, 7) if links <= MOST_BARS else 3.5
    with paper_figure(inches, 2.6) as (figure, axes):
        width = 0.8 / len(rates)
        for index, (name, values) in enumerate(rates.items()):
            label = formatting.printable(formatting.method_title(name))
            colour = "0.55" if index else COLOURS[0]
            if links <= MOST_BARS:
                x = first_link + np.arange(links) + (index + 0.5) * width - 0.4
                axes.bar(x, values, width, color=colour, label=label)
            else:
                share = np.linspace(0, 1, min(links, 2000))
                sorted_rates = np.quantile(values, share)
                axes.plot(sorted_rates, 100 * share, color=colour, label=label, zorder=3 - index)
        if links <= MOST_BARS:
            if min_rate is not None:
                x = first_link + np.arange(links)
                axes.hlines(min_rate, x - 0.45, x + 0.45, COLOURS[1], label="Minimum rate")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.set(xlabel="Receiver", xlim=(first_link - 0.6, first_link + links - 0.4))
            axes.set(ylabel=RATE_AXIS, ylim=(0, None))
        else:
            axes.set(xlabel=RATE_AXIS, ylabel=SHARE_AXIS, ylim=(0, 100))
        axes.set_title(formatting.printable(title))
        axes.grid(axis="y")
        figure.legend(loc="outside lower center", ncols=2)
        save_file(figure, path)


def plot_map(
    path: Path, network: Network, power: np.ndarray, rates: np.ndarray, title: str = ""
) -> None:
    """One sample from above: a line to each receiver from its transmitters, coloured by its rate.

    `power` is a plan's, `[R]` or `[bands, R]`.
    """
    assert network.tx_position is not None and network.rx_position is not None
    tx, rx = (end[:, :2].numpy(force=True) for end in (network.tx_position, network.rx_position))
    power = power.reshape(-1, len(rx)).sum(0)
    is_on = power > OFF_BELOW * network.serving_p_max.numpy(force=True)
    if network.clusters is None:
        sender, user = network.serving.numpy(force=True), np.arange(len(rx))
    else:
        sender, user = network.clusters.numpy(force=True).nonzero()
    size = float(np.clip(1000 / len(rx), 0.05, 16))
    with paper_figure(4.6, 4.1) as (figure, axes):
        scale = ScalarMappable(Normalize(0, rates.max() or 1), "viridis")
        colours = np.where(is_on[:, None], scale.to_rgba(rates), to_rgba(OFF_COLOUR))
        segments = np.stack([tx[sender], rx[user]], axis=1)
        width = (size * len(rx) / len(user)) ** 0.5 / 4  # thinner for larger clusters
        for chosen in (~is_on, is_on):
            drawn = chosen[user]
            axes.add_collection(
                LineCollection(list(segments[drawn]), colors=colours[user[drawn]], linewidths=width)
            )
            ends = [(rx, "o", size / 2), (tx, "^", size)]
            for points, marker, area in ends if network.is_pairs else ends[:1]:
                (x, y), colour = points[chosen].T, colours[chosen]
                axes.scatter(x, y, area, marker=marker, color=colour, linewidths=0, zorder=3)
        if not network.is_pairs:  # a base station has no one rate, and may serve nobody
            x, y = tx.T
            axes.scatter(x, y, 2 * size, marker="^", color="0.2", linewidths=0, zorder=4)
        axes.set(xlabel="x (m)", ylabel="y (m)", title=formatting.printable(title))
        axes.set_aspect("equal", adjustable="datalim")
        figure.colorbar(scale, ax=axes, label=RATE_AXIS)
        keys = [
            Line2D([], [], color="0.2", marker="^", linestyle="", label="Transmitter"),
            Line2D([], [], color="0.2", marker=".", linestyle="", label="Receiver"),
            Line2D([], [], color=OFF_COLOUR, label=f"Off ({(~is_on).sum():,} of {len(rx):,})"),
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=3)
        save_file(figure, path)


def plot_bands(
    path: Path, network: Network, power: np.ndarray, first_link: int = 0, title: str = ""
) -> None:
    """One sample's powers `[F, R]`, with a row for each receiver and a line between cells."""
    bands, users = power.shape
    top = power.max() or 1.0
    with paper_figure(4.6, np.clip(1.4 + 0.09 * users, 2.2, 5)) as (figure, axes):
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
        save_file(figure, path)
