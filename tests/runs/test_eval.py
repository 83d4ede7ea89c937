import re
import shutil
import warnings

import numpy as np
import pytest

from rrm.cli import report

FEW = "data.test_samples=4", "data.val_samples=4", "scenario.num_links=4"


def save_gains(name, samples=20, seed=0, **more):
    np.savez(name, gains=np.random.default_rng(seed).exponential(10, (samples, 4, 4)), **more)


def test_a_runs_model_gives_that_runs_figures(user, monkeypatch):
    run = user.train("callbacks=small", "seed=7", "refine=2", "scenario.d_max=70", "label=mine")
    again = user.eval(f"solver={run / 'model.safetensors'}")
    assert (again / "results.json").read_bytes() == (run / "results.json").read_bytes()
    fewer = user.eval(f"solver={run}", "callbacks.scale.num_links=[6]", "callbacks.density=null")
    assert fewer.results["sweeps"] == {"scale": run.results["sweeps"]["scale"][:1], "density": []}

    larger = user.eval(f"solver={run}", "scenario.num_links=7", "data.test_samples=2")
    assert larger.config["scenario"] == run.config["scenario"] | {"num_links": 7}
    in_sweep = run.results["sweeps"]["density"][0]["methods"]["mine"]
    for name, figure in in_sweep.items():
        assert larger.results["test"]["mine"][name] == pytest.approx(figure), name
    assert larger.results["sweeps"]["scale"] == []


def test_overrides_know_the_runs_own_keys(user):
    run = user.train("task=power_control")
    assert user.eval(f"solver={run}", "scenario.snr_db=0").config["scenario"]["snr_db"] == 0
    assert "side" in user.error(user.eval, f"solver={run}", "scenario.side=10")
    other = user.eval(f"solver={run}", "scenario=d2d", "scenario.num_links=3").config
    assert (other["task"], other["scenario"]["weights"]) == ("power_control", "unit")
    assert "beamforming" in user.error(user.eval, f"solver={run}", "task=beamforming")


def test_a_model_file_brings_its_antennas(user):
    run = user.train("task=beamforming", "model=wcgcn", "scenario.num_antennas=3")
    shutil.copy(run / "model.safetensors", "alone.safetensors")
    for solver in (run, "alone.safetensors"):
        scenario = user.eval(f"solver={solver}", "scenario=d2d", *FEW).config["scenario"]
        assert (scenario["num_antennas"], scenario["d_max"]) == (3, 65)


def test_a_file_is_scored_whole_unless_the_model_trained_on_it(user):
    save_gains("seen.npz")
    save_gains("new.npz", samples=1200, seed=1, optimum=np.full(1200, 20.0))
    shutil.copy("seen.npz", "copy.npz")
    run = user.train("scenario.path=seen.npz", "scenario.split=[0.5,0.25,0.25]")
    for overrides in ([], ["scenario=file", "scenario.path=copy.npz"]):
        assert user.eval(f"solver={run}", *overrides).results == run.results
    assert user.eval(f"solver={run}", "split=all").results["test"]["regnn"]["samples"] == 20
    assert "trained on" in user.error(user.eval, f"solver={run}", "scenario.split=[0,0,1]")

    test = user.eval(f"solver={run}", "scenario.path=new.npz").results["test"]
    assert test["regnn"]["samples"] == 1200 and "strongest" not in test
    assert test["regnn"]["optimum_ratio"] == pytest.approx(test["regnn"]["sum_rate"] / 20)


def test_messages_about_a_file_name_the_configs_keys(user):
    np.savez("noise=3.npz", H=np.ones((20, 4, 4, 4, 2, 2), complex))
    path = "scenario.path='noise=3.npz'"
    for line in (user.error(user.train, path), user.error(user.eval, "solver=wmmse", path)):
        assert "scenario.axes=" in line and "/noise=3.npz" in line
        assert not re.search(r"(?<!scenario\.)\b(axes|conjugate|serving|variable)=", line)


def test_warnings_about_a_file_name_the_configs_keys(user, capsys):
    parts = np.random.default_rng(0).normal(size=(2, 5, 3, 4))
    np.save("cell.npy", parts[0] + 1j * parts[1])
    words = "solver=wmmse", "scenario.path=cell.npy", "scenario.axes=[sample,rx,antenna]"
    with warnings.catch_warnings(action="always"):
        user.eval(*words)
        assert "scenario.conjugate=" in capsys.readouterr().err
        user.eval(*words, "scenario.conjugate=false")
        assert "conjugate" not in capsys.readouterr().err


def test_settling_the_convention_as_it_was_read_is_the_same_run(user, capsys):
    save_gains("site.npz")
    words = "solver=wmmse", "scenario.path=site.npz", "skip_finished=true"
    user.eval(*words, "scenario.conjugate=false", to="run")
    user.eval(*words, to="run")
    assert "already finished" in capsys.readouterr().out
    assert "conjugate" in user.error(user.eval, *words, "scenario.conjugate=true", to="run")


def test_a_pretrained_solver_is_a_baseline(user):
    options = "+evaluation.baseline_options.pricenet.candidates=2"
    same = "+evaluation.solvers.same={solver:pricenet,candidates:2}"
    test = user.eval("solver=fplinq", "baselines=[pricenet]", options, same, *FEW).results["test"]
    assert test["pricenet"]["utility"] == pytest.approx(test["same"]["utility"])


def test_a_file_with_antennas_needs_no_task(user):
    parts = np.random.default_rng(0).normal(size=(2, 3, 4, 4, 2))
    np.savez("beams.npz", channels=3 * (parts[0] + 1j * parts[1]))
    test = user.eval("solver=wmmse_converged", "scenario.path=beams.npz").results["test"]
    assert test["wmmse_converged"]["samples"] == 3 and test["wmmse_converged"]["ratio"] > 0.999


def test_a_gaussian_model_on_the_certified_optima(user, shared_data):
    run = user.train("task=power_control")
    path = f"scenario.path={shared_data / 'certified_optima.npz'}"
    test = user.eval(f"solver={run}", "scenario=file", path).results["test"]
    assert test["regnn"]["samples"] == 50
    assert 0 < test["regnn"]["optimum_ratio"] < 1 and 0.85 < test["wmmse"]["optimum_ratio"] < 0.95


def test_the_pretrained_default_with_candidates_reaches_a_report(user):
    run = user.eval("candidates=[1,4]", "refine=3", "baselines=fplinq", *FEW, to="runs/one")
    rows = ["pricenet", "pricenet+wmmse3", "pricenet_x4", "pricenet_x4+wmmse3", "wmmse", "fplinq"]
    assert list(run.results["test"]) == rows
    user.eval("solver=full_power", "label=all on", *FEW, to="runs/two")
    report.main(["runs=runs", "output=report"])
    tables = "".join(path.read_text() for path in (user.folder / "report").rglob("*.csv"))
    assert "pricenet_x4" in tables and "all on" in tables


def test_a_sweep_over_solvers_with_a_list_of_callbacks(user):
    sweep = user.eval(
        "-m", "solver=fplinq,random", "callbacks=[snr]", "callbacks.snr.samples=2", *FEW
    )
    for job, name in enumerate(["fplinq", "random"]):
        points = user.run(sweep / str(job)).results["sweeps"]["snr"]
        assert (
            next(iter(points[0]["methods"])) == name and points[0]["methods"][name]["samples"] == 2
        )


def test_a_retrained_model_is_not_skipped(user):
    run = user.train(to="model")
    user.eval(f"solver={run}", to="score")
    user.eval(f"solver={run}", "skip_finished=true", to="score")
    shutil.copy(user.train("seed=1") / "model.safetensors", run.path)
    line = user.error(user.eval, f"solver={run}", "skip_finished=true", to="score")
    assert "weights have changed" in line


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("solver=wmse", "did you mean 'wmmse'"),
        ("solver=absent.safetensors", "absent.safetensors"),
        ("solver=conf", "has no model.safetensors"),
        ("solver=wmmse candidates=4", "candidates"),
        ("solver=wmmse scenario.num_link=4", "did you mean 'num_links'"),
        ("solver=wmmse model.depth=4", "model"),
        ("solver=wmmse data.batch_size=4", "batch_size"),
        ("solver=wmmse scenario=file", "scenario.path"),
        ("solver=wmmse refine=-1", "refine"),
        ("solver=fplinq task=beamforming", "antenna"),
    ],
)
def test_a_bad_request_stops_with_one_line(user, overrides, cause):
    assert cause in user.error(user.eval, *overrides.split(), to="bad")
    assert not (user.folder / "bad").exists()
