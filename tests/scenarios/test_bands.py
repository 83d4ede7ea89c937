import pickle
import subprocess
import sys

import numpy as np
import pytest
import torch

from rrm.core import InputError
from rrm.runs.instantiate import build_scenario
from rrm.scenarios import (
    D2D,
    TR38901,
    Broadcast,
    CellFree,
    Cellular,
    Gaussian,
    RandomStream,
    SampleSet,
    WithBands,
    tr38901,
)
from rrm.scenarios.mixture import Mixture
from rrm.scenarios.statistics import amplitudes

SOURCES = [
    Gaussian(4),
    D2D(6, num_antennas=2),
    D2D(30, sparse=True),
    Cellular(3, 2, num_rx_antennas=2, streams=2, csi_radius=300),
    Cellular(7, 2, csi_radius=500, sparse=True),
    CellFree(6, 4),
    Mixture(link_counts=[5]),
]


@pytest.mark.parametrize("source", SOURCES, ids=repr)
def test_bands_keep_the_layout_and_fade_around_the_mean_gains(source):
    flat = source.sample(1, RandomStream(1))
    scenario = pickle.loads(pickle.dumps(WithBands(source, 400, band_spacing_khz=1e5)))
    network, statistics = scenario.draw(1, RandomStream(1))
    assert network.bands == 400 and network.extensions == flat.extensions | {"bands"}
    assert torch.equal(network.weights, flat.weights)
    assert flat.rx_position is None or torch.equal(network.rx_position, flat.rx_position)
    assert flat.known is None or torch.equal(network.known[:, 7], flat.known)
    assert torch.allclose(network.noise * 400, flat.noise.to(network.noise))
    power = amplitudes(network).abs().square().mean((1, -1, -2))
    heard = statistics.mean_gain > 0
    assert float((power / statistics.mean_gain)[heard].mean()) == pytest.approx(1, abs=0.1)


def correlation(**profile):
    scenario = WithBands(Broadcast(snr_db=0), 4, band_spacing_khz=500, **profile)
    values = scenario.sample(500, RandomStream(0)).channels.transpose(0, 1).flatten(1)
    return (values * values[0].conj()).mean(1).numpy()


def test_bands_are_correlated_as_the_delay_profile_says():
    turns = np.arange(4) * 500e3 * 300e-9
    assert abs(correlation()) == pytest.approx(abs(1 / (1 + 2j * np.pi * turns)), abs=0.03)
    two_taps = (1 + np.exp(-2j * np.pi * 2 * turns)) / 2
    assert correlation(delay_profile=[[0, -3], [7, -3]]) == pytest.approx(two_taps, abs=0.02)
    assert correlation(delay_spread_ns=0) == pytest.approx(np.ones(4), abs=0.02)
    assert correlation(delay_profile=[[2, 0]]) == pytest.approx(np.ones(4), abs=0.02)


def test_a_config_wraps_a_scenario_that_has_no_bands_of_its_own():
    node = {"_target_": "rrm.scenarios.Cellular", "bands": 3, "min_rate": 0.5}
    larger = build_scenario(node).at_same_density(56).sample(2, RandomStream(0))
    assert larger.channels.shape == (2, 3, 14, 56, 4) and (larger.min_rate == 0.5).all()
    own = node | {"_target_": "rrm.scenarios.TR38901", "min_rate": None}
    assert build_scenario(own) == TR38901(bands=3)
    with pytest.raises(InputError, match=r"scenario\.delay_spread_ns"):
        build_scenario(own | {"delay_spread_ns": 30})


def test_bad_profiles_and_sources_are_refused():
    for profile in ([], [1, 2], [[-1, 0]], "tdl", [[0, 0, 0]]):
        with pytest.raises(InputError, match="delay_profile"):
            WithBands(Gaussian(), delay_profile=profile)
    with pytest.raises(InputError, match="draws its fading"):
        WithBands(SampleSet(Gaussian().sample(9, RandomStream(0)))).sample(1, RandomStream(0))


@pytest.mark.parametrize("environment", ["umi", "uma", "rma"])
def test_sionnas_channels_follow_from_the_stream_alone(environment):
    scenario = TR38901(4, 1, 2, num_rx_antennas=2, environment=environment, bands=3)
    first = scenario.sample(2, RandomStream(0))
    from sionna.phy import config

    config.seed = 5
    generators = torch.default_generator, config.torch_rng("cpu")
    before = [generator.get_state() for generator in generators]
    again, other = (scenario.sample(2, RandomStream(seed)) for seed in (0, 1))
    assert all(torch.equal(x.get_state(), y) for x, y in zip(generators, before, strict=True))
    assert first.mimo_channels.shape == (2, 3, 4, 4, 2, 2)
    assert torch.equal(first.mimo_channels, again.mimo_channels)
    assert not torch.equal(first.mimo_channels, other.mimo_channels)


def test_sectors_face_their_users_and_channels_have_their_mean_gains():
    scenario = TR38901(bands=16, band_spacing_khz=20_000, association="home")
    network, statistics = scenario.draw(12, RandomStream(0))
    gain = statistics.mean_gain
    assert (gain.argmax(1) == network.serving).float().mean() > 0.7
    power = network.channels.abs().square().mean((1, -1))
    assert float((power / gain).mean()) == pytest.approx(1, abs=0.1)
    distance = network.rx_position[..., :2].norm(dim=-1)
    assert distance.min() >= 10 and distance.max() <= 200 / 3**0.5
    assert 80 < -10 * gain.amax(1).median().log10() < 120


@pytest.mark.slow
def test_the_first_use_of_sionna_leaves_torchs_generator_alone():
    program = (
        "import torch; from rrm.scenarios import TR38901, RandomStream;"
        "before = torch.get_rng_state(); TR38901(1, 1).sample(1, RandomStream(0));"
        "assert torch.equal(before, torch.get_rng_state())"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_network_that_sionna_cannot_hold_is_refused():
    with pytest.raises(InputError, match="4 GB"):
        TR38901().at_same_density(1000)


def test_without_sionna_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(tr38901, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"rrm-gnn\[sionna\]"):
        TR38901()
