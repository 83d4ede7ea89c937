import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import rrm
from rrm.core import demands
from rrm.kernels import policy
from rrm.scenarios import D2D, Cellular, RandomStream
from rrm.solvers import CLASSICAL, BestKnown, FairPower, MaxMinBeams, Pricing, RandomPower
from rrm.solvers.search import goal as goal_module

pytestmark = pytest.mark.filterwarnings("ignore::rrm.DemandWarning")


@dataclass(frozen=True)
class AlphaFair(rrm.Objective):
    alpha: float = 2.0

    def value(self, rates, power, network):
        return (network.weights * rates ** (1 - self.alpha)).sum(-1) / (1 - self.alpha)


class SumOfLogs(rrm.Objective):
    def value(self, rates, power, network):
        return rates.log().sum(-1)


OBJECTIVES = ["sum_rate", "proportional_fair", "max_min", "energy_efficiency", AlphaFair()]
SHAPES = {
    "powers": {"antennas": 1},
    "beams": {},
    "sparse": {"sparse": True},
    "mimo": {"rx_antennas": 2, "streams": 2},
}


def draw(scenario, count=4):
    return scenario.sample(count, RandomStream(0, "validation", 0))


def rank(net, plan, objective):
    users = demands.served(rrm.rates(net, plan), net.min_rate).sum(-1)
    return users, rrm.utility(net, plan, objective)


def assert_within_budget(net, plan):
    spent = torch.zeros_like(net.p_max).double().scatter_add(1, net.serving, plan.power)
    assert (spent <= net.p_max * (1 + 1e-9)).all()


@pytest.mark.parametrize("objective", OBJECTIVES[1:4])
@pytest.mark.parametrize("scenario", [D2D(num_links=12, side=500), Cellular(num_cells=3)])
def test_pricing_is_within_a_percent_of_best_known(scenario, objective):
    net = draw(scenario)
    plans = (
        solver(net) for solver in (Pricing(objective=objective), BestKnown(0.05, 0, objective))
    )
    reached, best = (rrm.utility(net, plan, objective).mean() for plan in plans)
    assert reached >= 0.99 * best


def test_best_known_matches_outside_optima(shared_data):
    data = np.load(shared_data / "maxmin_d2d.npz")
    net = rrm.Network(gains=data["gains"], noise=data["noise"], p_max=data["p_max"])
    reached = rrm.utility(net, BestKnown(objective="max_min")(net), "max_min")
    assert reached == pytest.approx(data["optimum"], abs=1e-4)

    data = np.load(shared_data / "energy.npz")
    net = rrm.Network(gains=data["gains"], noise=data["noise"], p_max=data["p_max"])
    objective = rrm.EnergyEfficiency(float(data["mu"]), float(data["p_circuit"]))
    reached = rrm.utility(net, BestKnown(0.1, objective=objective)(net), objective)
    assert (reached.numpy() >= 0.999 * data["optimum"]).all()


@settings(max_examples=4, phases=[Phase.explicit, Phase.generate])
@given(
    seed=st.integers(0, 999),
    objective=st.sampled_from(OBJECTIVES),
    shape=st.sampled_from(list(SHAPES)),
    min_rate=st.none(),
)
@example(seed=1, objective="sum_rate", shape="mimo", min_rate=None)
@example(seed=2, objective="max_min", shape="beams", min_rate=None)
@example(seed=3, objective="proportional_fair", shape="powers", min_rate=0.5)
def test_no_solver_beats_best_known(cells, objective, shape, min_rate, seed):
    net = cells(seed, receivers=4, **SHAPES[shape])
    net.weights = net.weights * demands.has_channel(net.problem)
    net = net.with_min_rate(min_rate)
    best = BestKnown(objective=objective)(net)
    assert_within_budget(net, best)
    most, highest = rank(net, best, objective)
    for name in CLASSICAL.keys() - {"best_known"}:
        with suppress(rrm.UnsupportedError):
            users, value = rank(net, rrm.load_solver(name, objective=objective)(net), objective)
            higher = (users == most) & (value > highest + 1e-7 * highest.abs())
            assert not ((users > most) | higher).any(), name


def test_a_users_objective_reaches_the_optimum_of_its_built_in_twin():
    net = draw(Cellular(num_cells=3, num_antennas=1))
    plans = Pricing(objective=SumOfLogs())(net), FairPower()(net)
    torch.testing.assert_close(
        *(rrm.utility(net, x, SumOfLogs()) for x in plans), atol=1e-3, rtol=0
    )


def test_a_steep_objective_approaches_max_min():
    net = draw(Cellular(num_cells=3))
    plans = Pricing(objective=AlphaFair(20))(net), MaxMinBeams()(net)
    reached, best = (rrm.utility(net, plan, "max_min") for plan in plans)
    assert (reached > 0.85 * best).all()


def test_energy_is_counted_in_the_users_unit():
    gains = draw(D2D(num_links=6)).problem.values.double()
    watts, milliwatts = (rrm.Network(gains=gains, noise=5 * x, p_max=5 * x) for x in (1, 1000))
    plan = Pricing(objective=rrm.EnergyEfficiency(4, 0.1))(watts)
    same = Pricing(objective=rrm.EnergyEfficiency(4, 100))(milliwatts)
    assert plan.power.max() < 1
    torch.testing.assert_close(same.power, 1000 * plan.power, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=5)
@given(seed=st.integers(0, 999), objective=st.sampled_from(OBJECTIVES))
def test_pricing_meets_demands_that_some_plan_meets(cells, shape, seed, objective):
    net = cells(seed, **SHAPES[shape])
    net = net.with_min_rate(rrm.rates(net, RandomPower(seed)(net)))
    plan = Pricing(50, objective=objective)(net)
    assert demands.served(rrm.rates(net, plan), net.min_rate).all()
    assert_within_budget(net, plan)


@pytest.mark.parametrize("antennas", [1, 4])
def test_pricing_meets_tight_demands(antennas):
    net = draw(Cellular(num_cells=3, num_antennas=antennas))
    level = rrm.utility(net, BestKnown(objective="max_min")(net), "max_min")
    net = net.with_min_rate(0.9999 * level[:, None])
    assert (rrm.rates(net, Pricing(30)(net)) >= net.min_rate).all()


@pytest.mark.parametrize("antennas", [1, 2])
def test_infeasible_demands_cost_the_fewest_users_and_are_reported(antennas):
    # User 0 can be served only if the three others are silent.
    gains = 100 * np.eye(4)
    gains[0, 1:] = gains[1:, 0] = 100
    net = rrm.Network(np.sqrt(gains)[..., None].repeat(antennas, -1), min_rate=3)
    with pytest.warns(rrm.DemandWarning, match="1 of 4 users: user 0. The demands .* infeasible"):
        Pricing(100)(net)


@pytest.mark.parametrize("objective", ["max_min", "proportional_fair", SumOfLogs()])
def test_a_user_without_a_channel_is_named_and_does_not_ruin_the_plan(objective):
    gains = np.array([[50, 20, 1], [3, 10, 1], [1, 1, 0]])
    with pytest.warns(rrm.DemandWarning, match="no channel to user 2"):
        plan = Pricing(objective=objective)(rrm.Network(gains=gains))
    expected = Pricing(objective=objective)(rrm.Network(gains=gains[:2, :2])).power
    assert plan.power.tolist() == pytest.approx([*expected.tolist(), 0], abs=1e-3)


def test_networks_too_large_to_finish_still_meet_their_demands(monkeypatch):
    monkeypatch.setattr(goal_module, "MAX_LINKS", 0)
    net = draw(D2D(num_links=12, side=500))
    level = rrm.utility(net, BestKnown(objective="max_min")(net), "max_min")
    assert (rrm.utility(net, Pricing(objective="max_min")(net), "max_min") > 0.98 * level).all()
    with warnings.catch_warnings(action="error", category=rrm.DemandWarning):
        Pricing(200)(net.with_min_rate(0.8 * level[:, None]))


@pytest.mark.parametrize("objective", OBJECTIVES[1:])
def test_the_plain_step_gives_the_same_plan(cells, objective):
    net, solver = cells(1).with_min_rate(0.2), Pricing(5, objective=objective)
    with policy.plain():
        expected = solver(net)
    torch.testing.assert_close(solver(net).power, expected.power, rtol=1e-5, atol=1e-6)


def test_the_manual_runs_and_quotes_the_real_warning():
    page = (Path(__file__).parents[2] / "docs" / "objectives.md").read_text(encoding="utf-8")
    names = {}
    with warnings.catch_warnings(action="error", category=rrm.DemandWarning):
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    with pytest.warns(rrm.DemandWarning) as caught:
        Pricing(50)(names["net"].with_min_rate([0.5, 0.5, 3]))
    assert str(caught[0].message) in page
