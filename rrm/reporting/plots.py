"""Figures for papers: one column wide, in colours and marks that survive grey print."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from rrm.evaluation.results import Point, Results, scores_at, swept_key
from rrm.evaluation.scores import REFERENCE
from rrm.io.atomic import atomic_path
from rrm.reporting import wording

COLUMN_WIDTH_IN = 3.5
PRINT_DPI = 300
RATIO_AXIS = "Sum rate (% of WMMSE)"
# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
PALETTE = tuple(zip(COLOURS * 8, "os^Dv<>P" * 7, strict=True))
# A method looks the same in every figure, and a baseline quieter than a model.
MODEL_LOOKS = dict(zip(("wcgcn", "pricenet", "pcnet", "regnn"), PALETTE, strict=False))
BASELINE_LOOKS = {
    REFERENCE: ("0.35", "o"),
    "best_known": ("#000000", "*"),
    "local_search": ("#117733", "p"),
    "wmmse_converged": ("#332288", "<"),
    "wmmse_best": ("#44AA99", ">"),
    "wmmse_same_csi": ("#882255", "s"),
    "wmmse_from_full_power": ("#882255", "s"),
    "fplinq": ("#999933", "D"),
    "strongest": ("0.35", "^"),
    "full_power": ("0.5", "v"),
    "random": ("0.65", "x"),
}
STYLE: Any = {
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "legend.frameon": False,
    "legend.fontsize": 7,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # labels hold users' text
    "text.usetex": False,
}


@dataclass(frozen=True)
class Mark:
    """A ratio and the ends of its band, all as fractions."""

    ratio: float
    band: tuple[float, float] | None = None


@dataclass(frozen=True)
class Curve:
    method: str
    label: str
    marks: dict[float, Mark]


def plot_sweeps(results: Results, folder: str | Path) -> list[Path]:
    """Draw each sweep as NAME.png and NAME.pdf, and return the PNG files."""
    paths = []
    for name, points in results.sweeps.items():
        if curves := _curves(name, points):
            axis = wording.sweep_wording(name, swept_key(name, points[0])).axis
            paths.append(plot_curves(curves, axis, Path(folder) / wording.file_stem(name)))
    return paths


def plot_curves(curves: Sequence[Curve], axis: str, stem: Path) -> Path:
    """Ratios against one setting, with WMMSE as a dashed line at 100%."""
    labels = [textwrap.fill(wording.printable(curve.label), 52) for curve in curves] + ["WMMSE"]
    columns = 2 if max(map(len, labels)) <= 24 else 1
    legend_lines = -(-sum(label.count("\n") + 1 for label in labels) // columns)
    with matplotlib.rc_context(STYLE):
        figure = Figure((COLUMN_WIDTH_IN, 2.4 + 0.15 * legend_lines), layout="constrained")
        axes = figure.subplots()
        handles: list[Artist] = []
        looks = looks_of([curve.method for curve in curves])
        for order, (curve, look) in enumerate(zip(curves, looks, strict=True), 1):
            marks = sorted(curve.marks.items())
            x = [value for value, _ in marks]
            bands = [mark.band or (math.nan, math.nan) for _, mark in marks]
            low, high = ([100 * end for end in ends] for ends in zip(*bands, strict=True))
            axes.fill_between(x, low, high, color=look["color"], alpha=0.13, linewidth=0)
            y = [100 * mark.ratio for _, mark in marks]
            handles += axes.plot(x, y, zorder=2 + 1 / order, **look)  # the first on top
        handles.append(axes.axhline(100, color="0.35", linestyle="--", linewidth=0.9, zorder=1.5))
        _set_ticks(axes, sorted({value for curve in curves for value in curve.marks}))
        axes.set(xlabel=wording.printable(axis), ylabel=RATIO_AXIS)
        axes.grid(axis="y")
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        return save_figure(figure, stem)


def plot_ratios(rows: Sequence[tuple[str, Mark]], stem: Path) -> Path:
    """One labelled dot and whisker for each row, from top to bottom."""
    labels = [textwrap.fill(wording.printable(label), 48) for label, _ in rows]
    lines = max(label.count("\n") + 1 for label in labels)
    width = max(COLUMN_WIDTH_IN, 2.2 + 0.065 * min(48, max(map(len, labels))))
    height = min(60, 0.7 + len(rows) * (0.07 + 0.13 * lines))
    with matplotlib.rc_context(STYLE):
        figure = Figure((width, height), layout="constrained")
        axes = figure.subplots()
        for y, (_, mark) in enumerate(rows):
            if mark.band:
                axes.hlines(y, 100 * mark.band[0], 100 * mark.band[1], color=COLOURS[0])
        axes.plot([100 * mark.ratio for _, mark in rows], range(len(rows)), "o", color=COLOURS[0])
        axes.axvline(100, color="0.35", linestyle="--", linewidth=0.9, zorder=1.5)
        axes.set_yticks(range(len(rows)), labels)
        axes.set(xlabel=RATIO_AXIS, ylim=(len(rows) - 0.5, -0.5))
        axes.grid()
        return save_figure(figure, stem)


def _curves(name: str, points: Sequence[Point]) -> list[Curve]:
    marks: dict[str, dict[float, Mark]] = {}
    for point in points:
        for method, score in scores_at(point).items():
            if method != REFERENCE and score.ratio is not None:
                mark = Mark(score.ratio, wording.shown_interval(score))
                marks.setdefault(method, {})[point[swept_key(name, points[0])]] = mark
    return [Curve(method, wording.method_title(method), curve) for method, curve in marks.items()]


def looks_of(methods: Sequence[str]) -> Iterator[dict[str, Any]]:
    fixed = {m: look for m, look in (MODEL_LOOKS | BASELINE_LOOKS).items() if methods.count(m) == 1}
    spare = cycle(look for look in PALETTE if look not in fixed.values())
    for method in methods:
        is_baseline = method in fixed and method in BASELINE_LOOKS
        colour, marker = fixed.get(method) or next(spare)
        quiet = {"linestyle": ":", "markerfacecolor": "white", "markeredgewidth": 0.7}
        yield {"color": colour, "marker": marker, **(quiet if is_baseline else {})}


def _set_ticks(axes: Axes, values: Sequence[float]) -> None:
    if values[0] > 0 and values[-1] >= 20 * values[0]:
        axes.set_xscale("log")
        steps = (1, 2, 5) if values[-1] <= min(200 * values[0], 10_000) else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=steps))
    else:
        whole = all(float(value).is_integer() for value in values)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole))
    label_plainly(axes.xaxis)


def label_plainly(axis: Axis) -> None:
    """A log axis's own labels are TeX, which `STYLE` would print as it is."""
    axis.set_major_formatter(FuncFormatter(lambda x, _: wording.number(round(x, 10) + 0.0)))
    axis.set_minor_formatter(NullFormatter())


def save_figure(figure: Figure, stem: Path) -> Path:
    # Without a date, equal results give equal files.
    for suffix, metadata in ((".pdf", {"CreationDate": None}), (".png", {})):
        with atomic_path(stem.with_name(stem.name + suffix)) as temporary:
            figure.savefig(temporary, dpi=PRINT_DPI, metadata=metadata)
    return stem.with_name(stem.name + ".png")
