"""How the results pages print a score and a table."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, stdev

from published import TRAINING_TIME, Run, points

from rrm.evaluation import Score
from rrm.reporting.formatting import NOT_AVAILABLE, method_title
from rrm.reporting.tables.formats import markdown_grid

Curves = Mapping[str, Mapping[float, Score]]


def title(method: str) -> str:
    name, _, candidates = method.partition("_x")
    return f"{method_title(name)} ×{candidates}" if candidates else method_title(method)


def bare(score: Score) -> str:
    return NOT_AVAILABLE if score.ratio is None else f"{points(score):.1f}"


def shown(score: Score) -> str:
    """The ratio, and half its interval."""
    if score.ci95 is None:
        return NOT_AVAILABLE
    return f"{points(score):.1f} ± {50 * (score.ci95[1] - score.ci95[0]):.1f}"


def over_seeds(scores: Sequence[Score]) -> str:
    """The mean ratio, and its standard deviation over training seeds."""
    ratios = [points(score) for score in scores]
    return f"{fmean(ratios):.1f} ({stdev(ratios):.1f})"


def training_seconds(runs: Iterable[Run]) -> int:
    return round(fmean(run.timing[TRAINING_TIME] for run in runs))


def curve_table(axis: str, rows: Curves) -> str:
    values = list(next(iter(rows.values())))
    body = ([title(name), *map(shown, row.values())] for name, row in rows.items())
    return markdown_grid([axis, *values], body)
