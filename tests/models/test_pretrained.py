import subprocess
import sys

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import rrm
from rrm.core.demands import served
from rrm.core.rates import normalised_rates
from rrm.evaluation import Evaluator
from rrm.kernels import policy
from rrm.kernels.links.controller import CONTROLS, MEMORY
from rrm.models.pretrained import PRETRAINED
from rrm.models.pretrained.unknown import with_unknown_channels
from rrm.models.steered_pricing import SteeredPricing
from rrm.models.steered_pricing import plain as steered
from rrm.scenarios import D2D, Broadcast, Cellular, Gaussian, RandomStream, WithBands
from rrm.solvers.links import plain
from rrm.solvers.search import Goal
from rrm.solvers.search.starts import matched_beams
from rrm.solvers.starts import start_of


def mean_rate(network, name, **options):
    return rrm.sum_rate(network, rrm.load_solver(name, **options)(network)).mean().item()


def percent(network, candidates):
    return 100 * mean_rate(network, "pricenet", candidates=candidates) / mean_rate(network, "wmmse")


def test_the_weights_are_small():
    assert 0 < sum(path.stat().st_size for path in PRETRAINED.glob("*.safetensors")) < 2e6


@pytest.mark.parametrize(
    ("scenario", "samples", "floors"),
    [
        (Gaussian(50), 300, {1: 103, 16: 105.5}),
        (D2D(weights="uniform"), 500, {1: 105.5, 16: 105.8}),
        (D2D(weights="uniform").at_same_density(1000), 6, {1: 103.8}),
        (D2D(500, weights="uniform"), 8, {1: 103}),
        (D2D(d_min=2, d_max=65, num_antennas=2), 150, {1: 104.3, 16: 104.6}),
        (Broadcast(1, 8, num_antennas=8), 200, {1: 102.5}),
        (Cellular(7, 4, num_antennas=4), 100, {1: 104.5, 16: 106}),
        (Cellular(7, 2, num_antennas=4, num_rx_antennas=2, streams=2), 30, {1: 100}),
    ],
)
def test_beats_wmmse_on_generated_networks(scenario, samples, floors):
    """The estimate itself must pass; the floors lie a few tenths below the model card's figures."""
    solvers = {str(count): rrm.load_solver("pricenet", candidates=count) for count in floors}
    scores = Evaluator().score(solvers, scenario.batches("test", samples, seed=1))
    for candidates, floor in floors.items():
        assert 100 * scores[str(candidates)].ratio >= floor


@pytest.mark.parametrize(("antennas", "floors"), [(4, {1: 112, 16: 116}), (1, {1: 105, 16: 109})])
def test_beats_wmmse_on_ray_traced_channels(shared_data, antennas, floors):
    data = np.load(shared_data / "munich.npz")
    network = rrm.Network(
        data["channels"][..., :antennas], noise=data["noise"], p_max=data["p_max"]
    )
    for candidates, floor in floors.items():
        assert percent(network, candidates) >= floor


def test_comes_close_to_the_certified_optima(shared_data):
    data = np.load(shared_data / "certified_optima.npz")
    network = rrm.Network(gains=data["gains"], noise=data["noise"])
    assert mean_rate(network, "pricenet") >= 0.96 * data["optimum"].mean()
    assert mean_rate(network, "pricenet", candidates=16) >= 0.99 * data["optimum"].mean()


@pytest.mark.parametrize("antennas", range(1, 9))
@pytest.mark.parametrize("snr_db", [-10, 30, 70])
def test_holds_up_over_antennas_and_snrs(antennas, snr_db):
    channels = Gaussian(12, snr_db, max(antennas, 2)).sample(8, RandomStream(2)).channels
    network = rrm.Network(
        channels[..., :antennas].numpy() * np.where(np.eye(12), 1, 0.1)[..., None].astype("f")
    )
    assert percent(network, 1) > 99.5


@pytest.mark.parametrize("antennas", [1, 4])
def test_keeps_up_with_closed_forms_where_there_is_no_noise(antennas):
    network = Gaussian(4, 0, antennas).sample(8, RandomStream(0))
    network = rrm.Network(network.channels, gains=network.gains, noise=1e-17)
    best = max(mean_rate(network, name) for name in ("zf", "strongest", "full_power", "wmmse"))
    assert mean_rate(network, "pricenet") >= 0.99 * best


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 1, 1), (4, 2, 2), (20, 1, 1)])
@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
@pytest.mark.parametrize("sparse", [False, True])
def test_compiled_and_plain_agree_on_the_shipped_weights(cells, shape, objective, sparse):
    network = cells(7, 3, 4, *shape, sparse=sparse)
    solver = rrm.load_solver("pricenet", objective=objective, steps=0, candidates=2)
    with policy.plain():
        expected = rrm.rates(network, solver(network))
    assert expected.sum() > 1
    torch.testing.assert_close(rrm.rates(network, solver(network)), expected, atol=2e-3, rtol=0)


@pytest.mark.parametrize("features", [["bands"], ["estimates"], ["bands", "estimates", "clusters"]])
@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
def test_compiled_and_plain_agree_on_bands_and_estimates(any_network, features, objective):
    network = any_network(3, features).network
    solver = rrm.load_solver("pricenet", objective=objective, steps=0)
    with policy.plain():
        expected = rrm.rates(network, solver(network))
    torch.testing.assert_close(rrm.rates(network, solver(network)), expected, atol=2e-3, rtol=0)


@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
def test_on_bands_the_learned_steps_beat_as_many_plain_ones(objective):
    network = WithBands(Cellular(3, 4, num_antennas=4), 8).sample(8, RandomStream(0))
    learned, plain_steps = (
        rrm.utility(network, rrm.load_solver(name, objective=objective, **x)(network), objective)
        for name, x in (("pricenet", {"steps": 0}), ("pricing", {"iterations": 10}))
    )
    assert learned.mean() > 1.03 * plain_steps.mean()


def test_under_max_min_the_learned_steps_give_up_no_user():
    network = Cellular(7, 4, num_antennas=4).sample(16, RandomStream(0))
    learned, whole = (
        rrm.utility(
            network, rrm.load_solver("pricenet", objective="max_min", steps=x)(network), "max_min"
        )
        for x in (0, None)
    )
    assert learned.mean() > 0.55 * whole.mean()


def test_one_crowded_cell_among_light_ones_gets_its_users_chosen():
    channels = RandomStream(0).complex_normal(12, 8, 27, 4) * 100
    serving = torch.tensor([0] * 20 + list(range(1, 8)))
    own = serving == torch.arange(8)[:, None]
    network = rrm.Network(channels * torch.where(own, 1, 0.003)[..., None], serving=serving)
    assert mean_rate(network, "pricenet") >= 0.99 * mean_rate(network, "pricing")


def test_further_candidates_of_a_large_network_take_no_plain_steps():
    network = D2D(sparse=True).at_same_density(500).sample(1, RandomStream(0))
    ours, alone = (rrm.load_solver(x, candidates=3)(network) for x in ("pricenet", "pricenet-1"))
    torch.testing.assert_close(ours.power, alone.power)


@pytest.mark.parametrize("objective", ["sum_rate", "max_min", "energy_efficiency"])
@settings(max_examples=4)
@given(seed=st.integers(0, 999), antennas=st.integers(1, 4), pairs=st.booleans())
def test_more_candidates_never_give_less(objective, seed, antennas, pairs):
    scenario = Gaussian(8, 20, antennas) if pairs else Cellular(3, 3, num_antennas=antennas)
    network = scenario.sample(3, RandomStream(seed))
    solvers = [rrm.load_solver("pricenet", objective=objective, candidates=n) for n in (1, 2, 4)]
    values = torch.stack([rrm.utility(network, solve(network), objective) for solve in solvers])
    assert (values.diff(dim=0) >= -1e-6 * values[1:]).all()


@pytest.mark.parametrize("objective", ["proportional_fair", "max_min", "energy_efficiency"])
@pytest.mark.parametrize("scenario", [D2D(15, csi_radius=None), Cellular(3, 3, num_antennas=4)])
def test_follows_every_objective(scenario, objective):
    network = scenario.sample(10, RandomStream(0))
    ours, converged = (
        rrm.utility(network, rrm.load_solver(name, objective=objective)(network), objective).mean()
        for name in ("pricenet", "pricing")
    )
    assert ours >= 0.975 * converged


def test_exact_powers_keep_a_margin_for_unknown_channels():
    network = D2D(20).sample(12, RandomStream(0))
    fair, plain_solver = (
        rrm.load_solver("pricenet", objective="max_min"),
        rrm.load_solver("pricenet"),
    )
    wary, naive = (
        rrm.utility(network, fair(x), "max_min").mean() for x in (network, network.visible())
    )
    assert wary > 1.5 * naive
    network = network.with_min_rate(0.25)
    with pytest.warns(rrm.DemandWarning):
        wary, naive = (
            served(rrm.rates(network, plain_solver(x)), network.min_rate).sum()
            for x in (network, network.visible())
        )
    assert wary > 1.05 * naive


def test_the_allowance_is_the_same_dense_and_sparse(arrays, as_edges):
    drawn = arrays(0, 6, 2)
    dense, sparse = map(with_unknown_channels, (rrm.Network(**drawn), as_edges(**drawn)))
    torch.testing.assert_close(sparse.to_dense().error_variance, dense.error_variance)
    assert ((dense.error_variance > 0) == torch.from_numpy(~drawn["known"])).all()


def test_meets_demands_that_can_be_met():
    network = Cellular(3, 3, num_antennas=4).sample(20, RandomStream(0))
    fairest = rrm.load_solver("best_known", objective="max_min")(network)
    demand = 0.9 * rrm.utility(network, fairest, "max_min")[:, None]
    network = network.with_min_rate(demand)
    assert served(rrm.rates(network, rrm.load_solver("pricenet")(network)), demand).all()


@pytest.mark.parametrize("objective", ["sum_rate", "max_min"])
@pytest.mark.parametrize("serving", [None, [0, 0, 1, 2, 2, 4]])
def test_sees_no_channel_that_it_does_not_know(arrays, serving, objective):
    drawn = arrays(0, 6, 3)
    solver, known = rrm.load_solver("pricenet", objective=objective, candidates=2), drawn["known"]
    other = drawn | {"channels": drawn["channels"] * np.where(known, 1, 9j)[..., None].astype("F")}
    first, second = (solver(rrm.Network(**x, serving=serving)).precoder for x in (drawn, other))
    assert torch.equal(first, second)


@pytest.mark.parametrize("antennas", [1, 3])
def test_a_network_gets_the_same_plan_in_any_batch(arrays, antennas):
    drawn = arrays(1, 6, antennas, samples=3)
    drawn["known"][1] = True
    network, solver = rrm.Network(**drawn), rrm.load_solver("pricenet", candidates=2)
    alone = torch.stack([solver(network[index]).power for index in range(3)])
    torch.testing.assert_close(solver(network).power, alone, atol=1e-4, rtol=0, check_dtype=False)


@pytest.mark.parametrize(
    ("antennas", "released"), [(1, [4.7282, 5.239, 4.9381]), (2, [10.0068, 10.7528, 10.2951])]
)
def test_the_first_release_keeps_its_sum_rates(antennas, released):
    network = Gaussian(12, 10, antennas).sample(3, RandomStream(0))
    plan = rrm.load_solver("pricenet-1")(network)
    assert rrm.sum_rate(network, plan).tolist() == pytest.approx(released, rel=1e-3)


def test_the_first_release_refuses_what_it_does_not_know(cells):
    first = rrm.load_solver("pricenet-1")
    with pytest.raises(rrm.UnsupportedError, match="not cells or MIMO"):
        first(cells(0))
    with pytest.raises(rrm.UnsupportedError, match="sum rate only"):
        rrm.load_solver("pricenet-1", objective="max_min")


def test_a_best_response_has_the_gradient_of_its_powers(cells):
    """The multiplier is found by a search, so its share of the gradient is written by hand."""
    problem = plain.in_amplitudes(cells(1, 2, 4, 3).problem)
    heard = plain.listen(problem, start_of(problem, "random", 0))

    def powers(weights):
        response = plain.best_response(problem, heard, weights, heard.price(weights), weights / 99)
        return response.power.relu()

    assert torch.autograd.gradcheck(powers, problem.weights.clone().requires_grad_(), atol=1e-4)


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 1, 1), (3, 2, 1)])
def test_the_steered_steps_have_the_gradient_of_their_result(cells, shape):
    """Training ignores the way through an MLP's inputs, so here the MLPs are biases alone."""
    network, layers = cells(1, 2, 4, *shape), SteeredPricing(num_layers=3).layers
    for parameter in layers.parameters():
        torch.nn.init.zeros_(parameter)
    goal, biases = Goal.of(network, rrm.SumRate()), [layer[-1].bias for layer in layers]
    start = matched_beams(goal.problem, 0.1), np.zeros((2, 4, MEMORY), np.float32)

    def value():  # so small that no gradient is clipped
        beams = steered.unroll(layers, goal, *start)
        return 1e-5 * normalised_rates(goal.problem, goal.links.decision(beams)).sum()

    gradients = torch.stack(torch.autograd.grad(value(), biases))[:, :CONTROLS]
    differences = torch.zeros_like(gradients)
    with torch.no_grad():
        for layer, control in np.ndindex(*gradients.shape):
            for change in (1e-3, -1e-3):
                biases[layer][control] = change
                differences[layer, control] += value() / (2 * change)
            biases[layer][control] = 0
    assert gradients.abs().max() > 1e-7
    torch.testing.assert_close(gradients, differences, rtol=0.02, atol=2e-8)


@pytest.mark.parametrize("objective", ["sum_rate", "max_min"])
@pytest.mark.parametrize("antennas", [4, 16])
def test_loses_to_no_classical_solver_on_its_own_cells_channels(objective, antennas):
    network = Cellular(3, 4, num_antennas=antennas).sample(24, RandomStream(0))
    network = network.replace(known=network.serving[:, None] == torch.arange(3)[:, None])
    ours = rrm.utility(
        network, rrm.load_solver("pricenet", objective=objective)(network), objective
    )
    for name in ("rzf", "pricing"):
        plan = rrm.load_solver(name, objective=objective)(network.visible())
        assert ours.mean() >= 0.99 * rrm.utility(network, plan, objective).mean()


def test_a_few_near_channels_do_not_stand_for_all_the_distant_ones():
    network = D2D(weights="uniform", csi_radius=50).sample(32, RandomStream(0))
    believing = rrm.sum_rate(network, rrm.load_solver("pricing")(network.visible())).mean()
    assert mean_rate(network, "pricenet") >= 0.99 * believing


def test_hiding_a_negligible_channel_costs_nothing():
    channels = Cellular(3, 3, num_antennas=4).sample(12, RandomStream(0)).channels.clone()
    channels[:, 0, -1] *= 1e-6
    known = torch.ones(3, 9, dtype=torch.bool).index_put(
        (torch.tensor(0), torch.tensor(8)), torch.tensor(False)
    )
    network, solver = (
        rrm.Network(channels, serving=np.repeat(range(3), 3)),
        rrm.load_solver("pricenet", objective="max_min"),
    )
    whole, partial = (
        rrm.utility(network, solver(x), "max_min") for x in (network, network.replace(known=known))
    )
    assert partial.mean() >= 0.995 * whole.mean()


@pytest.mark.slow
def test_solving_loads_no_training_library():
    program = (
        "import sys, rrm; rrm.load_solver('pricenet')(rrm.Network(gains=[[1.0]])); "
        "print({'pytorch_lightning', 'wandb', 'hydra', 'torch_geometric'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


@pytest.mark.parametrize("name", ["pricenet", "pricing"])
@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (3, 3, 1, 4), (1, 3, 1, 12), (1, 2, 2, 4)])
@pytest.mark.parametrize(("level", "weight"), [(0, 1), (1, 0), (1e-30, 1)])
def test_a_network_with_nothing_to_gain_gets_a_valid_plan(name, shape, level, weight):
    network = rrm.Network(
        mimo_channels=np.full(shape, level + 0j), weights=weight, streams=shape[2]
    )
    power = rrm.load_solver(name)(network).power
    assert power.min() >= 0 and network.problem.budget.total(
        network.problem.at_links(power[None])
    ).max() <= shape[2] * (1 + 1e-9)
