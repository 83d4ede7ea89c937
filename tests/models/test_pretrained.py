import subprocess
import sys

import numpy as np
import pytest

import rrm
from rrm.evaluation import Evaluator
from rrm.models.loading import PRETRAINED
from rrm.scenarios import D2D, Gaussian, RandomStream


def mean_rate(network, name, **options):
    return rrm.sum_rate(network, rrm.load_solver(name, **options)(network)).mean().item()


def percent(network, candidates):
    return 100 * mean_rate(network, "pricenet", candidates=candidates) / mean_rate(network, "wmmse")


def test_the_weights_are_small():
    assert 0 < sum(path.stat().st_size for path in PRETRAINED.glob("*.safetensors")) < 2e6


@pytest.mark.parametrize(
    ("scenario", "samples", "floors"),
    [
        (Gaussian(50), 500, {1: 101, 16: 105.5}),
        (D2D(weights="uniform"), 500, {1: 105.5, 16: 106.3}),
        (D2D(weights="uniform").at_same_density(1000), 6, {1: 104}),
        (D2D(500, weights="uniform"), 8, {1: 103}),
        (D2D(d_min=2, d_max=65, num_antennas=2), 150, {1: 104.5, 16: 105}),
    ],
)
def test_generated_networks_are_consistent_with_the_targets(scenario, samples, floors):
    """These few samples fix a ratio to about half a point; scripts/model_card.py uses more."""
    solvers = {str(count): rrm.load_solver("pricenet", candidates=count) for count in floors}
    scores = Evaluator().score(solvers, scenario.batches("test", samples, seed=1))
    for candidates, floor in floors.items():
        assert 100 * scores[str(candidates)].ci95[1] >= floor


@pytest.mark.parametrize(("antennas", "floors"), [(4, {1: 102, 16: 103}), (1, {1: 105, 16: 109})])
def test_beats_wmmse_on_ray_traced_channels(shared_data, antennas, floors):
    data = np.load(shared_data / "munich.npz")
    network = rrm.Network(
        data["channels"][..., :antennas], noise=data["noise"], p_max=data["p_max"]
    )
    for candidates, floor in floors.items():
        assert percent(network, candidates) >= floor


def test_comes_close_to_the_certified_optima(shared_data):
    data = np.load(shared_data / "certified_optima.npz")
    network = rrm.Network(gains=data["gains"], noise=data["noise"])
    assert mean_rate(network, "pricenet", candidates=16) >= 0.99 * data["optimum"].mean()


@pytest.mark.parametrize("antennas", range(1, 9))
@pytest.mark.parametrize("snr_db", [-10, 30, 70])
def test_holds_up_over_antennas_and_snrs(antennas, snr_db):
    channels = Gaussian(12, snr_db, max(antennas, 2)).sample(8, RandomStream(2)).channels
    network = rrm.Network(
        channels[..., :antennas].numpy() * np.where(np.eye(12), 1, 0.1)[..., None].astype("f")
    )
    assert percent(network, 1) > 95


@pytest.mark.slow
def test_solving_loads_no_training_library():
    program = (
        "import sys, rrm; rrm.load_solver('pricenet')(rrm.Network(gains=[[1.0]])); "
        "print({'pytorch_lightning', 'wandb', 'hydra', 'torch_geometric'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
