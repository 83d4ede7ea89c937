from dataclasses import replace

import pytest
import torch

from rrm.core import InputError, Network
from rrm.scenarios import (
    D2D,
    Broadcast,
    CellFree,
    Cellular,
    FixedSet,
    Gaussian,
    RandomStream,
    SampleSet,
    WithBands,
    WithCsi,
    WithMinRate,
)
from rrm.scenarios.csi import Estimated, Local, Missing, Statistical
from rrm.scenarios.statistics import amplitudes

SOURCES = [
    D2D(6),
    D2D(20, sparse=True, num_antennas=2),
    WithMinRate(Cellular(3, 2, num_rx_antennas=2, streams=2, csi_radius=300), 0.1),
    WithBands(Cellular(3, 2, csi_radius=300), 2),
    WithBands(D2D(4), 1),
    CellFree(6, 5, 1),
    CellFree(6, 5, pilots=2, csi_radius=200, sparse=True),
    WithBands(CellFree(6, 5), 2),
    SampleSet(D2D(4, num_antennas=2).sample(20, RandomStream(0))),
]
KINDS = [Estimated(), Estimated(pilot_snr_db=5), Local(0.2, radius=99), Missing(), Statistical()]


def draw(source, csi, count=200):
    return WithCsi(source, csi).sample(count, RandomStream(0))


@pytest.mark.parametrize("csi", KINDS, ids=repr)
@pytest.mark.parametrize("source", SOURCES)
def test_the_truth_stays_and_the_estimate_is_a_valid_network(source, csi):
    plain, network, silent = (
        next(iter(scenario.batches("test", 2, 0)))
        for scenario in (
            source,
            WithCsi(source, csi),
            WithCsi(source, replace(csi, variances=False)),
        )
    )
    assert torch.equal(network.problem.values, plain.problem.values)
    assert network.told.extensions == plain.extensions | {"estimates"}
    assert torch.equal(network.told.replace().problem.errors, network.told.problem.errors)
    assert silent.told.problem.errors is None
    assert torch.equal(silent.told.problem.values, network.told.problem.values)
    assert network.graph is network.told.graph and network.visible() is network.told


@pytest.mark.parametrize("csi", KINDS[:3] + KINDS[4:], ids=repr)
@pytest.mark.parametrize(
    "source", [Cellular(3, 2), WithBands(Cellular(3, 2, num_rx_antennas=2), 2), CellFree(8, 8)]
)
def test_errors_have_the_stated_covariance_and_are_orthogonal_to_the_estimate(source, csi):
    network = draw(source, csi, 400)
    told = network.told
    estimate = amplitudes(told).to(torch.complex128)
    error, covariance = amplitudes(network) - estimate, told.error_covariance
    if covariance is None:
        covariance = told.error_variance[..., None, None] * torch.eye(4)
    covariance = covariance.to(error.dtype).reshape(*error.shape[:-2], 4, 4)
    size = covariance[..., :1, :1].real
    error, covariance = error / size.sqrt(), covariance / size
    form = ((error.conj() @ covariance) * error).sum(-1).real.mean()
    assert abs(form / covariance.abs().square().sum((-1, -2)).mean() - 1) < 0.05
    assert abs((error.conj() * estimate.sgn()).mean()) < 0.02


def test_variances_come_from_the_mean_gains_and_not_from_the_fading():
    assert torch.allclose(
        draw(Gaussian(snr_db=10), Estimated(0.2)).told.error_variance, torch.tensor(2.0)
    )
    variance = draw(Broadcast(snr_db=20), Estimated(pilot_snr_db=10)).told.error_variance
    assert torch.allclose(variance, torch.tensor(100 / 11))
    network = draw(Cellular(shadowing_db=0), Statistical(), 2)
    length = (network.tx_position[:, :, None] - network.rx_position[:, None]).norm(dim=-1)
    snr_db = 46 + 95 - 128.1 - 37.6 * (length / 1000).log10()
    assert torch.allclose(10 * network.told.error_variance.log10(), snr_db, atol=0.01)
    assert not network.told.channels.any()


def test_own_samples_take_each_channels_power_for_its_mean_gain():
    network = Statistical()(Network(torch.tensor([[[3, 4j]]])), RandomStream(0))
    assert network.told.error_variance.item() == 12.5


def test_users_of_one_pilot_contaminate_each_other():
    alone, shared = (draw(CellFree(4, 2, 1, pilots=n), Estimated()).told for n in (2, 1))
    assert (shared.channels[:, :, 0] / shared.channels[:, :, 1]).angle().abs().max() < 1e-3
    assert (shared.error_covariance.real > alone.error_covariance.real).all()


def test_local_knowledge_reaches_around_the_edges():
    source = Cellular(wrap_around=True)
    network = draw(source, Local(radius=500, variances=False), 5)
    assert torch.equal(
        network.told.known, replace(source, csi_radius=500).sample(5, RandomStream(0)).known
    )
    own = draw(source, Local(), 5)
    serves = own.serving[:, None] == torch.arange(7)[:, None]
    assert torch.equal(own.told.channels, own.channels * serves[..., None])
    assert torch.equal(own.told.error_variance == 0, serves)


def test_the_estimate_follows_its_network():
    scenario = WithCsi(D2D(9, sparse=True), Estimated())
    network = next(scenario.batches("train", 1, 0))
    expected = network.told.to_dense()
    for other in (
        network[0].with_min_rate(1).to_dense().with_sample_axis(),
        network.replace(noise=2).to_dense(),
        FixedSet(scenario, 3, 0).samples[:1],
    ):
        assert torch.equal(other.told.gains, expected.gains)
        assert torch.equal(other.told.error_variance, expected.error_variance)
    assert network.replace(noise=2).told.noise.unique() == 2
    other = network.replace(gains=2 * network.gains)
    assert other.told is other


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Estimated(1.5), "csi.error"),
        (lambda: Estimated(0.1, 10), "not both"),
        (lambda: Local(radius=-1), "csi.radius"),
        (lambda: Local(variances="no"), "csi.variances"),
        (lambda: draw(Gaussian(), Local(radius=5)), "positions"),
        (lambda: Local()(draw(Gaussian(), Local()).told, RandomStream(0)), "estimates already"),
    ],
)
def test_bad_options_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
