"""Short trainings, judged on other samples against a classical solver."""

import warnings
from pathlib import Path

import pytest
import torch

import rrm
from rrm.core.demands import feasible
from rrm.models import REGNN, UWMMSE, WCGCN, LearnedSolver, PCNet, PriceNet
from rrm.models.files import load_model, save_model
from rrm.models.loss import training_value
from rrm.scenarios import D2D, Cellular, Gaussian, RandomStream, WithBands, WithCsi, WithMinRate
from rrm.scenarios.csi import Estimated
from rrm.training.optimizers import SOAP

ROOT = Path(__file__).parents[2]
SMALL = D2D(10, side=300, weights="uniform")


def trained(kind, scenario, steps, objective="sum_rate", lr=0.02, **options):
    torch.manual_seed(0)
    model = kind.build(scenario.num_links, scenario.num_antennas, **options)
    model.objective = objective
    optimizer = SOAP(model.parameters(), lr=lr)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    for step in range(steps):
        optimizer.zero_grad()
        model.loss(scenario.sample(32, RandomStream(0, "train", step))).backward()
        optimizer.step()
        schedule.step()
    return LearnedSolver(model)


def ratio(scenario, solver, reference, objective="sum_rate"):
    test = scenario.sample(200, RandomStream(0))
    solvers = solver, rrm.load_solver(reference, objective=objective)
    learned, classical = (rrm.utility(test, each(test), objective).mean() for each in solvers)
    return (learned / classical).item()


@pytest.mark.parametrize(
    ("kind", "scenario", "steps", "options", "floor"),
    [
        (WCGCN, SMALL, 200, {}, 0.98),
        (WCGCN, Cellular(3, 3, 2), 100, {"feedback": True}, 0.99),
        (WCGCN, Cellular(3, 2, 4, 2, 2), 100, {"feedback": True}, 0.94),
        (UWMMSE, SMALL, 80, {"num_layers": 3}, 0.97),
    ],
)
def test_training_comes_near_wmmse(kind, scenario, steps, options, floor):
    assert ratio(scenario, trained(kind, scenario, steps, **options), "wmmse") > floor


@pytest.mark.parametrize(
    ("kind", "antennas", "options"),
    [
        (WCGCN, 1, {"aggregation": "mean", "encoding": "plain", "output": "power"}),
        (WCGCN, 2, {}),
        (WCGCN, 2, {"beam_exponent": 2}),
        (PCNet, 1, {}),
        (REGNN, 1, {}),
        (PriceNet, 1, {"num_layers": 2}),
        (PriceNet, 2, {"num_layers": 2}),
    ],
)
def test_a_few_steps_beat_full_power(kind, antennas, options):
    scenario = Gaussian(6, 10, antennas)
    assert ratio(scenario, trained(kind, scenario, 100, **options), "full_power") > 1.3


def test_training_at_a_low_snr_does_not_stall_at_full_power():
    scenario = Gaussian(10, snr_db=0)
    assert trained(REGNN, scenario, 200)(scenario.sample(50, RandomStream(0))).power.mean() < 0.6


@pytest.mark.parametrize(
    ("objective", "floor"),
    [("max_min", 0.82), ("proportional_fair", 0.96), ("energy_efficiency", 0.93)],
)
def test_wcgcn_learns_each_objective(objective, floor):
    solver = trained(WCGCN, SMALL, 120, objective, feedback=True)
    assert ratio(SMALL, solver, "pricing", objective) > floor


class Delay(rrm.Objective):
    """Negative, and worst for a plan that turns a link off."""

    def value(self, rates, power, network):
        return -(1 / (rates + 0.1)).sum(-1)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (WCGCN, {}),
        (PCNet, {}),
        (REGNN, {}),
        (UWMMSE, {"num_layers": 3}),
        (PriceNet, {"num_layers": 2}),
    ],
)
def test_every_model_learns_a_users_objective(kind, options):
    scenario = Gaussian(3, 20)
    solver = trained(kind, scenario, 100, Delay(), **options)
    assert ratio(scenario, solver, "full_power", Delay()) < 0.97


def test_training_with_demands_serves_the_users_that_the_sum_rate_drops():
    demanding = WithMinRate(D2D(6, side=300), 0.3)
    test = demanding.sample(200, RandomStream(0))
    test, served = test[feasible(test)], []
    for scenario in (demanding.source, demanding):
        with warnings.catch_warnings(action="ignore", category=rrm.DemandWarning):
            allocation = trained(WCGCN, scenario, 120, feedback=True)(test)
        served.append((rrm.rates(test, allocation) >= 0.3).float().mean().item())
    assert served[0] < 0.8 and served[1] > 0.93


def test_the_loss_keeps_the_budget_and_counts_in_watts(cells):
    network, efficiency = cells(0, antennas=1), rrm.EnergyEfficiency(3, 20)
    everything = torch.ones(network.weights.shape)
    expected = rrm.utility(network, rrm.load_solver("full_power")(network), efficiency)
    value = training_value(efficiency, network, everything)
    torch.testing.assert_close(value.double(), expected, rtol=1e-5, atol=0)


def test_the_documented_pyg_model_learns_and_loads(monkeypatch, tmp_path):
    folder = ROOT / "examples" / "own_model"
    monkeypatch.syspath_prepend(folder)
    from link_gnn import LinkGNN

    save_model(trained(LinkGNN, SMALL, 150, lr=0.01).model, tmp_path / "model.safetensors")
    loaded = rrm.load_solver(tmp_path)
    assert ratio(SMALL, loaded, "wmmse") > 0.94
    assert ratio(SMALL.at_same_density(30), loaded, "wmmse") > 0.9
    source = (folder / "link_gnn.py").read_text(encoding="utf-8")
    assert source.count("\n") < 30
    assert source.partition("\n\n")[2] in (ROOT / "docs" / "own-model.md").read_text("utf-8")


def test_the_documented_beam_model_comes_near_wmmse(monkeypatch):
    folder, cells = ROOT / "examples" / "own_model", Cellular(3, 3, 2)
    monkeypatch.syspath_prepend(folder)
    from beam_gnn import BeamGNN

    assert ratio(cells, trained(BeamGNN, cells, 100), "wmmse") > 0.95
    source = (folder / "beam_gnn.py").read_text(encoding="utf-8")
    assert source.count("\n") < 50
    assert source.partition("\n\n")[2] in (ROOT / "docs" / "own-model.md").read_text("utf-8")


PRICED = {"feedback": True, "prices": True, "lr": 0.01}


def test_wcgcn_with_prices_is_fair_on_cells():
    cells = Cellular(3, 3, 4)
    solver = trained(WCGCN, cells, 30, "max_min", num_layers=5, **PRICED)
    assert ratio(cells, solver, "max_min_beams", "max_min") > 0.95


def test_wcgcn_learns_to_give_users_different_bands():
    one_band = Cellular(2, 3, 1)
    solver = trained(WCGCN, WithBands(one_band, 3), 60, "proportional_fair", **PRICED)
    assert ratio(WithBands(one_band, 6), solver, "full_power", "proportional_fair") > 2


def test_wcgcn_learns_withheld_variances_and_keeps_them_in_its_file(tmp_path):
    scenario = WithCsi(Cellular(2, 3, 4), Estimated(variances=False))
    solver = trained(WCGCN, scenario, 60, guess_errors=True, **PRICED)
    save_model(solver.model, tmp_path / "model.safetensors")
    test, model = scenario.sample(100, RandomStream(0)), load_model(tmp_path / "model.safetensors")
    learned = rrm.sum_rate(test, LearnedSolver(model)(test.told))
    torch.testing.assert_close(learned, rrm.sum_rate(test, solver(test.told)))
    assert learned.mean() > 1.05 * rrm.sum_rate(test, rrm.load_solver("wmmse")(test.told)).mean()
