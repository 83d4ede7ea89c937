"""Build the results pages, their plots and the README's headline figures from results/."""

import re
from pathlib import Path

import cell_tables
import markdown_tables
import paper_tables
import published
from experiments import EXPERIMENTS
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markdown_tables import Curves, title
from paper_tables import iteration_rows, layer_rows
from published import RESULTS, ROOT, cells, runs

from rrm.io.atomic import write_text
from rrm.reporting.formatting import sweep_labels
from rrm.reporting.plots import Curve, Estimate, plot_curves, plot_times
from rrm.reporting.plots.results import plot_user_rates

PAGES = [ROOT / "docs" / name for name in ("results.md", "results-cells.md")]
README = ROOT / "README.md"
README_BLOCK = re.compile(r"(?s)(?<=<!-- headline figures -->\n).*?(?=<!-- end -->)")


def render(name: str) -> str:
    """A template may use whatever the modules of tables hold."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    modules = (published, markdown_tables, paper_tables, cell_tables)
    names = {name: value for module in modules for name, value in vars(module).items()}
    hours = sum(experiment.minutes for experiment in EXPERIMENTS) / 60
    template = environment.get_template(f"{name}.jinja")
    return template.render(names, hours=hours, sweep_labels=sweep_labels)


def render_readme() -> str:
    before = README.read_text(encoding="utf-8")
    text, count = README_BLOCK.subn(lambda _: render("headline.md"), before)
    if count != 1:
        raise ValueError("README.md needs <!-- headline figures --> and then <!-- end -->")
    return text


def draw_curves(name: str, axis: str, rows: Curves) -> Path:
    curves = [
        Curve(method, title(method), {x: Estimate(s.ratio or 0, s.ci95) for x, s in row.items()})
        for method, row in rows.items()
    ]
    return plot_curves(curves, axis, RESULTS / name)


def draw_plots() -> None:
    sizes = cells("table2") | cells("table3")
    scale: Curves = {
        method: {n: scores[method] for (x, n), scores in sizes.items() if x == "(10,50)"}
        for method in ("best_known", "pricenet", "wcgcn", "regnn")
    }
    effort = {**layer_rows(), **iteration_rows()}
    timing = runs("figure4")[0].timing
    best_plans = [
        (name, name, scores["best_known"].rate_percentiles or ())
        for name, scores in cell_tables.by_objective("objectives_downlink").items()
    ]
    for drawn in (
        draw_curves("scale", "Links at fixed density (weighted sum rate)", scale),
        draw_curves("figure3", "WCGCN layers, or WMMSE iterations", effort),
        plot_times(timing["num_links"], timing["seconds"], RESULTS / "figure4"),
        plot_user_rates(best_plans, RESULTS / "user_rates"),
    ):
        drawn.with_suffix(".pdf").unlink()


def write_pages() -> list[Path]:
    draw_plots()
    for page in PAGES:
        write_text(page, render(page.name))
    write_text(README, render_readme())
    return PAGES


if __name__ == "__main__":
    print(*write_pages())
