from pathlib import Path

import numpy as np
import pytest
import scipy.io
import torch
from numpy.testing import assert_allclose

from rrm import load_solver, sum_rate
from rrm.cli import generate, solve
from rrm.evaluation import Evaluator
from rrm.io import ReadOptions, read_file, read_network
from rrm.io.formats.detection import open_variables
from rrm.scenarios import D2D, Cellular, Gaussian, WithCsi, base, file, samples
from rrm.scenarios.csi import Estimated


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "scenario"),
    [
        ("task=power_control", Gaussian(5)),
        ("task=beamforming", D2D(5, d_min=2, d_max=65, num_antennas=2)),
        ("task=wsr scenario.sparse=true", D2D(5, weights="uniform", sparse=True)),
    ],
)
def test_the_file_holds_an_evaluations_samples_and_results(arguments, scenario, monkeypatch):
    for module in (base, samples):
        monkeypatch.setattr(module, "BATCH_ENTRIES", 100)  # several batches
    common = "output=set.npz scenario.num_links=5 samples=6 seed=4 baselines=[strongest,random]"
    generate.main([*arguments.split(), *common.split(), "val_samples=3", "compile=true"])
    assert [path.name for path in Path().iterdir()] == ["set.npz"]
    drawn = list(scenario.batches("test", 6, 4))
    for read, batch in zip(file.FileScenario("set.npz").all_batches(), drawn, strict=True):
        assert torch.equal(read.problem.values, batch.problem.values)
        assert torch.equal(read.weights, batch.weights)

    evaluator = Evaluator(["strongest", "random"], seed=4)
    scores = evaluator.score({}, drawn, validation=lambda: scenario.batches("validation", 3, 4))
    stored = np.load("set.npz")
    for name in ("wmmse", "strongest", "random"):
        assert stored[f"{name}_sum_rate"].mean() == pytest.approx(scores[name].sum_rate, rel=1e-12)
    solve.main(["input=set.npz", "output=plan.npz", "solver=wmmse", "seed=4", "compile=true"])
    assert_allclose(np.load("plan.npz")["power"], stored["wmmse_power"], rtol=1e-6)


@pytest.mark.parametrize("suffix", ["mat", "h5", "csv", "json"])
def test_every_format_holds_the_same(suffix):
    for output in ("output=set.npz", f"output=set.{suffix}"):
        generate.main([output, "task=beamforming", "scenario.num_links=3", "samples=2"])
    assert torch.equal(read_network(f"set.{suffix}").channels, read_network("set.npz").channels)
    with open_variables(Path(f"set.{suffix}"), ReadOptions()) as stored:
        rates = stored.find("wmmse_sum_rate").load().ravel()
    assert list(dict.fromkeys(rates[~np.isnan(rates)])) == list(
        np.load("set.npz")["wmmse_sum_rate"]
    )


@pytest.mark.parametrize(
    ("arguments", "beams"),
    [("task=mimo output=set.mat", "precoder"), ("task=downlink output=set.mat", "beamformer")],
)
def test_cells_are_written_so_that_solving_them_repeats_the_baseline(arguments, beams):
    generate.main([*arguments.split(), "scenario.num_cells=3", "samples=2", "min_rate=0.1"])
    solve.main(["input=set.mat", "output=plan.npz", "solver=wmmse"])
    stored, plan = scipy.io.loadmat("set.mat"), np.load("plan.npz")
    for name in (beams, "served"):
        assert_allclose(plan[name], stored[f"wmmse_{name}"], atol=1e-6)


@pytest.mark.parametrize("task", ["ofdm", "cell_free"])
def test_bands_and_clusters_are_written_so_that_solving_them_repeats_the_baseline(task):
    generate.main([f"task={task}", "output=set.mat", "samples=2", "baselines=[rzf]"])
    solve.main(["input=set.mat", "output=plan.npz", "solver=rzf", "reference=null"])
    stored, plan = scipy.io.loadmat("set.mat"), np.load("plan.npz")
    assert stored["rrm_format"] == plan["rrm_format"] == 3
    assert_allclose(plan["beamformer"], stored["rzf_beamformer"], atol=1e-6)


def test_a_file_is_converted_whole():
    Path("site.csv").write_text("1e-9,1e-12\n2e-12,3e-9\n")
    arguments = "task=power_control scenario=file scenario.path=site.csv scenario.noise=1e-13"
    generate.main([*arguments.split(), "output=site.h5"])
    [network] = read_file("site.h5").parts
    assert network.gains.tolist() == [[[1e-9, 1e-12], [2e-12, 3e-9]]]
    assert network.noise.tolist() == [[1e-13, 1e-13]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("output=set.npy", "only one array"),
        ("output=set.npz samples=100000000", "above the limit"),
        ("output=set.csv samples=100000", "use .npz"),
        ("output=set.csv task=downlink samples=1", "CSV holds only pairs"),
        ("output=set.npz samples=0", "samples must be"),
        ("output=set.npz baselines=[wmse]", "did you mean 'wmmse'"),
    ],
)
def test_refusals(arguments, message, capsys):
    with pytest.raises(SystemExit):
        generate.main(arguments.split())
    assert message in capsys.readouterr().err
    assert not list(Path().iterdir())


def test_estimates_and_the_truth_go_to_two_files():
    rows = "baselines=[mrt,{solver:mrt,told:truth}]"
    generate.main(["output=set.npz", "task=downlink", "csi=estimated", "samples=3", rows])
    (drawn,) = WithCsi(Cellular(), Estimated()).batches("test", 3, 0)
    told, truth = read_network("set.npz"), read_network("set_truth.npz")
    assert truth.error_variance is None
    assert_allclose(truth.noise, 10 ** (-95 / 10 - 3), rtol=1e-6)  # the scenario's own, in watts
    assert_allclose(truth.problem.values, drawn.problem.values, rtol=1e-5)
    assert_allclose(told.problem.values, drawn.told.problem.values, rtol=1e-5)
    assert_allclose(told.problem.errors, drawn.told.problem.errors, rtol=1e-5)
    for name, seen in (("mrt", told), ("mrt_told_truth", truth)):
        expected = sum_rate(truth, load_solver("mrt")(seen))
        assert_allclose(np.load("set.npz")[f"{name}_sum_rate"], expected, rtol=1e-5)
