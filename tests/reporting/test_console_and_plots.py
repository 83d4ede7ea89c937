import io
from contextlib import nullcontext

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from rich.console import Console

from rrm.evaluation import Results, Score
from rrm.reporting.console import print_results, print_table
from rrm.reporting.plots import plot_sweeps, style
from rrm.reporting.plots.results import plot_times

WMMSE = Score(10, 1, (1, 1), 5)


def printed(results):
    console = Console(file=io.StringIO(), width=80)
    print_results(results, console)
    return console.file.getvalue()


def point(links, **scores):
    methods = {name: score.to_json() for name, score in {**scores, "wmmse": WMMSE}.items()}
    return {"num_links": links, "side_m": None, "methods": methods}


def test_the_widest_test_table_fits_80_columns():
    full = Score(12345.678, 1.0312, (1.021, 1.044), 5, 0.97, 0.95, sparse=True)
    test = {"[/mine]_of_length+wmmse100": full, "pcnet": Score(note="too [big]"), "wmmse": WMMSE}
    text = printed(Results(test, skipped={"density": "no area"}))
    expected = "[/mine]_of_length+wmmse100 12345.68 103.1% 102.1 to 104.4 97.0% 95.0%"
    assert expected in [" ".join(line.split()) for line in text.splitlines()]
    for phrase in ("n/a for pcnet: too [big]", "listed channels only", "No density sweep: no area"):
        assert phrase in text


def test_a_long_sweep_is_split_and_no_figure_is_cut():
    points = [point(n, mine=Score(1, 1 + n / 1000)) for n in range(1, 26)]
    text = printed(Results({}, {"scale": points}))
    assert all(f"{100 + n / 10:.1f}%" in text for n in range(1, 26))
    assert max(map(len, text.splitlines())) <= 80


def test_labels_too_wide_for_the_terminal_shrink_to_those_that_differ():
    console = Console(file=io.StringIO(), width=80)
    keys = ["model", "solver", *(f"scenario.option_{n}" for n in range(6))]
    rows = [["wcgcn", "", *"abcdef", "103.0"], ["", "pricenet", *"abcdeg", "105.0"]]
    print_table(console, "Title", [[*keys, "mine"], *rows], labels=8)
    text = console.file.getvalue()
    assert "scenario.option_5=g" in text
    last = [line.split() for line in text.splitlines()[-2:]]
    assert last == [["model=wcgcn", "103.0"], ["solver=pricenet", "105.0"]]


def test_one_sample_shows_no_interval():
    assert "90.0 to" not in printed(Results({"mine": Score(9, 0.9, (0.9, 0.9), 1)}))


def test_only_sweeps_with_figures_are_drawn_whatever_their_names(tmp_path):
    sweeps = {
        "../mine": [point(10, **{r"$\oops$": WMMSE}), point(1000, other=WMMSE)],
        "scale": [point(10, pcnet=Score(note="another size"))],
    }
    paths = plot_sweeps(Results({}, sweeps), tmp_path)
    assert [x.stem for x in paths] == ["scale_sum_rate", "___mine", "___mine_sum_rate"]
    assert set(tmp_path.iterdir()) == {*paths, *(path.with_suffix(".pdf") for path in paths)}
    assert paths[0].read_bytes().startswith(b"\x89PNG")
    assert b"/Type3" not in paths[0].with_suffix(".pdf").read_bytes()


@pytest.mark.parametrize(
    ("known", "axis", "x"), [(True, "SNR (dB)", [1, 31]), (False, "SNR offset (dB)", [0, 30])]
)
def test_a_sweep_is_drawn_in_percent_and_in_bits_against_the_snr(monkeypatch, known, axis, x):
    drawn = []
    monkeypatch.setattr(style, "save_figure", lambda figure, _: drawn.append(figure.axes[0]))
    points = [
        point(5, rzf=Score(rate, rate / 10))
        | {"snr_offset_db": offset}
        | ({"snr_db": offset + 1} if known else {})
        for offset, rate in ((0, 5), (30, 7.5))
    ]
    plot_sweeps(Results({}, {"snr": points}), "")
    percent, bits = drawn
    assert {(axes.get_xlabel(), axes.get_xscale()) for axes in drawn} == {(axis, "linear")}
    assert [list(line.get_ydata()) for line in percent.lines] == [[50, 75], [100, 100]]
    assert [list(line.get_ydata()) for line in bits.lines] == [[5, 7.5], [10, 10]]
    assert (list(bits.lines[0].get_xdata()), bits.get_ylabel()) == (x, "Sum rate (bit/s/Hz)")


def test_every_curve_has_a_contrast_of_three_with_white_paper():
    for colour, _ in (*style.PALETTE, *style.BASELINE_STYLES.values()):
        linear = ((np.array(to_rgb(colour)) + 0.055) / 1.055) ** 2.4  # sRGB, as in WCAG 2
        assert 1.05 / (linear @ [0.2126, 0.7152, 0.0722] + 0.05) >= 3, colour


@pytest.mark.parametrize("high", [15, 20_000])
def test_log_axes_are_labelled_in_plain_numbers(tmp_path, monkeypatch, high):
    drawn = []

    def record(figure, *_, **__):
        figure.draw_without_rendering()
        drawn.append({text.get_text() for text in figure.findobj(Text)})

    monkeypatch.setattr(Figure, "savefig", record)
    monkeypatch.setattr("rrm.reporting.plots.style.atomic_path", nullcontext)
    plot_times([51, 52], {"wmmse": [0.008, high / 1000]}, tmp_path / "times")
    plot_sweeps(Results({}, {"scale": [point(n, mine=WMMSE) for n in (8, 20 * high)]}), tmp_path)
    assert len(drawn) == 6
    assert all("10" in texts and not any("$" in text for text in texts) for texts in drawn)
