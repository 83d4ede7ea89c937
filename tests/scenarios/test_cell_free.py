import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from rrm.core import InputError
from rrm.scenarios import CellFree, RandomStream
from rrm.scenarios.cell_free import assign_pilots, local_scattering


@given(st.floats(-3, 3), st.floats(0, 1.5), st.floats(0, 0.3), st.integers(1, 12))
def test_local_scattering_is_the_integral_over_both_angles(azimuth, elevation, spread, antennas):
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    sine = np.outer(np.sin(azimuth + spread * nodes), np.cos(elevation + spread * nodes))
    response = np.exp(1j * np.pi * sine[..., None] * np.arange(antennas))
    weighted = response * np.outer(weights, weights)[..., None] / (2 * np.pi)
    expected = weighted.reshape(-1, antennas).T @ response.reshape(-1, antennas).conj()
    found = local_scattering(torch.tensor(azimuth), torch.tensor(elevation), spread, antennas)
    assert found.numpy() == pytest.approx(expected, abs=1e-4)


def test_gains_follow_the_wrapped_distance_and_fading_the_covariance():
    network, statistics = CellFree().draw(300, RandomStream(0))
    gap = (network.tx_position[:, :, None] - network.rx_position[:, None]).abs()
    length = (torch.minimum(gap, 400 - gap).square().sum(-1) + 100).sqrt()
    shadowing = 10 * statistics.mean_gain.log10() + 30.5 + 36.7 * length.log10()
    assert [shadowing.mean(), shadowing.std()] == pytest.approx([0, 4], abs=0.1)
    h = network.channels.to(torch.complex128) / statistics.mean_gain.sqrt()[..., None]
    correlation = statistics.covariance / statistics.mean_gain[..., None, None]
    # E hᴴRh = tr R², which conjugate or independent fading would miss.
    form = (h.conj()[..., None, :] @ correlation @ h[..., None]).real.mean()
    assert abs(form / correlation.abs().square().sum((-1, -2)).mean() - 1) < 0.03


def test_neighbours_share_their_shadowing():
    users = torch.tensor([[[1.0, 0], [392, 0], [200, 200]]])
    shadowing = CellFree(20_000, 3)._shadowing_db(users, RandomStream(0))[0]
    assert shadowing.T.corrcoef()[0].numpy() == pytest.approx([1, 0.5, 0], abs=0.03)


def test_a_user_takes_the_pilot_that_is_quietest_at_its_strongest_point():
    gain = torch.tensor([[[9.0, 1, 5, 1], [1, 9, 1, 5]]])
    assert assign_pilots(gain, 2).tolist() == [[0, 1, 1, 0]]


def test_each_point_serves_the_strongest_user_of_each_pilot():
    network, statistics = CellFree(6, 9, pilots=3).draw(1, RandomStream(0))
    gain, pilot = statistics.mean_gain[0], statistics.pilot[0]
    for point, user in np.ndindex(6, 9):
        best = gain[point, user] in (gain[point, pilot == pilot[user]].max(), gain[:, user].max())
        assert network.clusters[0, point, user] == best
    assert (CellFree(cluster_size=3).sample(2, RandomStream(0)).clusters.sum(1) == 3).all()
    assert CellFree(cluster_size=99).sample(2, RandomStream(0)).clusters.all()


def test_sizes_change_at_the_same_density_or_in_the_same_area():
    assert CellFree().at_same_density(32) == CellFree(64, 32, side=800)
    assert CellFree().in_same_area(32) == CellFree(16, 32)


def test_a_sparse_network_lists_the_known_channels():
    dense = CellFree(csi_radius=100).sample(1, RandomStream(0))
    sparse = CellFree(csi_radius=100, sparse=True).sample(1, RandomStream(0))
    assert torch.equal(sparse.to_dense().channels[..., 0] != 0, dense.known)
    assert (dense.known >= dense.clusters).all() and not dense.known.all()


@pytest.mark.parametrize("option", [{"pilots": 0}, {"cluster_size": 0}, {"sparse": True}])
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        CellFree(**option)
