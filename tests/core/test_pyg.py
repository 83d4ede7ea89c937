import numpy as np
import pytest
import torch
from torch_geometric.data import Batch, Data

import rrm


def test_the_graph_holds_the_known_channels_from_transmitter_to_receiver():
    gains, known = [[8, 2, 0], [4, 6, 10], [12, 14, 2]], [[1, 1, 1], [0, 1, 1], [1, 0, 1]]
    data = rrm.Network(gains=gains, known=known, noise=2, weights=[1, 0.5, 0], min_rate=2).to_pyg()
    assert type(data) is Data and data.validate()
    assert data.edge_index.tolist() == [[0, 1, 2], [1, 2, 0]]
    assert (data.direct.tolist(), data.cross.tolist()) == ([4, 3, 1], [1, 5, 6])
    np.testing.assert_allclose(data.x.T, [np.log([5, 4, 2]) / 4, [1, 0.5, 0]], rtol=1e-6)
    np.testing.assert_allclose(data.edge_attr.T, [np.log([2, 6, 7]) / 4], rtol=1e-6)
    assert (data.serving.tolist(), data.min_rate.tolist()) == ([0, 1, 2], [2, 2, 2])


def test_beam_features_are_a_gain_and_a_direction():
    data = rrm.Network([[[3, 4j], [0, 2]], [[0, 0], [0, 0]]]).to_pyg()
    expected = [[np.log(26) / 4, 1, 0.6, 0, 0, 0.8], [0, 1, 0, 0, 0, 0]]
    np.testing.assert_allclose(data.x, expected, 1e-6)
    np.testing.assert_allclose(data.edge_attr, [[np.log(5) / 4, 0, 0, 1, 0]], 1e-6)


@pytest.mark.parametrize("kind", ["powers", "beams", "cells", "sparse mimo"])
def test_a_batch_is_what_pyg_makes_of_its_samples(arrays, cells, kind):
    network = {
        "powers": lambda: rrm.Network(**arrays(0, 5, 1, samples=3)),
        "beams": lambda: rrm.Network(**arrays(0, 5, 2, samples=3)),
        "cells": lambda: cells(0),
        "sparse mimo": lambda: cells(0, rx_antennas=2, streams=2, sparse=True),
    }[kind]()
    samples = [network[index].to_pyg() for index in range(network.num_samples)]
    batch = network.to_pyg()
    assert batch.num_graphs == len(samples)
    torch.testing.assert_close(batch.to_dict(), Batch.from_data_list(samples).to_dict())
    for taken, sample in zip(batch.to_data_list(), samples, strict=True):
        torch.testing.assert_close(taken.to_dict(), sample.to_dict())
    assert torch.equal(batch.serving[:: network.streams], network.serving.flatten())


def test_a_channel_that_is_known_only_on_average_is_an_edge():
    channels, variance = np.eye(2)[..., None] * [3, 4j], [[1, 2], [0, 4]]
    data = rrm.Network(channels, error_variance=variance, noise=2).to_pyg()
    assert data.edge_index.tolist() == [[0], [1]] and not data.cross.any()
    np.testing.assert_allclose(data.direct_variance, [1, 4], 1e-6)
    np.testing.assert_allclose(data.cross_variance, [2], 1e-6)


def test_a_hidden_channel_stays_hidden_beside_its_variance():
    known = np.eye(2, dtype=bool)
    data = rrm.Network(gains=[[5, 6], [7, 8]], known=known, error_variance=1).to_pyg()
    assert (data.cross.tolist(), data.cross_variance.tolist()) == ([0, 0], [1, 1])


def test_each_band_has_its_own_links():
    data = rrm.Network(gains=[[[1, 2]], [[3, 4]]], bands=2).to_pyg()
    assert (data.band.tolist(), data.user.tolist()) == ([0, 0, 1, 1], [0, 1, 0, 1])
    assert (data.direct.tolist(), data.serving.tolist()) == ([1, 2, 3, 4], [0, 0, 1, 1])
    assert data.edge_index.tolist() == [[0, 1, 2, 3], [1, 0, 3, 2]]


def test_a_cluster_stacks_its_transmitters():
    channels = np.array([[1, 2], [3, 4], [5, 6]]) + 0j
    data = rrm.Network(channels, clusters=[[True, False], [False, True], [True, False]]).to_pyg()
    assert data.cluster.tolist() == [[0, 2], [1, -1]]
    np.testing.assert_allclose(data.direct / 2**0.5, [[1, 5], [4, 0]], 1e-6)
    np.testing.assert_allclose(data.cross / 2**0.5, [[2, 6], [3, 0]], 1e-6)


def test_a_batch_with_every_extension_comes_apart_again(any_network):
    batch = any_network(0, ["estimates", "bands", "clusters", "sparse"]).network.to_pyg()
    assert {"direct_variance", "cross_variance", "band", "user", "cluster"} <= set(batch.keys())
    joined = Batch.from_data_list(batch.to_data_list())
    torch.testing.assert_close(joined.to_dict(), batch.to_dict())
