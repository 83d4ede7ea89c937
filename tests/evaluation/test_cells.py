import pytest
import torch

from rrm.core import Allocation, InputError, Network, UnsupportedError, sum_rate
from rrm.core.arrays import squared_magnitude
from rrm.evaluation import Evaluator, csi
from rrm.evaluation.distributed import DistributedWMMSE, run_distributed
from rrm.evaluation.sweeps import CsiErrorSweep, CsiRadiusSweep, DensitySweep, ScaleSweep, SnrSweep
from rrm.evaluation.timing import time_against_links
from rrm.scenarios import Broadcast, Cellular, RandomStream, WithMinRate
from rrm.solvers import FullPower

SMALL = Cellular(num_cells=3, users_per_cell=2, num_antennas=2)
KINDS = [{}, {"sparse": True}, {"rx_antennas": 2, "streams": 2}, {"rx_antennas": 2, "sparse": True}]


def run(sweep, scenario=SMALL):
    return sweep.run(Evaluator(), {"mine": FullPower()}, scenario, 0)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_cells_are_scored_alike_with_and_without_the_cache(cells, kind, tmp_path):
    network = cells(0, **kind)
    for cache_dir in (None, tmp_path, tmp_path):
        score = Evaluator(["full_power"], cache_dir=cache_dir).score({}, [network])["full_power"]
        assert score.sum_rate == pytest.approx(
            float(sum_rate(network, FullPower()(network)).mean())
        )


def test_the_limit_is_on_what_a_transmitter_sends_in_all():
    network = Network(gains=[[1.0, 2.0, 1.0], [1.0, 1.0, 3.0]], serving=[0, 0, 1], p_max=[4, 1])

    def score(*power):
        def solver(_):
            return Allocation(power=power)

        solver.name = "mine"
        return Evaluator().score({"mine": solver}, [network])["mine"]

    assert score(3.0, 1.0, 1.0).sum_rate > 0
    for power in [(3.0, 2.0, 0.0), (0.0, 0.0, 2.0)]:
        with pytest.raises(InputError, match="mine exceeded the power limit"):
            score(*power)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_damage_keeps_the_cells_the_units_and_the_serving_channels(cells, kind):
    network = cells(1, **kind).with_min_rate(0.1)
    blind = csi.with_missing(network, 1, RandomStream(0))
    assert torch.equal(blind.problem.direct, network.problem.direct)
    assert blind.problem.values.count_nonzero() == network.problem.direct.count_nonzero()
    for seen in (blind, csi.with_error(network, 0.5, RandomStream(0))):
        assert repr(seen) == repr(network)
        for name in ("serving", "p_max", "noise", "min_rate"):
            assert torch.equal(getattr(seen, name), getattr(network, name))


def test_a_matrixs_estimate_keeps_its_power_and_spreads_the_error_over_its_entries():
    matrices = torch.tensor([[3, 4j], [0, 0]]).expand(1, 1, 20_000, 2, 2)
    seen = csi.with_error(Network(mimo_channels=matrices), 0.2, RandomStream(1))
    error = squared_magnitude(seen.mimo_channels - 0.8**0.5 * matrices).mean((0, 1, 2))
    assert error.flatten().tolist() == pytest.approx([0.2 * 25 / 4] * 4, rel=0.03)


def test_the_radius_means_what_it_does_in_the_scenario():
    full, near = (Cellular(csi_radius=radius).sample(2, RandomStream(0)) for radius in (None, 400))
    assert torch.equal(csi.within_radius(full, 400).known, near.known)
    assert CsiRadiusSweep().skip_reason(Cellular(wrap_around=True)) is None
    assert "positions" in CsiRadiusSweep().skip_reason(Broadcast())


def test_scale_adds_cells_and_density_adds_users():
    def sizes(points):
        return [(x["num_links"], x["num_cells"], x["users_per_cell"]) for x in points]

    assert sizes(run(ScaleSweep([8, 12], 1))) == [(8, 4, 2), (12, 6, 2)]
    assert sizes(run(DensitySweep([9, 10, 12], 1))) == [(9, 3, 3), (12, 3, 4)]


@pytest.mark.parametrize(
    "sweep",
    [ScaleSweep([8], 2), SnrSweep([-10], 2), CsiErrorSweep([0.1], 2), CsiRadiusSweep([300], 2)],
    ids=lambda sweep: sweep.name,
)
def test_demands_last_through_a_sweep(sweep):
    (point,) = run(sweep, WithMinRate(SMALL, 100))
    assert point["methods"]["mine"]["served_share"] == 0


def test_cells_can_be_timed():
    (seconds,) = time_against_links({"mine": FullPower()}, SMALL, [8], 0)["mine"]
    assert seconds > 0


@pytest.mark.parametrize("kind", KINDS[::2], ids=str)
def test_the_distributed_runner_refuses_cells(cells, kind):
    with pytest.raises(UnsupportedError, match="transmitter-receiver pair"):
        run_distributed(DistributedWMMSE(), cells(0, **kind)[0])
