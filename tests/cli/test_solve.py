import contextlib
import csv
import json
import os
import re
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import scipy.io
import torch
from numpy.testing import assert_allclose

import rrm
from rrm.cli import progress_bars, solving
from rrm.cli.solve import main
from rrm.core.progress import tracked
from rrm.io import ReadOptions, read_file, read_network, write_networks
from rrm.io.reading.precoders import read_precoders
from rrm.kernels import policy
from rrm.models import PriceNet
from rrm.models.files import save_model
from rrm.models.loading import load_solver
from rrm.solvers import CLASSICAL, WMMSE, FullPower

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
    assert_allclose(plan["power"], load_solver(name, **options)(site).power, atol=1e-6)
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


@pytest.mark.parametrize(
    "name", ["sets{2}", "sets{1,2}", "[re,im]", "[parts{1,1},parts{2}]", "c(2).H", "'sets{2}'"]
)
def test_variables_as_they_are_typed(name):
    h = np.random.default_rng(0).normal(size=(4, 2)) @ [1, 1j]
    sets, parts, c = np.empty(2, object), np.empty(2, object), np.empty(2, [("H", object)])
    sets[:], parts[0], parts[1] = [h[:2], h], h.real, h.imag
    c["H"] = sets
    scipy.io.savemat("h.mat", {"sets": sets, "parts": parts, "c": c, "re": h.real, "im": h.imag})
    options = "input=h.mat output=plan.npz axes=[antenna] conjugate=true solver=mrt reference=null"
    main([*options.split(), f"variable={name}"])
    assert h @ np.load("plan.npz")["beamformer"][0] == pytest.approx(np.linalg.norm(h))


def test_a_whole_grid_is_refused_until_users_are_chosen(error):
    np.save("grid.npy", np.ones((130_000, 1, 2, 1), np.complex64))
    options = "input=grid.npy axes=[rx,rx_antenna,tx_antenna,subcarrier] solver=mrt reference=null"
    message = error(*options.split())
    assert "130,000 users" in message and "users=32" in message
    main([*options.split(), "users=4", "output=plan.csv"])
    rows = csv.DictReader(Path("plan.csv").read_text().splitlines())
    assert [row["users"] for row in rows] == ["0", "32500", "65000", "97500"]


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
    main(["input=gains.npy", "solver=full_power", "axes=[sample,tx,rx]"])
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
        ("input=site.npz objective=fair", "objective must be one of"),
        ("input=site.npz objective._target_=pathlib.Path", "subclass of rrm.Objective"),
        ("input=site.npz objective=energy_efficiency objective.p_circuit=-1", "at least"),
        ("input=site.npz solver=mrt start=gains", "a start needs [3, 4, 1, 1]"),
        ("input=site.npz plot=true plot_sample=3", "below 3"),
        ("input=site.npz weights=uniform", "weights=uniform is not a number"),
    ],
)
def test_errors_are_one_line_and_change_nothing(error, arguments, message):
    Path("w.csv").write_text("1,2,3,4")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in error(*arguments.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("encoding", ["gbk", "ascii"])
def test_printing_never_costs_the_result(monkeypatch, encoding):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w", encoding=encoding) as closed:
        monkeypatch.setattr(sys, "stdout", closed)
        main(["input=site.npz", "output=plän².npz", "solver=full_power", "reference=null"])
    assert_allclose(np.load("plän².npz")["power"], 0.1)


def test_an_objective_is_solved_for_and_reported(site, capsys):
    common = ["input=site.npz", "output=plan.npz", "solver=full_power", "reference=full_power"]
    main([*common, "objective=max_min", "refine=20"])
    plan = np.load("plan.npz")
    assert_allclose(plan["utility"], plan["rates"].min(-1))
    assert_allclose(plan["reference_utility"], rrm.utility(site, FullPower()(site), "max_min"))
    assert (plan["utility"] > plan["reference_utility"]).all()
    assert f"{plan['utility'].mean():.4f}" in capsys.readouterr().out


def test_a_users_own_objective_that_is_negative(capsys):
    Path("debts.py").write_text(
        "import rrm\n"
        "class Debt(rrm.Objective):\n"
        "    def __init__(self, owed): self.owed = owed\n"
        "    def value(self, rates, power, network): return rates.sum(-1) - self.owed\n"
    )
    own = "objective._target_=debts.Debt +objective.owed=100 solver=full_power reference=wmmse"
    main(["input=site.npz", "output=plan.npz", *own.split()])
    plan = np.load("plan.npz")
    assert_allclose(plan["utility"], plan["sum_rate"] - 100)
    assert f"{(plan['sum_rate'] - plan['wmmse_sum_rate']).mean():+.3g}" in capsys.readouterr().out


def test_users_who_are_short_or_have_no_channel_are_named(capsys):
    np.savez("cells.npz", gains=[[7.0, 7, 0], [0, 0, 0]], serving=[0, 0, 1], min_rate=[0.5, 2, 0])
    options = "solver=full_power objective=max_min reference=null output=plan.csv"
    main(["input=cells.npz", *options.split()])
    out, err = capsys.readouterr()
    assert "no channel to user 2" in err and "1 of 3 users: user 1" in err
    assert re.search(r"66\.7% +0\.0%", out) and "does not aim at max_min" in out
    rows = csv.DictReader(Path("plan.csv").read_text().splitlines())
    assert [row["served"] for row in rows] == ["1", "0", "1"]


def test_samples_with_edges_of_their_own_are_named_too(capsys):
    text = "sample,tx,rx,gain\n0,0,0,7\n0,1,1,7\n1,0,0,7\n1,1,1,7\n1,0,1,6\n"
    Path("edges.csv").write_text(text)
    main(["input=edges.csv", "solver=full_power", "reference=null", "min_rate=2"])
    out, err = capsys.readouterr()
    assert re.match(r"warning: Sample 1: .* 1 of 2 users: user 1\.", err)
    assert re.search(r"75\.0% +50\.0%", out)


def test_a_mimo_plan_applies_to_the_files_matrices_and_can_be_continued():
    h = np.random.default_rng(0).normal(size=(2, 2, 1, 4, 1, 3, 2)) @ [1, 1j]
    np.save("cfr.npy", h)
    common = "input=cfr.npy axes=[rx,rx_antenna,tx,tx_antenna,time,frequency] conjugate=true"
    common += " streams=2 solver=wmmse reference=null"
    main([*common.split(), "output=first.mat", "start=rzf", "iterations=2"])
    main([*common.split(), "output=second.npz", "start=first.mat", "iterations=3"])
    main([*common.split(), "output=whole.npz", "start=rzf", "iterations=5"])
    plan = np.load("whole.npz")
    assert_allclose(np.load("second.npz")["rates"], plan["rates"], rtol=1e-6)
    own, other = (h[0, :, 0, :, 0, 2] @ v for v in plan["precoder"][2])
    noise = np.eye(2) + other @ other.conj().T
    ratio = np.linalg.det(noise + own @ own.conj().T) / np.linalg.det(noise)
    assert plan["rates"][2, 0] == pytest.approx(np.log2(ratio.real))


@pytest.mark.parametrize("seed", range(6))
def test_the_plan_for_any_network_has_the_rates_and_utility_that_it_states(
    any_network, capsys, seed
):
    case = any_network(seed)
    write_networks("any.mat", [case.network])
    common = ["input=any.mat", "solver=rzf", "objective=energy_efficiency"]
    main([*common, "output=plan.npz"])
    main([*common, "output=plan.csv"])
    plan, network = np.load("plan.npz"), case.network
    allocation = rrm.Allocation(precoder=plan["precoder"], joint="clusters" in plan)
    assert_allclose(plan["rates"], case.rates(allocation), atol=1e-6)
    assert_allclose(plan["utility"], rrm.utility(network, allocation, "energy_efficiency"))
    assert ("expected values" in capsys.readouterr().out) == ("estimates" in network.extensions)
    assert_allclose(read_precoders("plan.npz", read_file("any.mat")), plan["precoder"])
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    assert len(rows) == plan["power"].size
    for row in rows:
        place = tuple(int(row[key]) for key in ("sample", "band", "link") if key in row)
        assert float(row["power"]) == plan["power"][place]
        assert float(row["rates"]) == plan["rates"][place[0], place[-1]]


def test_no_long_search_runs_unasked(capsys):
    main(["input=site.npz", "output=plan.npz", "solver=mrt", "objective=proportional_fair"])
    assert "reference_utility" not in np.load("plan.npz")
    assert "add reference=best_known" in capsys.readouterr().out


def test_a_reference_that_cannot_solve_the_file_does_not_cost_the_plan(capsys):
    np.savez("bands.npz", gains=GAINS, bands=3, noise=1e-13)
    main(["input=bands.npz", "output=plan.npz", "solver=mrt", "reference=fplinq", "plot=true"])
    assert "There is no reference: fplinq" in capsys.readouterr().out
    assert np.load("plan.npz")["power"].shape == (3, 4)
    assert Path("plan_bands.png").read_bytes()[:4] == b"\x89PNG"


def test_a_tiny_file_is_solved_on_one_thread(monkeypatch):
    def spy(self, problem):
        seen.append(torch.get_num_threads())
        return problem.weights

    seen, threads = [], torch.get_num_threads()
    monkeypatch.setattr(FullPower, "solve", spy)
    torch.set_num_threads(2)
    try:
        main(["input=site.npz", "solver=full_power", "reference=null"])
        assert set(seen) == {1} and torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(threads)


def test_a_small_file_waits_for_no_compiler():
    class Spy(FullPower):
        def solve(self, problem):
            compiled.append(policy.compiled(problem.device))
            return super().solve(problem)

    for option, expected in (("auto", False), ("true", True)):
        compiled = []
        with mock.patch.dict(CLASSICAL, spy=Spy):
            main(["input=site.npz", "solver=spy", "reference=null", f"compile={option}"])
        assert set(compiled) == {expected}


def test_a_long_solve_shows_a_bar_and_stops_on_ctrl_c(monkeypatch, capsys):
    def interrupted(self, problem):
        for piece in tracked("searching [a]", range(4)):
            if piece == 2:
                raise KeyboardInterrupt

    monkeypatch.setattr(FullPower, "solve", interrupted)
    monkeypatch.setattr(progress_bars, "QUIET_S", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with pytest.raises(SystemExit) as caught:
        main(["input=site.npz", "output=plan.npz", "solver=full_power"])
    err = capsys.readouterr().err
    assert "searching [a]" in err and err.endswith("error: interrupted\n")
    assert caught.value.code == 130 and not Path("plan.npz").exists()


def test_a_plan_of_nans_is_not_written(error, monkeypatch):
    monkeypatch.setattr(FullPower, "solve", lambda self, problem: problem.weights * np.nan)
    assert "no finite plan" in error("input=site.npz", "output=plan.npz", "solver=full_power")
    assert not Path("plan.npz").exists()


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
    assert all(re.search(rf"\b{name}\b", text) for name in CLASSICAL)
    root = Path(__file__).parents[2]
    scenario = (root / "conf/scenario/file.yaml").read_text()
    manual = (root / "docs/files.md").read_text()
    for name in ReadOptions.names():
        assert name in text and f"`{name}`" in manual
        assert f"\n{name}:" in scenario or name == "weights"


@pytest.mark.parametrize("solver", ["mrt", "wmmse", "pricenet"])
def test_a_sleeping_station(capsys, solver):
    h = np.random.default_rng(0).normal(size=(2, 3, 2, 2)) @ [1, 1j]
    points = {"tx_position": np.eye(2), "rx_position": np.arange(6).reshape(3, 2)}
    np.savez("cells.npz", channels=h, serving=[[1, 1, 0], [0, 0, 1]], **points)
    main(["input=cells.npz", "output=plan.npz", "p_max=[2,0]", f"solver={solver}", "plot=true"])
    plan, (out, err) = np.load("plan.npz"), capsys.readouterr()
    assert plan["power"][2] == plan["rates"][2] == 0
    assert plan["power"].sum() == pytest.approx(2, rel=1e-4)
    assert "0 to 2 W" in out and not err and Path("plan_map.png").exists()
