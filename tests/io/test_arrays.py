"""NumPy, MATLAB and HDF5 files: what their arrays mean."""

import itertools

import h5py
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from rrm.core import Allocation, InputError, sum_rate
from rrm.io import NetworkWarning, read_file, read_network

pytestmark = pytest.mark.filterwarnings("ignore:.*(the order was assumed|was taken to mean)")


def test_networks_argument_names_need_no_options(save, channels, gains):
    arrays = {
        "channels": channels,
        "weights": gains[:, 0],
        "noise": 0.5,
        "p_max": gains[0, 1],
        "known": (gains > 3).astype(np.uint8),
        "tx_position": gains[..., :2],
        "rx_position": gains[0],
    }
    network = read_network(save(**arrays))
    for name, array in arrays.items():
        read = getattr(network, name)
        assert_array_equal(read, np.broadcast_to(array, read.shape), name)
    assert network.channels.shape == (4, 3, 3, 2)


def test_options_override_the_file(save, gains):
    path = save(gains=gains, noise=7.0, p_max=7.0, weights=np.ones(3), W=np.array([1.0, 2, 3]))
    network = read_network(path, noise_dbm=20, p_max=[1, 2, 4], weights="w")
    assert_allclose(network.noise, 0.1)
    assert network.p_max[2].tolist() == [1, 2, 4]
    assert network.weights[3].tolist() == [1, 2, 3]


def test_names_in_any_case_and_dbm_in_the_file(save, gains):
    network = read_network(save(GAINS=gains, Noise_dBm=10.0, P_MAX=2.0))
    assert_allclose(network.noise, 0.01)
    assert_allclose(network.p_max, 2)


def test_every_axis_order(save_as, channels):
    names = ("sample", "tx", "rx", "antenna")
    for order in itertools.permutations(range(4)):
        path = save_as("v73.mat", H=channels.transpose(order))
        assert_array_equal(read_network(path, axes=[names[i] for i in order]).channels, channels)


def test_companions_follow_a_last_sample_axis(save, gains):
    gains = gains[:3]  # as many samples as links, so shapes cannot tell
    path = save(
        G=gains.T,
        known=(gains > 3).T.astype(float),
        weights=gains[:, 0].T,
        tx_position=np.moveaxis(gains, 0, -1),
    )
    network = read_network(path, axes="[rx,tx,sample]")
    assert_array_equal(network.gains, gains)
    assert_array_equal(network.known, gains > 3)
    assert_array_equal(network.weights, gains[:, 0])
    assert_array_equal(network.tx_position, gains)


@pytest.mark.parametrize(
    ("shape", "dtype", "choice"),
    [
        ((3, 3, 3), float, "[sample,tx,rx]"),
        ((3, 3, 5), float, "[rx,tx,sample]"),
        ((3, 3, 2), complex, "[tx,rx,antenna]"),
        ((5, 3, 3), complex, "[antenna,rx,tx]"),
        ((3, 3, 2, 5), complex, "[rx,tx,antenna,sample]"),
        ((5, 3, 3, 3), complex, "[sample,antenna,tx,rx]"),
    ],
)
def test_ambiguous_axes_are_asked_for(save_as, refused, shape, dtype, choice):
    assert f"axes={choice}" in refused(save_as("npz", H=np.ones(shape, dtype)))


def test_unambiguous_axes_are_inferred(save, gains, channels):
    assert_array_equal(read_network(save(G=gains, note=np.arange(7.0))).gains, gains)
    assert_array_equal(read_network(save(H=channels)).channels, channels)
    assert_array_equal(read_network(save(G=gains[0])).gains, gains[0])


def test_a_cube_under_an_own_name_is_read_with_a_warning(save_as, gains):
    with pytest.warns(NetworkWarning, match=r"read as \[sample,tx,rx\]"):
        assert_array_equal(read_network(save_as("npz", gains=gains[:3])).gains, gains[:3])


def test_hdf5_data_sets_of_an_array_type(tmp_path, gains):
    with h5py.File(tmp_path / "set.h5", "w") as file:
        file.create_dataset("input/h", (4,), np.dtype((float, (3, 3))))[...] = gains
    assert_array_equal(read_network(tmp_path / "set.h5", axes="sample,tx,rx").gains, gains)


def test_octaves_structs(save_as, gains):
    path = save_as("octave.mat", site={"G": gains[0], "noise": 2.0})
    for name in (None, "site.G", "site/value/G/value"):
        network = read_network(path, variable=name)
        assert_array_equal(network.gains, gains[0])
        assert_allclose(network.noise, 2)


@pytest.mark.parametrize(
    ("shape", "axes", "expected"),
    [
        ((3, 1, 3, 1, 1, 8), "rx,tx,antenna,sample", (8, 3, 3, 1)),
        ((3, 1, 1, 3, 1, 8), "rx,tx,antenna,sample", (8, 1, 3, 3)),
        ((3, 1, 3, 2, 4, 8), "rx,tx,antenna,time,frequency", (32, 3, 3, 2)),
        ((1, 3, 3, 1, 2), "sample,tx,rx,antenna", (1, 3, 3, 2)),
        ((1, 1, 3, 3), "rx,tx,sample", (1, 3, 3, 1)),
        ((3, 3), "tx,rx,antenna,sample", (1, 3, 3, 1)),
    ],
)
def test_axes_of_length_one_keep_their_names(save_as, shape, axes, expected):
    path = save_as("npz", H=np.ones(shape, complex))
    assert read_file(path, axes=axes).parts[0].channels.shape == expected


def test_axes_of_length_one_that_leave_a_choice(save_as, refused):
    path = save_as("npz", H=np.ones((3, 1, 3, 8, 1), complex))
    assert (
        "[3, 3, 8, 1] or [3, 1, 3, 8]" in read_file(path, axes="rx,tx,antenna,sample").warnings[0]
    )
    path = save_as("npz", H=np.ones((3, 3, 1, 8, 1), complex))
    assert "name all 5 in axes=" in refused(path, axes="rx,tx,antenna,sample")


def test_flattened_matrices_unfold_as_their_program_does(save, gains):
    by_rx = gains.swapaxes(1, 2)
    order = "F" if save(G=1.0).suffix == ".mat" else "C"
    rows = by_rx.reshape(4, 9, order=order)
    assert_array_equal(read_network(save(X=rows), axes="sample,rx,tx").gains, gains)
    columns = np.moveaxis(by_rx, 0, -1).reshape(9, 4, order=order)
    assert_array_equal(read_network(save(X=columns), axes="rx,tx,sample").gains, gains)
    assert_array_equal(read_network(save(X=rows[1:2]), axes="sample,rx,tx").gains, gains[1:2])


def test_labels_after_flattened_matrices(save_as, refused, gains):
    path = save_as("npz", X=np.c_[gains.reshape(4, 9), np.zeros((4, 3))])
    assert "axes=[sample,rx,tx]" in refused(path)
    assert "links=3" in refused(path, axes="sample,tx,rx")
    assert "needs 16 columns" in refused(path, axes="sample,tx,rx", links=4)
    assert "links= is for" in refused(path, links=3)
    assert_array_equal(read_network(path, axes="sample,tx,rx", links=3).gains, gains)


def test_sionnas_shape_and_convention(tmp_path, channels):
    h, v = channels[0], channels[1, 0] / 5
    np.save(tmp_path / "cfr.npy", h.transpose(1, 0, 2)[:, None, :, :, None, None])
    network = read_network(tmp_path / "cfr.npy", axes=["rx", "tx", "antenna"], conjugate=True)
    heard = abs(np.einsum("jka,ja->jk", h, v)) ** 2  # y = h^T v
    expected = np.log2(1 + heard.diagonal() / (1 + heard.sum(0) - heard.diagonal())).sum()
    assert float(sum_rate(network, Allocation(beamformer=v))) == pytest.approx(expected)


def test_parts_as_two_variables(save, refused, channels):
    path = save(H_r=channels.real, H_i=channels.imag, short=channels.real[0], whole=channels)
    for names in (["H_r", "H_i"], "[H_r, H_i]"):
        network = read_network(path, variable=names, axes="sample,tx,rx,antenna")
        assert_array_equal(network.channels, channels)
    for names in (["H_r", "short"], ["H_r", "whole"]):
        assert "must be real and of one shape" in refused(path, variable=names)
    assert "a real part and an imaginary part" in refused(path, variable=["H_r", "H_r"])


def test_parts_and_paths_along_any_axis(save_as, refused, channels):
    paths = np.stack([channels / 4, 1j * channels, (0.75 - 1j) * channels], axis=2)
    for at in range(6):
        axes = ["sample", "tx", "path", "rx", "antenna"]
        axes.insert(at, "parts")
        path = save_as("npz", H=np.stack([paths.real, paths.imag], at), known=np.eye(3))
        network = read_network(path, variable="H", axes=axes)
        assert_allclose(network.channels, channels)
        assert_array_equal(network.known[0], np.eye(3))
    assert "length 2, not 4" in refused(path, variable="H", axes="parts,tx,path,rx,antenna,sample")
    assert "real amplitudes" in refused(save_as("npz", H=channels), axes="sample,tx,rx,parts")


@pytest.mark.parametrize("shape", [(4, 2, 3, 8, 6), (7, 4, 2, 3, 8, 5, 6)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_many_axes_are_asked_for_their_names(save_as, refused, shape, dtype):
    message = refused(save_as("npz", H=np.ones(shape, dtype)))
    assert "axes=" in message and "serving" not in message


@pytest.mark.parametrize(
    ("values", "stored"),
    [
        ("gain", lambda g: g),
        ("amplitude", lambda g: -np.sqrt(g)),
        ("gain_db", lambda g: 10 * np.log10(g)),
        ("loss_db", lambda g: -10 * np.log10(g)),
    ],
)
def test_values(save_as, gains, values, stored):
    gains[0, 0, 1] = 0  # infinite in dB
    with np.errstate(divide="ignore"):
        path = save_as("npz", X=stored(gains[0]))
    assert_allclose(read_network(path, values=values).problem.values[0], gains[0])


def test_a_name_that_suggests_decibels_is_not_read_as_gains(save_as, refused, gains):
    assert "values=loss_db" in refused(save_as("npz", pathloss=gains))
    assert_allclose(read_network(save_as("npz", loss_dB=gains)).gains, 10 ** (-gains / 10))


def test_choosing_a_variable(save, refused, gains):
    path = save(A=gains[0], B=gains[1])
    assert "variable=NAME from A [3, 3], B [3, 3]" in refused(path)
    assert "no variable 'C'; the file has A" in refused(path, variable="C")
    assert_array_equal(read_network(path, variable="b").gains, gains[1])


def test_structs_groups_and_attributes(save_as, gains):
    path = save_as("v7.mat", site={"G": gains, "noise": 2.0, "name": "hall"}, notes="measured")
    assert_allclose(read_network(path).noise, 2)
    assert_array_equal(read_network(path, variable="site.G").gains, gains)
    path = save_as("h5", **{"a/gains": gains, "b/gains": 2 * gains, "b/noise": 3.0})
    with h5py.File(path, "a") as file:
        file.attrs["noise"] = 5.0
    assert_allclose(read_network(path, variable="/b/gains").noise, 3)
    assert_allclose(read_network(path, variable="a/gains").noise, 5)


@pytest.mark.parametrize("first", [0, 1])
def test_edge_vectors(save, channels, first):
    tx, rx = np.array([2, 0, 1, 0]), np.array([2, 0, 1, 2])
    file = read_file(save(tx=tx + float(first), rx=rx + first, channels=channels[0, tx, rx]))
    expected = np.zeros_like(channels[0])
    expected[tx, rx] = channels[0, tx, rx]
    assert_array_equal(file.parts[0].to_dense().channels, expected)
    assert "listed channels only" in file.summary["sparse"]


def test_positions_named_tx_and_rx_are_no_edge_list(save, gains):
    path = save(G=gains[0], tx=np.arange(3.0), rx=np.arange(3.0))
    assert_array_equal(read_network(path).gains, gains[0])


@pytest.mark.parametrize("kind", ["v6.mat", "v7.mat", "v73.mat", "octave.mat"])
def test_matlab_sparse_matrices(save_as, gains, kind):
    matrix = np.triu(gains[0])
    matrix[0] = 0
    path = save_as(kind, G=scipy.sparse.csc_array(matrix))
    assert read_network(path).is_sparse
    assert_array_equal(read_network(path).to_dense().gains, matrix)
    assert_array_equal(read_network(path, axes="rx,tx").to_dense().gains, matrix.T)


def test_early_v73_files_have_reversed_axes_too(save_as, gains):
    path = save_as("v73.mat", G=gains[0])
    path.write_bytes(path.read_bytes().replace(b"MATLAB 7.3", b"MATLAB 7.0"))
    assert_array_equal(read_network(path).gains, gains[0])


def test_weights_from_another_file(save_as, tmp_path, gains):
    for text in ("weight\n1\n2\n0.5\n", "1,2,0.5", ",w\n0,1\n1,2\n2,0.5\n"):
        (tmp_path / "w.csv").write_text(text)
        network = read_network(save_as("npz", gains=gains), weights=str(tmp_path / "w.csv"))
        assert network.weights[1].tolist() == [1, 2, 0.5]


def test_a_forgotten_noise_is_pointed_out(save_as, gains):
    path = save_as("npz", gains=gains * 1e-10)
    with pytest.warns(NetworkWarning, match="no noise was given"):
        read_network(path)
    assert read_file(path, noise=1e-13).warnings == []


def test_the_optimum_is_dropped_when_the_problem_changes(save_as, gains):
    path = save_as("npz", gains=gains, optimum=np.arange(4.0))
    assert read_file(path).optimum.tolist() == [0, 1, 2, 3]
    assert read_file(path, noise=2).optimum is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nois": 1}, "did you mean 'noise'"),
        ({"noise": 1, "noise_dbm": 1}, "not both"),
        ({"noise": -90}, "use noise_dbm"),
        ({"noise": "-90dBm"}, "noise_dbm=NUMBER"),
        ({"weights": [1, 2]}, "each of the 3 links"),
        ({"axes": ["tx", "tx"]}, "must name tx and rx"),
        ({"axes": ["tx", "rx", "sample"]}, "4 transmitters and 3 receivers"),
        ({"axes": ["antenna", "tx", "rx"]}, "cannot have an antenna axis"),
        ({"values": "db"}, "gain_db"),
        ({"antennas": 2}, "only 1"),
        ({"conjugate": "no"}, "true or false"),
    ],
)
def test_bad_options(save_as, gains, options, message):
    with pytest.raises(InputError, match=message):
        read_network(save_as("npz", gains=gains), **options)
