import pickle

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from rrm import InputError, Network
from rrm.core.problem import power_of
from rrm.scenarios import D2D, Broadcast, Cellular, FixedSet, RandomStream, WithMinRate, cellular
from rrm.scenarios.hexagons import HexagonalGrid, nearest_tiling


def distances(network):
    return (network.tx_position[:, :, None] - network.rx_position[:, None]).norm(dim=-1)


@given(st.integers(2, 130))
def test_any_number_of_sites_forms_one_grid(count):
    grid = HexagonalGrid(count, 500)
    apart = grid.distance(grid.sites[:, None], grid.sites).sort().values
    assert apart.shape == (count, count)
    assert apart[:, 1].tolist() == pytest.approx([500] * count)
    assert grid.sites.abs().max() <= 500 * (count / 3) ** 0.5 + 500


@given(st.integers(7, 130).map(nearest_tiling))
def test_with_wrap_around_every_site_has_the_same_surroundings(count):
    grid = HexagonalGrid(count, 500, wrap_around=True)
    apart = grid.distance(grid.sites[:, None], grid.sites).sort().values
    assert apart[0, :7].tolist() == pytest.approx([0] + [500] * 6)
    torch.testing.assert_close(apart, apart[0].expand(count, count))


def test_cells_have_their_loss_spread_and_power():
    network = Cellular(1, 1, 2, d_min=100, d_max=100).sample(40_000, RandomStream(0))
    level_db = 20 * network.problem.values.abs().log10()
    snr_db = 46 + 95 - (128.1 - 37.6)
    assert level_db.mean().item() == pytest.approx(snr_db - 2.51, abs=0.15)  # Rayleigh's mean in dB
    assert level_db.std().item() == pytest.approx(np.hypot(8, 5.57), abs=0.15)
    assert network.p_max[0].item() == pytest.approx(39.81, abs=0.01)


def test_broadcast_channels_have_the_snr():
    values = Broadcast(2, 3, 4, 2, snr_db=10).sample(500, RandomStream(0)).mimo_channels
    assert values.shape == (500, 2, 6, 2, 4)
    assert values.abs().square().mean().item() == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("kind", [Cellular, Broadcast])
@pytest.mark.parametrize("sizes", [(3, 2, 1), (3, 1, 2), (1, 3, 4), (3, 2, 1, 2), (3, 1, 4, 2, 2)])
def test_samples_are_what_the_checked_constructor_makes(kind, sizes):
    scenario = kind(*sizes)
    drawn = scenario.sample(2, RandomStream(0))
    names = ("channels", "gains", "mimo_channels", "serving", "streams", "noise", "p_max")
    rebuilt = Network(**{name: getattr(drawn, name) for name in names})
    torch.testing.assert_close(rebuilt.problem.values, drawn.problem.values)
    assert (rebuilt.is_pairs, rebuilt.num_links) == (drawn.is_pairs, scenario.num_links)
    assert drawn.problem.values[0].numel() == scenario.dense_entries


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("wrap_around", [False, True])
def test_channels_in_reach_are_known_and_have_their_own_loss(monkeypatch, sparse, wrap_around):
    monkeypatch.setattr(cellular, "BLOCK_CHANNELS", 100)
    options = {"shadowing_db": 0, "csi_radius": 700, "sparse": sparse, "wrap_around": wrap_around}
    scenario = Cellular(19, 3, 64, **options)
    network = scenario.sample(1, RandomStream(0))
    users = torch.view_as_complex(network.rx_position)
    distance = scenario.grid.distance(scenario.grid.sites[:, None], users[:, None])
    gains = power_of(network.to_dense().channels) / 64
    differs = (gains > 0 if sparse else network.known) != (distance <= 700)
    assert ((distance[differs] - 700).abs() < 1e-3).all()  # where rounding decides
    assert (distance < distances(network) - 1).any() == wrap_around
    residual_db = 10 * gains.log10() - (141 - 128.1 - 37.6 * (distance / 1000).log10())
    assert residual_db[gains > 0].abs().max() < 2.5
    if sparse:
        assert (network.edges[0] * 57 + network.edges[1]).diff().min() > 0


@pytest.mark.parametrize("sparse", [False, True])
def test_the_strongest_cell_serves_on_request(sparse):
    options = {"shadowing_db": 0, "d_max": 450, "csi_radius": 600, "sparse": sparse}
    home, strongest = (
        Cellular(association=rule, **options).sample(1, RandomStream(0))
        for rule in ("home", "strongest")
    )
    assert home.serving[0].tolist() == [cell for cell in range(7) for _ in range(4)]
    assert torch.equal(strongest.serving, distances(strongest).argmin(1))
    assert not torch.equal(strongest.serving, home.serving)


def test_sweeps_grow_the_cells_or_their_users():
    assert Cellular().at_same_density(76) == Cellular(19)
    assert Cellular(wrap_around=True).at_same_density(72).num_cells == 19
    assert Broadcast(2, 2, 4, 2, 2).in_same_area(40) == Broadcast(2, 10, 4, 2, 2)


@pytest.mark.parametrize("source", [D2D(6), Cellular(3, 2)])
def test_any_scenario_takes_demands(source):
    scenario = pickle.loads(pickle.dumps(WithMinRate(source, 0.5)))
    plain, demanding = (next(x.batches("test", 2, 0)) for x in (source, scenario))
    assert torch.equal(plain.problem.values, demanding.problem.values)
    larger = scenario.at_same_density(12).sample(2, RandomStream(0))
    stored = FixedSet(scenario, 4, 0).sample(2, RandomStream(0))
    assert larger.num_links == 12
    for network in (demanding, larger, stored):
        assert network.problem.min_rate.unique().tolist() == [0.5]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"streams": 2}, "scenario.num_rx_antennas is 1"),
        ({"users_per_cell": 0}, "users_per_cell must be a whole number"),
        ({"d_min": 300}, "d_min must be between 0 and 250"),
        ({"association": "strong"}, "did you mean 'strongest'"),
        ({"num_cells": 18, "wrap_around": True}, "the nearest to 18 is 19"),
        ({"sparse": True}, "needs a scenario.csi_radius"),
        ({"num_cells": 10**5}, "scenario.sparse=true"),
    ],
)
def test_bad_settings_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        Cellular(**options).sample(1, RandomStream(0))
