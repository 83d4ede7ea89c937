"""Build docs/results.md and its figures from the result files in docs/results/."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from jinja2 import StrictUndefined, Template

from rrm.evaluation import Results, Score
from rrm.evaluation.results import scores_at, swept_key
from rrm.io.atomic import write_text
from rrm.reporting.plots import Curve, Mark, plot_curves
from rrm.reporting.timing_plot import plot_times
from rrm.reporting.wording import method_title, sweep_wording

DOCS = Path(__file__).resolve().parents[1] / "docs"
RESULTS = DOCS / "results"
PAPER = yaml.safe_load((RESULTS / "paper.yaml").read_text())
ALLOWANCE = 1.0  # points below the paper's figure from which a cell is marked

Cell = tuple[Any, int]  # a setting, and a number of links


@dataclass(frozen=True)
class Run:
    config: dict[str, Any]
    results: Results


@cache
def runs(experiment: str) -> list[Run]:
    folders = sorted((RESULTS / experiment).glob("*"), key=lambda folder: int(folder.name))
    return [
        Run(yaml.safe_load((x / "config.yaml").read_text()), Results.load(x / "results.json"))
        for x in folders
    ]


def setting_of(run: Run) -> Any:
    scenario = run.config["scenario"]
    return scenario["snr_db"] if "snr_db" in scenario else "({d_min},{d_max})".format(**scenario)


@cache
def cells(table: str) -> dict[Cell, dict[str, Score]]:
    """All methods' scores in each cell. WCGCN's run comes first, and so gives the best known."""
    found: dict[Cell, dict[str, Score]] = defaultdict(dict)
    for run in runs(table):
        points = run.results.sweeps["scale"] + run.results.sweeps["density"]
        scored = {point["num_links"]: scores_at(point) for point in points}
        for links, scores in (
            scored or {run.config["scenario"]["num_links"]: run.results.test}
        ).items():
            found[setting_of(run), links] = scores | found[setting_of(run), links]
    return found


def points(score: Score) -> float:
    assert score.ratio is not None
    return 100 * score.ratio


def shown(score: Score) -> str:
    assert score.ci95 is not None
    return f"{points(score):.1f} ± {50 * (score.ci95[1] - score.ci95[0]):.1f}"


def markdown(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def title(method: str) -> str:
    name, _, candidates = method.partition("_x")
    return f"{method_title(name)} ×{candidates}" if candidates else method_title(method)


def is_short(table: str, cell: Cell) -> bool:
    return points(cells(table)[cell]["wcgcn"]) < PAPER[table]["wcgcn"][cell[0]][cell[1]] - ALLOWANCE


def _paper_order(table: str) -> Callable[[tuple[Cell, Any]], tuple[int, int]]:
    settings = list(PAPER[table]["wcgcn"])
    return lambda item: (settings.index(item[0][0]), item[0][1])


def paper_table(table: str, *methods: str) -> str:
    """Our figures, each followed by the paper's where it has one."""
    headings = ["SNR (dB)" if table == "table1" else "lengths (m)", "links", "samples"]
    for method in methods:
        headings += [title(method), "*paper*"] if method in PAPER[table] else [title(method)]
    rows = []
    for (setting, links), scores in sorted(cells(table).items(), key=_paper_order(table)):
        row = [setting, links, scores["wmmse"].samples]
        for method in methods:
            mark = " †" if method == "wcgcn" and is_short(table, (setting, links)) else ""
            row.append(shown(scores[method]) + mark if method in scores else "not run")
            if method in PAPER[table]:
                row.append(f"*{PAPER[table][method][setting][links]}*")
        rows.append(row)
    return markdown(headings, rows)


def margins(method: str, reference: str, tables: Iterable[str] = PAPER) -> list[float]:
    """Points above another method, or above the `paper`'s WCGCN, in every cell."""
    return [
        points(scores[method])
        - (
            PAPER[table]["wcgcn"][setting][links]
            if reference == "paper"
            else points(scores[reference])
        )
        for table in tables
        for (setting, links), scores in cells(table).items()
    ]


def robustness_rows(sweep: str) -> dict[str, dict[float, Score]]:
    rows: dict[str, dict[float, Score]] = defaultdict(dict)
    for run in runs("robustness"):
        for point in run.results.sweeps[sweep]:
            for method, score in scores_at(point).items():
                aggregation = f", {run.config['model']['aggregation']}" if method == "wcgcn" else ""
                rows[title(method) + aggregation][point[swept_key(sweep, point)]] = score
    return {name: row for name, row in sorted(rows.items()) if name != "WMMSE"}


def efficiency_rows() -> dict[str, dict[float, Score]]:
    rows: dict[str, dict[float, Score]] = defaultdict(dict)
    for run in runs("sample_efficiency"):
        method, score = next(iter(run.results.test.items()))
        rows[title(method)][run.config["data"]["train_size"]] = score
    return rows


def layer_rows() -> dict[str, dict[float, Score]]:
    return {
        "WCGCN": {r.config["model"]["num_layers"]: r.results.test["wcgcn"] for r in runs("figure3")}
    }


def iteration_rows() -> dict[str, dict[float, Score]]:
    swept = runs("figure3")[0].results.sweeps["iterations"]
    return {"WMMSE": {x["iterations"]: scores_at(x)["wmmse_from_full_power"] for x in swept}}


def curve_table(axis: str, rows: dict[str, dict[float, Score]]) -> str:
    values = list(next(iter(rows.values())))
    return markdown(
        [axis, *values], ([name, *map(shown, row.values())] for name, row in rows.items())
    )


def render() -> str:
    source = Path(__file__).with_name("results.md.jinja").read_text(encoding="utf-8")
    helpers: list[Callable[..., Any]] = [
        *(runs, cells, shown, points, margins, paper_table, curve_table, scores_at, sweep_wording),
        *(robustness_rows, efficiency_rows, layer_rows, iteration_rows, setting_of),
    ]
    template = Template(
        source, undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True
    )
    return template.render({helper.__name__: helper for helper in helpers}, paper=PAPER)


def draw(name: str, axis: str, rows: dict[str, dict[float, Score]]) -> None:
    curves = [
        Curve(label.lower(), label, {x: Mark(s.ratio or 0, s.ci95) for x, s in row.items()})
        for label, row in rows.items()
    ]
    plot_curves(curves, axis, RESULTS / name).with_suffix(".pdf").unlink()


def write_page() -> Path:
    scale = {
        links: scores
        for (setting, links), scores in (cells("table2") | cells("table3")).items()
        if setting == "(10,50)"
    }
    draw(
        "scale",
        "Links at fixed density (weighted sum rate)",
        {
            title(m): {n: scores[m] for n, scores in sorted(scale.items())}
            for m in ("best_known", "pricenet", "wcgcn", "regnn")
        },
    )
    draw(
        "figure3",
        "WCGCN layers, or WMMSE iterations",
        layer_rows() | {"WMMSE from full power": iteration_rows()["WMMSE"]},
    )
    if (path := RESULTS / "figure4" / "0" / "timing.json").exists():
        timing = json.loads(path.read_text())
        drawn = plot_times(timing["num_links"], timing["seconds"], RESULTS / "figure4")
        drawn.with_suffix(".pdf").unlink()
    write_text(DOCS / "results.md", render())
    return DOCS / "results.md"


if __name__ == "__main__":
    print(write_page())
