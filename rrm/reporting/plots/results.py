"""The plots of one run."""

from pathlib import Path

from rrm.evaluation.results import Results, scores_at
from rrm.reporting import formatting
from rrm.reporting.plots.ratios import Curve, Estimate, plot_curves
from rrm.reporting.plots.user_rates import plot_user_rates
from rrm.reporting.yardstick import Yardstick


def plot_results(results: Results, folder: str | Path) -> list[Path]:
    """Draw the sweeps, and the users' rates on the test set; return the PNG files."""
    paths = plot_sweeps(results, folder)
    distributions = [
        (method, formatting.method_title(method), score.rate_percentiles)
        for method, score in results.test.items()
        if score.rate_percentiles
    ]
    if distributions:
        paths.append(plot_user_rates(distributions, Path(folder) / "user_rates"))
    return paths


def plot_sweeps(results: Results, folder: str | Path) -> list[Path]:
    """Draw each sweep against its reference and as it is, in PNG and PDF; return the PNG files."""
    paths = []
    for name, points in results.sweeps.items():
        key = formatting.axis_key(name, points) if points else ""
        found = [(m, x[key], score) for x in points for m, score in scores_at(x).items()]
        for ending, view in Yardstick.of(score for _, _, score in found).views.items():
            marks: dict[str, dict[float, Estimate]] = {}
            for method, x, score in found:
                if view.shows(method) and (value := view.value(score)) is not None:
                    marks.setdefault(method, {})[x] = Estimate(value, view.interval(score))
            if curves := [Curve(m, formatting.method_title(m), at) for m, at in marks.items()]:
                stem = Path(folder) / (formatting.file_stem(name) + ending)
                paths.append(
                    plot_curves(curves, formatting.sweep_labels(name, key).axis, stem, view)
                )
    return paths
