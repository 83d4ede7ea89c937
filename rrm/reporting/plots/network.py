"""One solved network: each receiver's rate, and a map of who serves whom."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from rrm.core import Network
from rrm.io.atomic import atomic_path
from rrm.reporting import formatting
from rrm.reporting.plots.style import COLOURS, STYLE
from rrm.reporting.plots.user_rates import RATE_AXIS, SHARE_AXIS

MOST_BARS = 60
OFF_COLOUR = "0.7"
# A link counts as off below this share of its power limit.
OFF_BELOW = 1e-6


def plot_link_rates(
    path: Path,
    rates: Mapping[str, np.ndarray],
    first_link: int = 0,
    title: str = "",
    min_rate: np.ndarray | None = None,
) -> None:
    """Each solver's rates `[R]`, and the demands: as bars, or for many users as a distribution."""
    links = len(next(iter(rates.values())))
    with matplotlib.rc_context(STYLE):
        figure = Figure((np.clip(1 + 0.12 * links, 3.5, 7) if links <= MOST_BARS else 3.5, 2.6))
        axes = figure.subplots()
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
        figure.set_layout_engine("constrained")
        figure.legend(loc="outside lower center", ncols=2)
        _save(figure, path)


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
    with matplotlib.rc_context(STYLE):
        scale = matplotlib.cm.ScalarMappable(Normalize(0, rates.max() or 1), "viridis")
        figure = Figure((4.6, 4.1), layout="constrained")
        axes = figure.subplots()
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
                x, y = points[chosen].T
                axes.scatter(
                    x, y, area, marker=marker, color=colours[chosen], linewidths=0, zorder=3
                )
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
        _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=300)
