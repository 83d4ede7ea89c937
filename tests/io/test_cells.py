"""Files of cells, of one transmitter, and of MIMO receivers."""

import json

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from rrm.io import read_file, read_network

pytestmark = pytest.mark.filterwarnings("error::rrm.io.NetworkWarning")

SERVING = np.array([0, 1, 1])
H = np.random.default_rng(0).normal(size=(6, 2, 3, 5, 4, 2)) @ [1, 1j]  # [B, T, R, Nr, Nt]
G = abs(H[..., 0, 0])
MATLAB = ["v7.mat", "v73.mat", "octave.mat"]


def cell_array(matrices):
    cells = np.empty(matrices.shape[:2], object)
    for index in np.ndindex(cells.shape):
        cells[index] = matrices[index]
    return cells


@pytest.mark.parametrize("first", [0, 1])
def test_networks_argument_names_need_no_options(save, first):
    ends = {"serving": SERVING + first, "p_max": [2.0, 3], "min_rate": [0.5, 0, 1]}
    for name, values in (("gains", G), ("channels", H[:, :, :, 0]), ("mimo_channels", H)):
        network = read_network(save(**{name: values}, **ends, known=(G > 1) * 1.0))
        assert_array_equal(getattr(network, name), values)
        assert_array_equal(network.known, G > 1)
        assert network.serving[5].tolist() == [0, 1, 1] and network.p_max[5].tolist() == [2, 3]
        assert network.min_rate[5].tolist() == [0.5, 0, 1]


def test_channels_with_five_axes_are_matrices(save):
    path = save(channels=H, serving=SERVING, streams=2)
    assert_array_equal(read_network(path).mimo_channels, H)
    assert [read_network(path, streams=streams).streams for streams in (None, 3)] == [2, 3]


def test_serving_as_an_option_settles_a_matrix(save_as, tmp_path):
    (tmp_path / "cells.txt").write_text("1 2 2")
    path = save_as("v7.mat", G=G[0].T, home=SERVING)
    np.savetxt(tmp_path / "G.csv", G[0], delimiter=",")
    for serving in ([1, 2, 2], "home", tmp_path / "cells.txt"):
        network = read_network(path, variable="G", serving=serving)
        assert_array_equal(network.gains, G[0])
        assert_array_equal(network.serving, SERVING)
    assert_array_equal(read_network(tmp_path / "G.csv", serving=SERVING).gains, G[0])


def test_each_sample_has_its_own_serving(save_as):
    serving = np.random.default_rng(0).integers(2, size=(6, 3))
    network = read_network(save_as("v7.mat", G=G.T, serving=serving.T + 1), axes="rx,tx,sample")
    assert_array_equal(network.serving, serving)


@pytest.mark.parametrize(("kind", "first"), [("npz", 0), ("v7.mat", 1)])
def test_serving_that_could_count_from_either(save_as, kind, first):
    path = save_as(kind, gains=G, serving=[1, 1, 1])
    file = read_file(path)
    assert file.parts[0].serving.unique().tolist() == [1 - first]
    assert "first_link=0 or first_link=1" in file.warnings[0]
    assert read_network(path, first_link=1 - first).serving.unique().tolist() == [first]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "serving="),
        ({"axes": "sample,tx,rx"}, "2 transmitters and 3 receivers"),
        ({"serving": [0, 1, 2]}, "serving[2] is 2, but there are 2 transmitters, counted from 0"),
        ({"serving": [0, 0.5, 1]}, "serving[1] is 0.5"),
        ({"serving": [0, 1, 1, 1], "axes": "sample,tx,rx"}, "each of the 3 receivers"),
        ({"serving": SERVING, "p_max": [1, 2, 3]}, "each of the 2 transmitters"),
        ({"serving": SERVING, "min_rate": -1}, "min_rate must not be negative"),
        ({"serving": SERVING, "streams": 2}, "streams is 2"),
    ],
)
def test_bad_cells(save_as, refused, options, message):
    assert message in refused(save_as("npz", gains=G), **options)


def test_serving_that_is_no_numbers(save_as, refused):
    assert "serving must hold numbers" in refused(save_as("npz", gains=G, serving=list("abb")))


def test_one_transmitter_needs_no_axis(save, refused):
    path = save(H=H[:, 0, :, 0].T, tx_position=[1.0, 2])
    assert "axes=[antenna,rx,sample]" in refused(path)
    network = read_network(path, axes="tx_antenna,rx,sample", conjugate=False)
    assert_array_equal(network.channels, H[:, :1, :, 0])
    assert not network.serving.any() and network.tx_position.shape == (6, 1, 2)


def test_a_square_downlink_is_offered_as_one(save_as, refused):
    assert "axes=[antenna,rx,sample]" in refused(save_as("v7.mat", H=H[:, 0, :, 0, :3].T))
    assert "axes=[antenna,rx]" in read_file(save_as("v7.mat", H=H[0, 0, :, 0, :3])).warnings[0]


def test_sionnas_six_axes(tmp_path):
    np.save(path := tmp_path / "cfr.npy", H.reshape(2, 3, *H.shape[1:]).transpose(3, 4, 2, 5, 0, 1))
    file = read_file(path, serving=SERVING)
    assert_array_equal(file.parts[0].mimo_channels, H)
    assert "Sionna's order" in file.warnings[0]
    axes = "rx,rx_antenna,tx,tx_antenna,time,frequency"
    for conjugate in (False, True):
        network = read_network(path, serving=SERVING, axes=axes, conjugate=conjugate)
        assert_array_equal(network.mimo_channels, H)


@pytest.mark.parametrize("kind", MATLAB)
def test_a_cell_array_of_matrices(save_as, kind):
    cells, expected = cell_array(H[0].swapaxes(0, 1)), H[0].copy()
    cells[2, 0], expected[0, 2] = np.zeros((0, 0)), 0
    file = read_file(save_as(kind, H=cells), serving=SERVING)
    assert_array_equal(file.parts[0].mimo_channels, expected)
    assert "read as [rx,tx,rx_antenna,antenna]" in file.warnings[0]
    path = save_as(kind, H=cells[:2])
    assert_array_equal(read_network(path, axes="rx,tx").mimo_channels, expected[:, :2])
    assert "rows are receivers" in read_file(path).warnings[0]
    for shape in ((1, 3), (3, 1)):
        for axes in (None, "rx"):
            file = read_file(save_as(kind, H=cells[:, 1].reshape(shape)), axes=axes)
            assert_array_equal(file.parts[0].mimo_channels, H[0, 1:])
            assert len(file.warnings) == (axes is None)


@pytest.mark.parametrize("kind", MATLAB)
def test_cell_arrays_of_numbers_and_vectors(save_as, refused, kind):
    path = save_as(kind, G=cell_array(G[0].T[..., None, None]))
    assert_array_equal(read_network(path, serving=SERVING).gains, G[0])
    cells = cell_array(H[0, :, :, 0, :, None].swapaxes(0, 1))
    path = save_as(kind, H=cells, serving=SERVING)
    assert "axes=[rx,tx,antenna]" in read_file(path).warnings[0]
    assert_array_equal(
        read_network(path, axes="rx,tx,antenna", conjugate=False).channels, H[0, :, :, 0]
    )
    cells[2, 1] = cells[2, 1] * [[1], [np.nan], [1], [1]]
    assert "H{3,2}(2,1) is nan" in refused(save_as(kind, H=cells, serving=SERVING))
    cells[2, 1] = np.ones((2, 2))
    assert "shapes [4, 1] and [2, 2]" in refused(save_as(kind, H=cells))


def test_a_cell_array_does_not_hide_a_matrix(save_as):
    path = save_as("v7.mat", G=G[0, :, :2], other=cell_array(H[0]), names=np.array(["a"], object))
    assert_array_equal(read_network(path, axes="tx,rx").gains, G[0, :, :2])


def test_sparse_cells(save_as, tmp_path):
    expected = [[4, 0.5, 0], [0, 2, 3]]
    text = "tx,rx,gain,serving,p_max\n1,1,4,1,10\n1,2,0.5,2,\n2,2,2,2,20\n2,3,3,2,20\n"
    (table := tmp_path / "edges.csv").write_text(text)
    matrix = scipy.sparse.csc_array(np.array(expected).T)
    document = {"tx": [0, 0, 1, 1], "rx": [0, 1, 1, 2], "gains": [4, 0.5, 2, 3], "p_max": [10, 20]}
    (tmp_path / "edges.json").write_text(json.dumps(document | {"serving": [0, 1, 1]}))
    matlab = save_as("v7.mat", G=matrix, serving=SERVING + 1, p_max=[10, 20])
    for path in (table, matlab, tmp_path / "edges.json"):
        network = read_network(path)
        assert network.is_sparse and network.serving.tolist() == [0, 1, 1]
        assert_allclose(network.to_dense().gains, expected)
        assert network.p_max.tolist() == [10, 20]


def test_users_on_two_axes(save, refused):
    h = H[:, :, :, :2, :].transpose(4, 0, 2, 3, 1)  # [antenna, sample, user, cell, station]
    options = {"axes": "antenna,sample,rx,cell,tx", "conjugate": False}
    network = read_network(save(H=h), **options, p_max=[1, 2])
    assert network.serving[0].tolist() == [0, 0, 0, 1, 1, 1]
    assert_array_equal(network.channels[4, 0, 5], h[:, 4, 2, 1, 0])
    assert read_network(save(H=h), **options, serving=[1, 0] * 3).serving[0, 0] == 1
    assert "one cell for each transmitter" in refused(save(H=h), axes="antenna,sample,cell,rx,tx")


def test_a_single_link(save):
    network = read_network(save(H=H[0, 0, 0]), axes="rx_antenna,tx_antenna", streams=2)
    assert_array_equal(network.mimo_channels, H[0, :1, :1])
    network = read_network(save(H=H[:, 0, 0, 0]), axes="time,antenna", conjugate=False)
    assert_array_equal(network.channels, H[:, :1, :1, 0])


def test_serving_as_a_matrix(save, refused):
    marks = np.eye(2)[:, SERVING]
    for matrix in (marks, marks.T):
        for gains in (G, G[0]):
            network = read_network(save(gains=gains, serving=matrix))
            assert (network.serving.numpy() == SERVING).all()
    each = np.stack([marks, 1 - marks] * 3)
    path = save(G=G.T, D=each.T)
    network = read_network(path, variable="G", axes="rx,tx,sample", serving="D")
    assert_array_equal(network.serving, [SERVING, 1 - SERVING] * 3)
    assert "exactly one transmitter" in refused(save(gains=G, serving=np.ones((2, 3))))


def test_a_serving_matrix_that_could_mean_something_else(save_as):
    file = read_file(save_as("npz", gains=G[:2], serving=np.eye(2)[:, SERVING]))
    assert file.parts[0].serving.tolist() == [[1, 0, 0], [0, 1, 1]]
    assert "serving=[0,1,1]" in file.warnings[0]
    path = save_as("npz", gains=np.ones((3, 3)), serving=np.eye(3)[:, [1, 2, 0]])
    for axes, serving in (("tx,rx", [1, 2, 0]), ("rx,tx", [2, 0, 1])):
        file = read_file(path, axes=axes)
        assert file.parts[0].serving.tolist() == serving
        assert "serving=[1,2,0]" in file.warnings[0] and "serving=[2,0,1]" in file.warnings[0]


def test_choosing_users(save_as, refused):
    path = save_as("npz", gains=G, serving=SERVING, noise=[1, 2, 3], p_max=[4, 5], known=G > 1)
    network = read_network(path, users=[2, 0])
    assert_array_equal(network.gains, G[..., [2, 0]])
    assert_array_equal(network.known, G[..., [2, 0]] > 1)
    assert network.serving[0].tolist() == [1, 0] and network.noise[0].tolist() == [3, 1]
    assert network.p_max[0].tolist() == [4, 5]
    for users in ([0, 0], [3], [-1], [], 0, 4, 1.5, "all"):
        assert "users" in refused(path, users=users).partition(": ")[2]
    pairs = read_network(save_as("npz", gains=G[:, :, :2], p_max=[4, 5]), users=[1])
    assert_array_equal(pairs.gains, G[:, 1:, 1:2])
    assert pairs.p_max[0].tolist() == [5]
    file = read_file(save_as("npz", gains=[[0, 0, 1, 2, 0, 3, 4.0]]), users=2)
    assert file.users == [2, 5] and file.parts[0].gains.tolist() == [[1, 3]]


def test_a_station_may_sleep(save_as, refused):
    path = save_as("npz", gains=G, serving=SERVING, Pt=[0, 2])
    assert "say p_max=Pt" in read_file(path).warnings[0]
    assert read_network(path, p_max="Pt").p_max[0].tolist() == [0, 2]
    assert "p_max_dbm=0" in read_file(path, p_max=0).warnings[0]
    assert "use p_max_dbm" in refused(path, p_max=[-3, 2])
