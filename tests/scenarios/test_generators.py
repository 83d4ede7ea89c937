import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from rrm import InputError
from rrm.core.problem import power_of
from rrm.scenarios import D2D, FixedSet, Gaussian, RandomStream, d2d
from rrm.scenarios.cell_mixture import CellMixture
from rrm.scenarios.mixture import Mixture


def distances(network):
    return (network.tx_position[:, :, None] - network.rx_position[:, None]).norm(dim=-1)


@pytest.mark.parametrize("scenario", [Gaussian(4), D2D(4, num_antennas=2), Mixture(), Mixture(2)])
def test_streams_repeat_and_splits_share_nothing(scenario):
    def drawn(split, seed=0):
        values = next(scenario.batches(split, 3, seed)).problem.values
        return set(values.flatten().tolist()) - {0}

    assert drawn("test") == drawn("test")
    for other in (drawn("train"), drawn("validation"), drawn("test", 1)):
        assert len(drawn("test") & other) <= len(other) / 500  # single numbers may coincide


def is_within(mask, distance, radius):
    """Within a millimetre of the radius, rounding decides."""
    return mask[distance < radius - 1e-3].all() and not mask[distance > radius + 1e-3].any()


@given(st.integers(0, 999), st.floats(0, 60), st.floats(0, 70), st.floats(0, 150))
def test_layouts_keep_their_bounds(seed, d_min, extra, radius):
    d_max = min(d_min + extra, 129.9 - d_min)
    network = D2D(12, 100, d_min, d_max, radius, weights="uniform").sample(3, RandomStream(seed))
    distance = distances(network)
    direct = distance.diagonal(dim1=1, dim2=2)
    assert d_min - 1e-3 <= direct.min() <= direct.max() <= d_max + 1e-3
    assert 0 <= network.rx_position.min() <= network.rx_position.max() <= 100
    assert is_within(network.known, distance * (1 - torch.eye(12)), radius)
    assert network.known.diagonal(dim1=1, dim2=2).all()
    assert 0 < network.weights.min() < network.weights.max() < 1
    assert network.gains.isfinite().all()


# Median SNRs worked out from each model's constants.
@pytest.mark.parametrize(
    ("model", "metres", "snr_db", "shadowing_db"),
    [
        ("cran", 100, 30.5, 8),
        ("itu1411", 36, 73.37, 8),
        ("itu1411", 144, 55.31, 8),
        ("slow_decay", 10, 37.63, 3.15),
    ],
)
@pytest.mark.parametrize("antennas", [1, 2])
def test_channel_models_have_their_loss_and_spread(model, metres, snr_db, shadowing_db, antennas):
    scenario = D2D(1, 1000, metres, metres, channel_model=model, num_antennas=antennas)
    values = scenario.sample(40_000, RandomStream(0)).problem.values
    level_db = 10 * (values.abs() ** min(antennas, 2)).log10()
    assert level_db.mean().item() == pytest.approx(snr_db - 2.51, abs=0.15)  # Rayleigh's mean in dB
    assert level_db.std().item() == pytest.approx(np.hypot(shadowing_db, 5.57), abs=0.15)


@pytest.mark.parametrize("sparse", [False, True])
def test_networks_drawn_in_blocks_are_whole(monkeypatch, sparse):
    monkeypatch.setattr(d2d, "BLOCK_CHANNELS", 2000)
    network = D2D(200, 2000, num_antennas=2, sparse=sparse).sample(1, RandomStream(0))
    distance, gains = distances(network), power_of(network.to_dense().channels)
    assert is_within(gains > 0 if sparse else network.known, distance, 500)
    residual_db = (10 * gains.log10() + 37.6 * distance.clamp(min=1).log10())[gains > 0]
    assert residual_db.std() < 9.5  # shadowing and fading only: each channel has its own distance
    if sparse:
        assert (network.edges[0] * 200 + network.edges[1]).diff().min() > 0


def test_density_is_kept_when_scaling():
    assert D2D().at_same_density(1000).side == pytest.approx(4472.1, abs=0.1)


def test_a_fixed_set_trains_on_its_own_samples_only():
    fixed = FixedSet(Gaussian(2), 5, seed=0)
    batches = [fixed.sample(3, RandomStream(0, "train", step)).gains for step in range(20)]
    assert len(torch.cat(batches).unique(dim=0)) == 5
    assert not torch.isin(next(fixed.batches("test", 5, 0)).gains, fixed.samples.gains).any()
    with pytest.raises(InputError, match="would not fit"):
        FixedSet(Gaussian(50), 10**7, seed=0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"d_min": 60}, r"d_min \(60\) is above"),
        ({"side": 20}, "do not fit"),
        ({"num_links": 2.5}, "num_links must be a whole number"),
        ({"channel_model": "crane"}, "did you mean 'cran'"),
        ({"side": float("nan")}, "finite"),
        ({"sparse": True, "csi_radius": None}, "needs a scenario.csi_radius"),
        ({"num_links": 10**6}, "scenario.sparse=true"),
    ],
)
def test_bad_settings_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        D2D(**options).sample(1, RandomStream(0))


def test_the_cell_mixture_draws_every_extension_and_crowded_cells():
    scenario = CellMixture(share_of_pairs=0, share_of_extensions=1)
    batches = [scenario.sample(2, RandomStream(0, "train", index)) for index in range(60)]
    assert set().union(*(x.extensions for x in batches)) == {"bands", "estimates", "clusters"}
    assert any(x.num_receivers > 2 * x.num_transmitters * x.num_antennas for x in batches)
    assert all(x.num_samples == 2 and x.told is x for x in batches)
    usual = [CellMixture().sample(2, RandomStream(0, "train", index)) for index in range(20)]
    assert not any(x.extensions for x in usual)


@pytest.mark.parametrize("shares", [(-0.1, 0), (0.5, 0.6), (0, "half")])
def test_the_cell_mixture_refuses_shares_that_do_not_fit(shares):
    with pytest.raises(InputError, match=r"scenario\.share_of_"):
        CellMixture(*shares)
