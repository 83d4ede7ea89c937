"""Estimates, bands, clusters and further limits in files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rrm.core import InputError
from rrm.io import read_file, read_network

RANDOM = np.random.default_rng(0)
# 2 samples, 5 bands, 3 transmitters, 4 receivers and 6 antennas
H = RANDOM.normal(size=(2, 5, 3, 4, 6, 2)) @ [1, 1j]
ERROR = RANDOM.normal(size=(*H.shape, 2)) @ [1, 1j]
COVARIANCE = ERROR[..., :, None] * ERROR[..., None, :].conj()
VARIANCE = RANDOM.uniform(size=H.shape[:-1])
CLUSTERS = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 1, 1]])
LIMITS = {"p_max_antenna": RANDOM.uniform(1, 2, (3, 6)), "p_max_band": RANDOM.uniform(1, 2, (5, 3))}


def test_the_arguments_of_a_network_need_no_options(save):
    given = {"channels": H, "error_covariance": COVARIANCE, "clusters": CLUSTERS, **LIMITS}
    network = read_file(save(bands=5, **given)).parts[0]
    assert network.bands == 5
    for name, array in given.items():
        assert_array_equal(getattr(network, name)[1], array[1] if array.ndim > 2 else array)
    most = np.minimum(LIMITS["p_max_antenna"].sum(1), LIMITS["p_max_band"].sum(0))
    assert_allclose(network.p_max[0], most)  # and not the default of 1


def test_everything_follows_the_channels_order_convention_users_and_antennas(save):
    path = save(
        H=H.T.conj(),
        C=COVARIANCE.transpose(4, 5, 3, 2, 1, 0).conj(),
        D=CLUSTERS.T,
        **{name: array.T for name, array in LIMITS.items()},
    )
    options = {"axes": "antenna,rx,tx,band,sample", "conjugate": True, "variable": "H"}
    network = read_network(
        path, error_covariance="C", clusters="D", users=[3, 1], antennas=2, **options
    )
    assert_array_equal(network.channels, H[:, :, :, [3, 1], :2])
    assert_array_equal(network.error_covariance, COVARIANCE[:, :, :, [3, 1], :2, :2])
    assert_array_equal(network.clusters[1], CLUSTERS[:, [3, 1]])
    assert_array_equal(network.p_max_antenna[1], LIMITS["p_max_antenna"][:, :2])
    assert_array_equal(network.p_max_band[1], LIMITS["p_max_band"])


@pytest.mark.parametrize("part", [np.s_[:, :], np.s_[:, :1], np.s_[:1, :], np.s_[:1, :1]])
def test_an_error_may_be_shared_by_samples_or_bands(save_as, part):
    path = save_as("npz", channels=H, bands=5, error_variance=VARIANCE[part].squeeze())
    network = read_network(path, clusters="all")
    assert_array_equal(network.error_variance, np.broadcast_to(VARIANCE[part], VARIANCE.shape))


def test_errors_follow_a_cell_axis(save_as):
    h, variance = H[0, :3], VARIANCE[0, :3]  # [cell, tx, rx]
    path = save_as("npz", H=h, error_variance=variance)
    network = read_network(path, axes="cell,tx,rx,antenna", conjugate=False)
    assert network.channels[2, 4 + 3, 0] == h[1, 2, 3, 0]
    assert network.error_variance[2, 4 + 3] == variance[1, 2, 3]


@pytest.mark.parametrize("kind", ["npz", "v7.mat"])
def test_stacked_antennas_run_fastest(save_as, kind):
    stacked, covariance = H[0, 0].transpose(0, 2, 1).reshape(18, 4), COVARIANCE[0, 0]
    order = (0, 2, 3, 1) if kind == "npz" else (2, 3, 0, 1)  # as each program's reshape has it
    path = save_as(kind, H=stacked, error_covariance=covariance.transpose(order))
    options = {"axes": "antenna,rx", "conjugate": False, "clusters": "all"}
    network = read_network(path, transmitters=3, **options)
    assert_array_equal(network.channels, H[0, 0])
    assert_array_equal(network.error_covariance, covariance)
    assert network.clusters.all()
    with pytest.raises(InputError, match="transmitters=4 needs one axis of stacked antennas"):
        read_network(path, transmitters=4, **options)


def test_decibels(tmp_path, save_as):
    (table := tmp_path / "edges.csv").write_text(
        "tx,rx,gain,error_variance\n-,-,dB,dB\n0,0,10,-10\n1,1,20,0\n0,1,0,-20\n"
    )
    network = read_network(table, p_max_antenna_dbm=20, p_max_band_dbm=40).to_dense()
    assert_allclose(network.error_variance, [[0.1, 0.01], [0, 1]])
    assert_allclose(network.p_max, 0.1)
    path = save_as("npz", loss_db=[[90, 99], [99, 90]], error_variance=np.full((2, 2), 100))
    assert any("error_variance_db" in doubt for doubt in read_file(path).warnings)


def test_an_option_overrides_the_files_other_kind(save_as):
    path = save_as("npz", channels=H, bands=5, clusters=CLUSTERS, error_covariance=COVARIANCE)
    network = read_network(path, serving=[0, 0, 1, 2], error_variance=0.5)
    assert network.clusters is None and network.error_covariance is None
    assert (network.error_variance == 0.5).all()
    assert read_network(path, error_variance=0).extensions == {"bands", "clusters"}


def test_users_who_are_known_only_on_average_can_be_chosen(save_as):
    path = save_as("npz", channels=np.zeros((1, 4, 2), complex), error_variance=[[0, 1, 0, 2]])
    assert read_network(path, users=2).error_variance.tolist() == [[1, 2]]


def test_frequency_means_samples_and_says_that_band_exists(save_as):
    path = save_as("npz", G=VARIANCE[0, :, :, :3])
    file = read_file(path, axes="frequency,tx,rx")
    assert file.num_samples == 5 and "name that axis band" in file.summary["bands"]
    file = read_file(path, axes="band,tx,rx")
    assert file.num_samples == 1 and "5 bands" in file.summary["size"]
    assert "bands" not in file.summary


def test_text_holds_a_flattened_matrix_for_each_band(tmp_path):
    np.savetxt(path := tmp_path / "bands.csv", VARIANCE[0, :, :, :3].reshape(5, 9), delimiter=",")
    assert_array_equal(read_network(path, axes="band,tx,rx").gains, VARIANCE[0, :, :, :3])


@pytest.mark.parametrize(
    "other", [{"clusters": 23}, {"clusters": [1, 1, 2]}, {"bands": 7}, {"bands": [2.4, 5]}]
)
def test_other_meanings_of_the_words_are_passed_over_with_a_warning(save, gains, other):
    file = read_file(save(gains=gains, **other))
    assert not file.parts[0].extensions and file.num_samples == 4
    assert any(f"{next(iter(other))} is not used" in doubt for doubt in file.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": 4}, "bands"),
        ({"bands": 2, "axes": "sample,band,tx,rx,antenna"}, "no band axis of that length"),
        ({"error_variance": -1}, "for a value in dB, use error_variance_db"),
        ({"error_variance": VARIANCE[..., :2]}, "one entry for each channel: [2, 5, 3, 4]"),
        ({"error_covariance": -COVARIANCE}, "positive semidefinite"),
        ({"error_covariance": VARIANCE}, "one matrix for each channel"),
        ({"p_max_antenna": [1, 2]}, "[2, 3, 6] as [sample,tx,antenna]"),
        ({"p_max_antenna": 0}, "must be positive"),
        ({"clusters": CLUSTERS * [1, 1, 0, 1]}, "user 2"),
        ({"clusters": 2 * CLUSTERS}, "must be 0 or 1"),
        ({"clusters": "every"}, "clusters=all"),
        ({"transmitters": 2}, "no tx axis"),
    ],
)
def test_refusals(save_as, refused, options, message):
    assert message in refused(save_as("npz", channels=H, bands=5, clusters=CLUSTERS), **options)
