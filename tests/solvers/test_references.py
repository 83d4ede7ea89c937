import itertools

import numpy as np
import pytest
import torch

import rrm
from rrm.scenarios import D2D, Gaussian, RandomStream
from rrm.solvers import WMMSE, BestOfWMMSE, ConvergedWMMSE, FPLinQ, LocalSearch, Strongest


def score(solver, network):
    return rrm.sum_rate(network, solver(network))


@pytest.mark.parametrize("antennas", [1, 2])
def test_stronger_references_never_fall_below_weaker_ones(antennas):
    network = D2D(12, side=200, num_antennas=antennas).sample(6, RandomStream(0))
    wmmse, converged = score(WMMSE(), network), score(ConvergedWMMSE(), network)
    for better, worse in [
        (converged, wmmse),
        (score(BestOfWMMSE(starts=5), network), wmmse),
        (score(LocalSearch(), network), converged),
        (score(rrm.load_solver("wmmse", refine=20), network), wmmse),
    ]:
        assert (better >= worse - 1e-6).all()
        assert better.mean() > worse.mean()


def test_local_search_finds_the_best_schedule():
    network = Gaussian(9, snr_db=15).sample(12, RandomStream(1))
    schedules = itertools.product([0.0, 1.0], repeat=9)
    best = torch.stack([rrm.sum_rate(network, rrm.Allocation(power=s)) for s in schedules]).amax(0)
    assert (score(LocalSearch(), network) >= best - 1e-6).all()


def test_local_search_gives_the_same_on_edge_lists(arrays, as_edges):
    given = arrays(0, 15, 1)
    given["channels"] *= given["known"].all(0)[..., None]
    dense = score(LocalSearch(), rrm.Network(**given))
    torch.testing.assert_close(score(LocalSearch(), as_edges(**given)), dense, rtol=1e-4, atol=0)


def test_local_search_reaches_the_certified_optima(shared_data):
    data = np.load(shared_data / "certified_optima.npz")
    network = rrm.Network(gains=data["gains"].astype(np.float32), noise=data["noise"])
    assert 0.998 < score(LocalSearch(), network).mean() / data["optimum"].mean() < 1.002


def test_fplinq_follows_the_fractional_programming_updates(arrays):
    network = rrm.Network(**arrays(3, 14, 1, samples=1))[0]
    gains, weights, x = (
        network.problem.values[0].double().numpy(),
        network.weights.numpy(),
        np.ones(14),
    )
    for _ in range(30):
        signal, total = gains.diagonal() * x, 1 + x @ gains
        worth = weights * (1 + signal / (total - signal)) * gains.diagonal()
        y = np.sqrt(worth * x) / total
        x = np.minimum(1, (y * np.sqrt(worth) / (gains @ y**2)) ** 2)
    expected = 2 * y * np.sqrt(worth) - gains @ y**2 > 0
    assert 0 < expected.sum() < 14
    assert FPLinQ(iterations=30)(network).power.tolist() == expected.tolist()


def test_strongest_turns_on_the_best_direct_channels():
    network = rrm.Network(gains=np.diag([1.0, 5, 3, 4]), p_max=2)
    assert Strongest(0.5)(network).power.tolist() == [0, 2, 0, 2]
    assert Strongest.tuned([network]).fraction >= 0.9  # with no interference, all are on
    assert Strongest.tuned([rrm.Network(gains=1e3 + np.diag(range(10)))]).fraction <= 0.15
