"""Run time against the number of links: the paper's figure 4."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from rrm.reporting import wording
from rrm.reporting.plots import STYLE, save_figure


def plot_times(sizes: Sequence[int], seconds: Mapping[str, Sequence[float]], stem: Path) -> Path:
    with rc_context(STYLE):
        figure = Figure(figsize=(4.2, 2.9), layout="constrained")
        axes = figure.subplots()
        for (name, times), marker in zip(seconds.items(), cycle("osD^v")):
            label = wording.printable(wording.method_title(name))
            axes.semilogy(sizes, [1e3 * time for time in times], marker=marker, label=label)
        axes.set(xlabel="Links, at fixed density", ylabel="Time to solve (ms)")
        figure.legend(loc="outside upper center", ncols=2)
        return save_figure(figure, stem)
