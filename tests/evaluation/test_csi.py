import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from rrm.core import Network
from rrm.core.problem import power_of
from rrm.evaluation import csi
from rrm.scenarios import D2D, Gaussian, RandomStream


def draw(scenario, count=1):
    return scenario.sample(count, RandomStream(0))


@given(st.floats(0, 1), st.integers(1, 2), st.booleans())
def test_missing_channels_are_zero_and_direct_links_are_kept(share, antennas, sparse):
    network = draw(D2D(8, num_antennas=antennas, sparse=sparse))
    truth, seen = network.problem, csi.with_missing(network, share, RandomStream(1)).problem
    assert torch.equal(seen.direct, truth.direct)
    assert not seen.values[~seen.known].any()
    assert torch.equal(seen.values[seen.known], truth.visible().values[seen.known])
    assert truth.known is None or not (seen.known & ~truth.known).any()


def test_the_stated_share_goes_missing():
    seen = csi.with_missing(draw(Gaussian(100)), 0.3, RandomStream(1))
    assert float((~seen.known).sum() / (100 * 99)) == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("antennas", [1, 2])
def test_no_error_leaves_the_known_channels_as_they_are(antennas):
    network = draw(D2D(8, num_antennas=antennas))
    seen = csi.with_error(network, 0, RandomStream(1))
    assert torch.equal(seen.problem.values, network.problem.visible().values)


def test_an_estimate_keeps_the_power_and_holds_the_stated_error():
    channels = torch.tensor([3, 4j]).expand(200, 200, 2)
    estimate = csi.with_error(Network(channels), 0.2, RandomStream(1)).channels
    assert float(power_of(estimate).mean()) == pytest.approx(25, rel=0.02)
    assert float(power_of(estimate - 0.8**0.5 * channels).mean()) == pytest.approx(5, rel=0.02)


def test_estimated_gains_are_rician():
    gains = csi.with_error(Network(gains=torch.full((200, 200), 2.0)), 0.2, RandomStream(1)).gains
    assert float(gains.mean()) == pytest.approx(2, rel=0.02)
    assert float(gains.var()) == pytest.approx(4 * (1 - 0.8**2), rel=0.05)


@pytest.mark.parametrize("radius", [0, 100, 700])
def test_the_radius_means_what_it_does_in_the_scenario(radius):
    seen = csi.within_radius(draw(D2D(12, csi_radius=None), 3), radius)
    assert torch.equal(seen.known, draw(D2D(12, csi_radius=radius), 3).known)
