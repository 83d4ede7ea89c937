"""Estimates, bands, clusters and limits, against formulas with every axis written out."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import rrm
from rrm.core import Allocation
from rrm.core.rates import normalised_rates


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_any_network_has_the_rates_and_limits_of_the_formulas(any_network, seed):
    case = any_network(seed)
    net, random = case.network, np.random.default_rng(seed)
    problem = net.problem
    shape = (problem.num_samples, problem.num_links, problem.num_antennas)
    beams = torch.from_numpy(random.normal(size=shape) + 1j * random.normal(size=shape))
    decision = beams if problem.num_antennas > 1 else beams[..., 0].abs()
    plan = Allocation.from_normalised(net, problem.budget.fill(decision))
    assert case.load(plan).max() <= 1 + 1e-9
    np.testing.assert_allclose(rrm.rates(net, plan), case.rates(plan), rtol=1e-7, atol=1e-10)
    np.testing.assert_allclose(plan.user_power(net), case.power(plan), rtol=1e-9)
    again = Allocation.from_normalised(net, plan.normalised(net))
    np.testing.assert_allclose(again.precoder, plan.precoder, atol=1e-12)
    for same in (net.replace(), net.to_dense(), rrm.Network.concatenate([net[:1], net[1:]])):
        np.testing.assert_allclose(rrm.rates(same, plan), case.rates(plan), rtol=1e-7, atol=1e-10)
    one = Allocation(precoder=plan.precoder[1])
    np.testing.assert_allclose(rrm.rates(net[1], one), case.rates(plan)[1], rtol=1e-7, atol=1e-10)
    part = normalised_rates(problem[1:], plan.normalised(net)[1:])
    np.testing.assert_allclose(part, case.rates(plan)[1:], rtol=1e-7, atol=1e-10)


def test_a_sleeping_station_sends_nothing():
    net = rrm.Network(gains=[[4.0, 1.0], [1.0, 3.0]], p_max=[0, 1])
    plan = rrm.load_solver("wmmse")(net)
    assert plan.power.tolist() == pytest.approx([0, 1])
    assert rrm.rates(net, plan).tolist() == pytest.approx([0, 2])


def test_serving_may_be_a_matrix():
    net = rrm.Network(gains=np.ones((2, 3)), serving=[[0, 1, 1], [1, 0, 0]])
    assert net.serving.tolist() == [1, 0, 0]


def test_other_limits_take_the_place_of_the_default():
    h = np.ones((2, 1, 1, 4))
    assert rrm.Network(channels=h, bands=2, p_max_band=5).p_max.tolist() == [10]
    assert rrm.Network(channels=h, bands=2, p_max_antenna=5).p_max.tolist() == [20]
    assert rrm.Network(channels=h, bands=2).p_max.tolist() == [1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"error_variance": [[1, -1], [0, 0]]}, r"error_variance\[0, 1\] is -1"),
        ({"error_variance": np.ones(3)}, "error_variance has shape"),
        ({"error_covariance": np.ones((2, 2, 3, 3))}, "error_covariance has shape"),
        ({"error_covariance": np.tile([[1, 2], [2, 1]], (2, 2, 1, 1))}, "semidefinite"),
        ({"error_covariance": np.tile([[1, 1j], [1j, 1]], (2, 2, 1, 1))}, "Hermitian"),
        ({"error_variance": 1, "error_covariance": np.zeros((2, 2, 2, 2))}, "not both"),
        ({"clusters": [[1, 0], [1, 0]]}, "user 1 has an empty cluster"),
        ({"clusters": "al"}, "did you mean 'all'"),
        ({"clusters": "all", "serving": [0, 1]}, "not both"),
        ({"serving": [[1, 1], [1, 0]]}, "clusters takes several"),
        ({"bands": 3}, "bands is 3"),
        ({"p_max_antenna": [1, 2, 3]}, "p_max_antenna has shape"),
        ({"p_max_band": -1}, "p_max_band must not be negative"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(rrm.InputError, match=message):
        rrm.Network(channels=np.ones((2, 2, 2)), **arguments)


def test_a_beam_outside_its_cluster_is_refused():
    net = rrm.Network(channels=np.ones((2, 2, 1)), clusters=[[1, 0], [1, 1]])
    with pytest.raises(rrm.InputError, match="transmitter 0 sends to user 1"):
        rrm.rates(net, Allocation(beamformer=np.ones((2, 2, 1))))


@given(seed=st.integers(0, 9999), batched=st.booleans())
def test_with_weights_gives_the_network_that_replace_does(any_network, seed, batched):
    network = any_network(seed).network
    network = network if batched else network[0]
    weights = np.random.default_rng(seed).random(network.num_receivers)
    quick, checked = network.with_weights(weights), network.replace(weights=weights)
    torch.testing.assert_close(quick.problem.weights, checked.problem.weights)
    plan = rrm.load_solver("full_power")(checked)
    torch.testing.assert_close(rrm.sum_rate(quick, plan), rrm.sum_rate(checked, plan))
    with pytest.raises(rrm.InputError, match="weights must not be negative"):
        network.with_weights(-weights)


@pytest.mark.parametrize("name", ["pricing", "wmmse", "pricenet", "rzf", "gradient", "full_power"])
@pytest.mark.parametrize("serving", [[0, 0, 1, 1], [0, 1, 2, 3]])
def test_solving_a_network_leaves_its_gradients_whole(name, serving):
    random = torch.Generator().manual_seed(0)
    h = torch.randn(2, 4, 4, 2, dtype=torch.complex128, generator=random)
    inputs = [x.requires_grad_() for x in (h, torch.full((4, 4), 0.1), torch.full((4,), 2.0))]
    solved, fresh = (
        rrm.Network(h, serving=serving, error_variance=inputs[1], p_max=inputs[2])[0] for _ in "12"
    )
    plan = rrm.load_solver(name)(solved)
    found, expected = (
        torch.autograd.grad(
            rrm.sum_rate(x, plan) + x.graph.dense.abs().sum(), inputs, retain_graph=True
        )
        for x in (solved, fresh)
    )
    torch.testing.assert_close(found, expected)
