import itertools
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import rrm
from rrm.core import demands
from rrm.core.rates import normalised_rates
from rrm.scenarios import D2D, RandomStream
from rrm.solvers.fair_power import FairPower
from rrm.solvers.max_min_beams import MaxMinBeams
from rrm.solvers.max_min_power import MaxMinPower
from rrm.solvers.min_power import MinPower
from rrm.solvers.powers.balance import Targets

pytestmark = pytest.mark.filterwarnings("ignore::rrm.core.demands.DemandWarning")
SERVING = np.array([0, 0, 1, 2, 2])


def downlink(seed, antennas=1, snr_db=10, **others):
    random = np.random.default_rng(seed)
    level_db = snr_db + random.uniform(-15, 0, (3, 5)) + 10 * (np.arange(3)[:, None] == SERVING)
    fading = random.normal(size=(3, 5, antennas, 2)).view(complex)[..., 0]
    return rrm.Network(fading * 10 ** (level_db[..., None] / 20), serving=SERVING, **others)


def spent(net, plan):
    return np.bincount(net.serving, plan.power, net.num_transmitters) / net.p_max.numpy()


def perron_rate(net):
    gains = net.problem.values[0].numpy()[SERVING].T
    own = np.diag(gains)
    cross = gains / own[:, None] - np.eye(5)
    matrices = [cross + np.outer(1 / own, sender == SERVING) for sender in range(3)]
    return np.log2(1 + 1 / np.linalg.eigvals(matrices).real.max())


@given(seed=st.integers(0, 999), snr_db=st.sampled_from([-40, 10, 60, 150]))
def test_max_min_power_is_the_eigenvalue_solution(seed, snr_db):
    net = downlink(seed, snr_db=snr_db, p_max=[1, 2, 3])
    plan = MaxMinPower()(net)
    assert rrm.utility(net, plan, "max_min").item() == pytest.approx(perron_rate(net), rel=1e-7)
    assert spent(net, plan).max() == pytest.approx(1)


def test_max_min_power_matches_outside_optima(shared_data):
    data = np.load(shared_data / "maxmin_d2d.npz")
    net = rrm.Network(gains=data["gains"], noise=data["noise"], p_max=data["p_max"])
    assert rrm.utility(net, MaxMinPower()(net), "max_min") == pytest.approx(data["optimum"], 1e-9)


@given(seed=st.integers(0, 999), asked=st.sampled_from([0, 0.3]))
def test_no_plan_lifts_a_weighted_max_min_level(seed, asked):
    net = downlink(seed, weights=[1, 3, 0.2, 0, 1], min_rate=[0, 0, asked, asked, 0])
    plan = MaxMinPower()(net)
    higher = 1.0001 * rrm.utility(net, plan, "max_min") * net.weights
    assert (rrm.rates(net, plan) >= net.min_rate).all()
    assert not demands.feasible(net.with_min_rate(higher.maximum(net.min_rate)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tightness", [0, 0.9])
def test_fair_power_agrees_with_a_general_optimiser(seed, tightness):
    net = downlink(seed, weights=[1, 3, 0.2, 1, 1])
    net = net.with_min_rate(tightness * perron_rate(net))

    def rates(log_power):
        return normalised_rates(net.problem, torch.tensor(log_power).exp()[None])[0].numpy()

    weights = (net.weights / net.weights.sum()).numpy()
    asked = net.min_rate.numpy()
    limits = [lambda x: 1 - np.bincount(SERVING, np.exp(x)), lambda x: rates(x) - asked]
    best = minimize(
        lambda x: -weights @ np.log(rates(x)),
        np.full(5, -1.0),
        method="SLSQP",
        constraints=[{"type": "ineq", "fun": limit} for limit in limits],
        tol=1e-12,
    )
    plan = FairPower()(net)
    assert rrm.utility(net, plan, "proportional_fair") == pytest.approx(np.exp(-best.fun), 1e-6)
    assert (rrm.rates(net, plan) >= net.min_rate).all()
    assert spent(net, plan).max() <= 1


def least_load(net, rates):
    """The least share of the budgets that gives these rates, as a second-order cone program."""
    import cvxpy as cp

    channels, serving = net.problem.values[0].numpy(), net.serving.numpy()
    beams, root = cp.Variable((len(serving), net.num_antennas), complex=True), cp.Variable()
    cones = [cp.norm(cp.vec(beams[serving == t], "C")) <= root for t in set(serving)]
    for k, rate in enumerate(rates.numpy()):
        heard = cp.sum(cp.multiply(channels[serving, k].conj(), beams), axis=1)
        cones.append(cp.norm(cp.hstack([heard, 1])) <= cp.real(heard[k]) / np.sqrt(1 - 2**-rate))
    return cp.Problem(cp.Minimize(root), cones).solve(solver=cp.CLARABEL) ** 2


@pytest.mark.parametrize(
    "net",
    [
        downlink(0, 2, 0, p_max=[1, 2, 3]),
        downlink(1, 4, 0, weights=[1, 2, 0.5, 1, 1]),
        downlink(2, 3, 0, min_rate=[0.9, 0, 0, 0.1, 0]),
        rrm.Network(downlink(3, 2, 0).channels[:, [0, 2, 3]]),
    ],
)
def test_max_min_beams_agrees_with_cvxpy(net):
    plan = MaxMinBeams()(net)
    floor = 0 * net.weights if net.min_rate is None else net.min_rate
    level = rrm.utility(net, plan, "max_min") * net.weights
    assert (rrm.rates(net, plan) >= floor).all()
    assert spent(net, plan).max() <= 1 + 1e-12
    below, above = (least_load(net, floor.maximum(level * x)) for x in (1 - 1e-5, 1 + 1e-5))
    assert below < 1 < above


@pytest.mark.parametrize(
    ("solver", "antennas"), [(MaxMinPower(), 1), (FairPower(), 1), (MaxMinBeams(), 3)]
)
@given(seed=st.integers(0, 999))
def test_sparse_networks_and_users_without_a_channel_are_solved(cells, solver, antennas, seed):
    dense, sparse = (cells(seed, antennas=antennas, sparse=flag) for flag in (False, True))
    rates = rrm.rates(sparse, solver(sparse))
    torch.testing.assert_close(rates, rrm.rates(dense, solver(dense)))
    assert torch.equal(rates > 0, demands.has_channel(dense.problem))


@given(seed=st.integers(0, 999), asked=st.floats(0.1, 3))
def test_min_power_serves_a_set_to_which_nobody_can_be_added(seed, asked):
    net = downlink(seed, min_rate=asked)
    plan = MinPower()(net)
    rates = rrm.rates(net, plan)
    chosen = rates > 0
    assert rates[chosen].numpy() == pytest.approx(asked, rel=1e-6)
    assert spent(net, plan).max() <= 1
    for extra in torch.eye(5, dtype=torch.bool)[~chosen]:
        assert not demands.feasible(net.with_min_rate((chosen | extra).double() * asked))


@pytest.mark.parametrize("solver", [MinPower(), MaxMinPower(), FairPower()])
def test_demands_at_the_very_edge_are_met(solver):
    net = downlink(0)
    net = net.with_min_rate(perron_rate(net))
    assert demands.served(rrm.rates(net, solver(net)), net.min_rate).all()


def test_exact_solvers_refuse_what_they_cannot_solve(cells):
    links = np.arange(2001)
    huge = rrm.Network.from_edges(links, links, gains=np.ones(2001), min_rate=0.5)
    cases = {
        "one .*at each.* receiver": cells(0, rx_antennas=2).with_min_rate(1),
        "up to 2000 links": huge,
        "bands": rrm.Network(gains=np.ones((2, 1, 1)), bands=2, min_rate=0.5),
    }
    for solver, cause in itertools.product([MinPower(), MaxMinPower(), FairPower()], cases):
        with pytest.raises(rrm.UnsupportedError, match=f"{solver.name} .*{cause}"):
            solver(cases[cause])
    with pytest.raises(rrm.UnsupportedError, match="one at each receiver"):
        MaxMinBeams()(cells(0, rx_antennas=2))
    for solver in (MaxMinPower(), FairPower()):
        with pytest.raises(rrm.UnsupportedError, match="one antenna"):
            solver(cells(0))
    for solver in (MinPower(), MaxMinBeams()):
        with pytest.raises(rrm.UnsupportedError, match="not estimates"):
            solver(downlink(0, 2, min_rate=0.1, error_variance=np.ones((3, 5))))
    with pytest.raises(rrm.UnsupportedError, match="needs a min_rate"):
        MinPower()(downlink(0))


@pytest.mark.parametrize("antennas", [1, 2])
def test_max_min_survives_negligible_noise(antennas):
    fading = np.random.default_rng(0).normal(size=(8, 6, 6, antennas, 2)).view(complex)[..., 0]
    solver = MaxMinPower() if antennas == 1 else MaxMinBeams()
    nets = rrm.Network(fading, noise=1e-17), rrm.Network(fading, noise=1e-9)
    silent, quiet = (rrm.utility(net, solver(net), "max_min") for net in nets)
    torch.testing.assert_close(silent, quiet, rtol=1e-5, atol=0)


@pytest.mark.parametrize("tightness", [0, 0.99])
def test_the_bounds_of_max_min_beams_meet_on_weakly_coupled_links(tightness):
    scenario = D2D(num_links=20, side=630, num_antennas=2)
    problem = scenario.sample(12, RandomStream(0, "validation", 0)).problem
    problem = replace(problem, values=problem.values.to(torch.complex128))
    ones = problem.weights.double()
    beams, upper = MaxMinBeams().maximise(problem, Targets(ones, 0 * ones))
    targets = Targets(ones * torch.linspace(0.1, 1, 20), tightness * upper[:, None] * ones)
    beams, upper = MaxMinBeams().maximise(problem, targets, beams)
    lower = targets.reached(normalised_rates(problem, beams))
    torch.testing.assert_close(lower, upper, rtol=2e-6, atol=0)


def cheapest(case, sample, rates, spend):
    """The least total power, or else the least share of the limits, that gives these rates."""
    import cvxpy as cp

    limits = case.arguments
    h = case.h[sample, 0, :, :, 0] / np.sqrt(limits["noise"])[:, None]
    stations, users, antennas = h.shape
    beams = cp.Variable((stations * antennas, users), complex=True)
    root = 1 if spend else cp.Variable()
    cones = [cp.multiply(beams, ~case.members[sample].repeat(antennas, 0)) == 0]
    for name, size in (("p_max", antennas), ("p_max_antenna", 1)):
        for n, most in enumerate(np.ravel(limits.get(name, []))):
            cones.append(cp.norm(beams[n * size : (n + 1) * size], "fro") <= root * most**0.5)
    for k, rate in enumerate(rates.numpy()):
        heard = h[:, k].ravel() @ beams
        cones.append(cp.norm(cp.hstack([heard, 1])) <= cp.real(heard[k]) / np.sqrt(1 - 2**-rate))
    goal = cp.norm(beams, "fro") if spend else root
    return cp.Problem(cp.Minimize(goal), cones).solve(solver=cp.CLARABEL) ** 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "features", [[], ["clusters"], ["p_max_antenna", "sparse"], ["clusters", "p_max_antenna"]]
)
def test_exact_beams_agree_with_cvxpy_under_every_limit(any_network, features, seed):
    case = any_network(seed, features, snr_db=5)
    net = case.network
    plan = (MaxMinBeams() if net.problem.num_antennas > 1 else MaxMinPower())(net)
    level = rrm.utility(net, plan, "max_min")[:, None] * net.weights
    assert (case.load(plan) <= 1 + 1e-9).all()
    assert cheapest(case, 1, level[1], spend=False) == pytest.approx(1, abs=1e-4)
    for share in (0.5, 0.98):
        plan = MinPower()(net.with_min_rate(share * level))
        np.testing.assert_allclose(case.rates(plan), share * level, rtol=1e-6)
        assert (case.load(plan) <= 1 + 1e-9).all()
        least = cheapest(case, 1, share * level[1], spend=True)
        assert case.power(plan)[1].sum() == pytest.approx(least, rel=2e-5)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("cell_free", "max_min"),
        ("cell_free", "max_min_clusters"),
        ("cell_free_olp", "max_min"),
        ("per_antenna", "max_min"),
    ],
)
def test_max_min_beams_matches_outside_optima(shared_data, name, key):
    data = np.load(shared_data / f"{name}.npz")
    options = {"clusters": data["clusters"] if "clusters" in key else "all"}
    options = {"p_max_antenna": data["p_antenna"]} if "p_antenna" in data else options
    net = rrm.Network(data["channels"], noise=data["noise"], p_max=data["p_max"], **options)
    assert rrm.utility(net, MaxMinBeams()(net), "max_min") == pytest.approx(data[key], 1e-5)


@pytest.mark.parametrize("asked", [0, 0.1, 3, [0, 0, 1, 0, 50]])
@pytest.mark.parametrize("p_max", [1, [0, 1, 2]])
def test_min_power_sends_beams_only_to_those_whom_it_serves(asked, p_max):
    net = downlink(0, 2, min_rate=asked, p_max=p_max)
    plan = MinPower()(net)
    rates = rrm.rates(net, plan)
    torch.testing.assert_close(rates, net.min_rate * (plan.power > 0))
    assert (rates > 0).any() == bool(np.any(asked))
    assert (np.bincount(SERVING, plan.power) <= net.p_max.numpy()).all()


@pytest.mark.parametrize("solver", [MinPower(), MaxMinPower(), FairPower()])
def test_estimated_gains_count_with_their_expected_values(solver):
    net = downlink(0, min_rate=0.1, error_variance=np.full((3, 5), 0.5))
    gains = net.channels[..., 0].abs() ** 2 + 0.5
    expected = rrm.Network(gains=gains, serving=SERVING, min_rate=0.1)
    torch.testing.assert_close(solver(net).power, solver(expected).power)


def test_min_power_drops_the_user_who_is_in_the_way_of_two():
    h = 10 * np.array([[[1, 0], [0, 1], [0.6, 0.6]]], complex)
    net = rrm.Network(h, min_rate=5)
    assert MinPower()(net).power.tolist() == pytest.approx([0.31, 0.31, 0])
