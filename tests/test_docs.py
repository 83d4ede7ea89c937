import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def results_page(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    import results_page

    return results_page


def test_the_results_page_is_built_from_the_committed_files(results_page):
    assert results_page.render() == (ROOT / "docs" / "results.md").read_text(encoding="utf-8")


def test_the_readme_repeats_the_committed_figures(results_page):
    assert results_page.headline_table() in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_published_figures_bear_out_the_readme(results_page):
    margins = results_page.margins
    assert len(margins("wcgcn", "paper")) == 54
    assert min(margins("wcgcn", "paper")) >= -1
    assert min(margins("pricenet_x16", "paper")) > 0
    assert min(margins("pricenet_x100", "wmmse_best", ["table1", "table2", "table5"])) >= 0


@pytest.mark.parametrize(
    ("method", "above_paper", "mark"),
    [("wcgcn", -1.1, "†"), ("wcgcn", -0.9, ""), ("pricenet_x16", -0.1, "‡"), ("regnn", -9, "")],
)
def test_a_cell_short_of_the_paper_is_marked(results_page, method, above_paper, mark):
    assert results_page.shortfall_mark(method, above_paper).strip() == mark


def test_publishing_replaces_an_experiments_older_runs(results_page, monkeypatch, tmp_path):
    import published

    monkeypatch.setattr(published, "RESULTS", tmp_path / "docs")
    for name in ("docs/a/1/results.json", "docs/b/0/results.json", "a/0/results.json", "a/0/x.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
    published.publish(tmp_path / "a")
    kept = sorted(path.read_text() for path in (tmp_path / "docs").glob("*/*/*"))
    assert kept == ["a/0/results.json", "docs/b/0/results.json"]


def test_the_python_page_runs(capsys):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert "20 rounds" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]
