import contextlib
import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

import rrm
from rrm.cli import solving
from rrm.cli.solve import main
from rrm.io import ReadOptions, read_network
from rrm.models import PriceNet
from rrm.models.files import save_model
from rrm.models.loading import load_solver
from rrm.solvers import WMMSE, FullPower

GAINS = np.random.default_rng(0).exponential(1e-11, (3, 4, 4))


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("site.npz", gains=GAINS, noise=1e-13, p_max=0.1)
    return read_network("site.npz")


@pytest.fixture
def error(capsys):
    def message(*arguments):
        with pytest.raises(SystemExit) as caught:
            main(arguments)
        [line] = capsys.readouterr().err.splitlines()
        assert caught.value.code == 1
        return line

    return message


def test_a_matlab_file_with_options(site, capsys):
    scipy.io.savemat("Halle ä (2).MAT", {"L": -10 * np.log10(GAINS.T), "other": np.eye(2)})
    options = "variable=L axes=[rx,tx,sample] values=loss_db noise_dbm=-100 p_max_dbm=20"
    main(["input=Halle ä (2).MAT", "output=new/plan.mat", "solver=full_power", *options.split()])
    plan = scipy.io.loadmat("new/plan.mat")
    expected = rrm.sum_rate(site, FullPower()(site))
    assert_allclose(plan["power"], np.full((3, 4), 0.1))
    assert_allclose(plan["power_dbm"], 20)
    assert_allclose(plan["sum_rate"].ravel(), expected)
    printed = capsys.readouterr().out
    for fact in ("L [4, 4, 3]", "[rx,tx,sample]", "3 samples, 4 links, 1 antenna", "-100.0 dBm"):
        assert fact in printed
    snr = 10 * np.log10(np.median(GAINS.diagonal(axis1=1, axis2=2)) * 1e12)
    assert f"median SNR {snr:.1f} dB" in printed
    assert re.search(rf"full_power +{expected.mean():.4f}", printed)


@pytest.mark.parametrize(
    ("arguments", "name", "options"),
    [
        ("seed=3 refine=2", "random", {"seed": 3, "refine": 2}),
        ("seed=3 +options.iterations=1", "wmmse", {"seed": 3, "iterations": 1}),
        ("seed=3 candidates=4", "model.safetensors", {"seed": 3, "candidates": 4}),
    ],
)
def test_solver_options_and_the_reference(site, capsys, arguments, name, options):
    save_model(PriceNet.build(4, 1), "model.safetensors")
    main(["input=site.npz", "output=plan.npz", f"solver={name}", *arguments.split()])
    plan = np.load("plan.npz")
    assert_allclose(plan["power"], load_solver(name, **options)(site).power)
    reference = rrm.sum_rate(site, WMMSE(seed=3)(site))
    assert_allclose(plan["wmmse_sum_rate"], reference)
    assert re.search(rf"\bwmmse +{reference.mean():.4f} +100.0%", capsys.readouterr().out)


def test_beamformers_apply_to_the_files_own_convention():
    h = np.random.default_rng(0).normal(size=(3, 3, 2, 2)) @ [1, 1j]
    np.savez("beams.npz", channels=h)
    main(["input=beams.npz", "output=plan.json", "solver=full_power", "conjugate=true", "p_max=4"])
    plan = json.loads(Path("plan.json").read_text())
    v = np.array(plan["beamformer"]["real"]) + 1j * np.array(plan["beamformer"]["imag"])
    heard = abs(np.einsum("jka,ja->jk", h, v)) ** 2
    assert_allclose(heard.diagonal(), 4 * (abs(h) ** 2).sum(-1).diagonal())
    sinr = heard.diagonal() / (1 + heard.sum(0) - heard.diagonal())
    assert_allclose(plan["rates"], np.log2(1 + sinr))


def test_a_sparse_network_keeps_its_link_numbers(capsys):
    Path("edges.csv").write_text("tx,rx,gain\n1,1,3\n2,2,14\n1,2,1\n")
    main(["input=edges.csv", "output=plan.csv", "solver=full_power", "weights=[1,2]"])
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    assert [row["link"] for row in rows] == ["1", "2"]
    assert_allclose([float(row["rates"]) for row in rows], [2, 3])
    assert float(rows[0]["sum_rate"]) == pytest.approx(8)
    assert "scored on its listed channels only" in capsys.readouterr().out


def test_a_forgotten_noise_is_a_warning_and_nothing_is_left_behind(capsys):
    np.save("gains.npy", GAINS)
    main(["input=gains.npy", "solver=full_power"])
    assert re.fullmatch(r"warning: .* no noise was given.*\n", capsys.readouterr().err)
    assert sorted(path.name for path in Path().iterdir()) == ["gains.npy", "site.npz"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solver=wmmse", "input is required"),
        ("input=absent.mat", "absent.mat: no such file"),
        ("input=site.npz output=./site.npz", "overwrite the input"),
        ("input=site.npz output=w.csv weights=w.csv", "overwrite the input"),
        ("input=site.npz output=plan.xlsx", "must end in one of"),
        ("input=site.npz solver=wmmse candidates=4", "no option 'candidates'"),
        ("input=site.npz plot=true plot_sample=3", "below 3"),
        ("input=site.npz weights=uniform", "weights=uniform is not a number"),
    ],
)
def test_errors_are_one_line_and_change_nothing(error, arguments, message):
    Path("w.csv").write_text("1,2,3,4")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in error(*arguments.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_plots():
    points = np.random.default_rng(0).uniform(0, 100, (2, 4, 2))
    np.savez("map.npz", gains=GAINS, noise=1e-13, tx_position=points[0], rx_position=points[1])
    main(["input=map.npz", "solver=strongest", "plot_dir=figures", "plot_sample=2"])
    files = {path.name: path.read_bytes()[:4] for path in Path("figures").iterdir()}
    assert files == {"map_rates.png": b"\x89PNG", "map_map.png": b"\x89PNG"}


def test_the_time_leaves_out_first_use(site, monkeypatch):
    ticks = iter([0, 0.9, 10, 10.002])
    monkeypatch.setattr(solving, "perf_counter", lambda: next(ticks))
    assert solving.solve_timed(FullPower(), lambda: [site]).seconds == pytest.approx(0.002)


def test_help_and_the_file_scenario_cover_every_reader_option(capsys):
    with contextlib.suppress(SystemExit):
        main(["--help"])
    text = capsys.readouterr().out
    root = Path(__file__).parents[2]
    scenario = (root / "conf/scenario/file.yaml").read_text()
    manual = (root / "docs/files.md").read_text()
    for name in ReadOptions.names():
        assert name in text and f"`{name}`" in manual
        assert f"\n{name}:" in scenario or name == "weights"
