"""Names that reach into MATLAB's cell arrays and struct arrays."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rrm.io import limits, read_file, read_network

pytestmark = pytest.mark.filterwarnings("error::rrm.io.NetworkWarning")

H = np.random.default_rng(0).normal(size=(6, 2, 3, 5, 4, 2)) @ [1, 1j]  # [B, T, R, Nr, Nt]


@pytest.fixture(params=["v7.mat", "v73.mat", "octave.mat"])
def save(request, save_as):
    return lambda **arrays: save_as(request.param, **arrays)


def row(items):
    cells = np.empty((1, len(items)), object)
    for at, item in enumerate(items):
        cells[0, at] = item
    return cells


def structs(**fields):
    array = np.empty((len(next(iter(fields.values()))), 1), [(key, object) for key in fields])
    for key, items in fields.items():
        array[key] = row(items).T
    return array


def stations(count):
    """As DeepMIMO keeps them: `data{tx}.user{rx}.channel` is `[Nr, Nt, subcarrier]`."""
    users = [[{"channel": h, "loc": np.ones(3)} for h in own] for own in np.moveaxis(H, 0, -1)]
    return row([{"user": row(own), "name": np.ones(1)} for own in users[:count]])


def test_each_level_adds_an_axis(save):
    axes = "tx,rx,rx_antenna,tx_antenna,subcarrier"
    for count, serving in ((1, None), (2, [0, 1, 1])):
        path = save(data=stations(count))
        network = read_network(path, variable="data.user.channel", axes=axes, serving=serving)
        assert_array_equal(network.mimo_channels, H[:, :count])
    network = read_network(path, variable="data{2}.user.channel", axes=axes[3:])
    assert_array_equal(network.mimo_channels, H[:, 1:])
    network = read_network(path, variable="DATA{2}.user{3}.Channel", axes=axes[6:])
    assert_array_equal(network.mimo_channels, H[:, 1:, 2:])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (None, "as in variable=data.NAME"),
        ("data.user", "data.user has the fields channel, loc"),
        ("data.user.H", "data.user has the fields channel, loc"),
        ("data.user.loc.x", "has no field x"),
        ("data.user.loc{1}", "no cell array"),
        *[(f"data{{{at}}}.user", "counts from 1") for at in ("0", "3", "2,1", "1,1,1", "end", "")],
        ("other{1}", "no variable 'other{1}'"),
    ],
)
def test_names_that_lead_nowhere(save, refused, name, message):
    assert message in refused(save(data=stations(2)), variable=name)


def test_a_struct_array_whose_users_have_different_paths(save):
    coeff = [np.moveaxis(H[:count, 0, user], 0, -1) for user, count in enumerate((6, 2, 1))]
    expected = np.stack([paths.sum(-1) for paths in coeff])[None]
    coeff[2] = coeff[2][..., 0]  # MATLAB drops a last axis of length 1
    path = save(c=structs(coeff=coeff, noise=[2.0, 3.0, 4.0]))
    axes = "rx,rx_antenna,tx_antenna,path"
    network = read_network(path, variable="c.coeff", axes=axes, noise="c.noise")
    assert_allclose(network.mimo_channels, expected)
    assert network.noise.tolist() == [2, 3, 4]
    assert_allclose(
        read_network(path, variable="c(2).coeff", axes=axes[3:]).mimo_channels, expected[:, 1:2]
    )


def test_samples_of_gains_and_of_parts_in_a_struct_array(save, gains):
    path = save(runs=structs(G=gains, H_re=gains, H_im=-gains), cells=row(gains))
    for name in ("runs.G", "cells"):
        assert_array_equal(read_network(path, variable=name, axes="sample,tx,rx").gains, gains)
    network = read_network(path, variable="[runs.H_re,runs.H_im]", axes="sample,tx,rx")
    assert_array_equal(network.channels[..., 0], gains - 1j * gains)
    assert "H_im" in read_file(path, variable="runs.H_re", axes="sample,tx,rx").warnings[0]


def test_one_cell_of_several(save, refused):
    sets = row([H[0, 0, :, 0, :count].T for count in (2, 4)])
    path = save(sets=sets, sets_2=np.ones((4, 3)), grid=np.r_[sets, sets[:, ::-1]])
    assert "variable=NAME{1}" in refused(path, variable="sets")
    for name in ("sets{2}", "sets{1,2}", "grid{2,1}", "grid{3}"):
        network = read_network(path, variable=name, axes="antenna,rx", conjugate=False)
        assert_array_equal(network.channels, H[0, :1, :, 0])


def test_cells_of_cells(save):
    path = save(H=row([row(own) for own in H[0]]))
    assert_array_equal(read_network(path, axes="tx,rx", serving=[0, 1, 1]).mimo_channels, H[0])


def test_cells_of_resource_grids(save):
    grids = H[:, 0].reshape(2, 3, 3, 5, 4).transpose(2, 0, 1, 3, 4)
    axes = "rx,subcarrier,time,rx_antenna,tx_antenna"
    for count in (5, 1):
        path = save(hest=row(grids[..., :count, :]))
        assert_array_equal(read_network(path, axes=axes).mimo_channels, H[:, :1, :, :count])
    for given in (None, "rx"):
        assert "the order was assumed" in read_file(path, axes=given).warnings[0]
    path = save(hest=row(grids[..., 0]))  # one transmit antenna, whose axis MATLAB drops
    assert "both its axes took a name" in read_file(path, axes=axes).warnings[0]
    assert_array_equal(read_network(path, axes=f"tx,{axes}").mimo_channels, H[:, :1, ..., :1])


def test_the_limit_on_cells_counts_all_levels(save, refused, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 5)
    assert "cells; join them" in refused(save(data=stations(2)), variable="data.user.channel")


def test_a_cell_that_holds_itself(save_as, refused):
    with h5py.File(path := save_as("v73.mat", H=row([H[0, 0, 0]])), "a") as file:
        file["H"][0, 0] = file["H"].ref
    assert "damaged" in refused(path)
