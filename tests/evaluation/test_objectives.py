import json
import math
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from rrm.core import Allocation, EnergyEfficiency, Network, Objective, utility
from rrm.evaluation import Evaluator, Score
from rrm.evaluation.cache import BaselineCache
from rrm.evaluation.fairness import jain_index
from rrm.evaluation.outcomes import Trial
from rrm.evaluation.scores import summarise
from rrm.evaluation.sweeps import MissingCsiSweep, SnrSweep
from rrm.scenarios import Cellular, Gaussian
from rrm.solvers import CLASSICAL, FullPower

# Without interference, full power gives these users 1, 2, 3 and 4 bit/s/Hz.
APART = Network(gains=torch.diag(torch.tensor([1.0, 3, 7, 15])))
SMALL = next(Gaussian(3).batches("test", 4, 0))


@dataclass(frozen=True)
class LogSum(Objective):
    reference = "full_power"

    def value(self, rates, power, network):
        return rates.log().sum(-1)


def fixed(*power):
    return lambda network: Allocation(power=power)


@pytest.mark.parametrize("objective", ["max_min", "proportional_fair", EnergyEfficiency(2, 3)])
def test_an_objective_is_scored_against_its_own_reference(objective):
    scores = Evaluator(objective=objective).score({"mine": FullPower()}, [SMALL])
    mine, best = (
        float(utility(SMALL, solver(SMALL), objective).mean())
        for solver in (FullPower(), CLASSICAL["best_known"](objective=objective))
    )
    assert list(scores) == ["mine", "best_known", "wmmse"]
    assert (scores["mine"].reference, scores["best_known"].ratio) == ("best_known", 1)
    assert scores["mine"].utility == pytest.approx(mine)
    assert scores["mine"].ratio == pytest.approx(mine / best, rel=1e-4)
    assert scores["mine"].sum_rate == pytest.approx(
        float(utility(SMALL, FullPower()(SMALL)).mean())
    )


def test_a_utility_that_can_be_negative_gives_differences_and_no_ratios():
    rows = {"quiet": fixed(0.1, 1, 1, 1), "off": fixed(0, 1, 1, 1)}
    scores = Evaluator(objective=LogSum()).score(rows, [APART])
    assert scores["quiet"].difference == pytest.approx(math.log(math.log2(1.1)))
    assert scores["full_power"].utility == pytest.approx(math.log(24))
    assert all(score.ratio is None for score in scores.values())
    assert (scores["off"].utility, scores["off"].sum_rate) == (None, pytest.approx(9))
    assert "not finite on 1 of 1" in scores["off"].note


utilities = st.just(-math.inf) | st.just(0.0) | st.floats(-1e6, -1e-9) | st.floats(1e-9, 1e6)


@given(st.lists(st.tuples(utilities, utilities), min_size=1, max_size=4))
def test_any_utilities_give_a_figure_or_a_reason_and_survive_strict_json(pairs):
    mine, best = np.array(pairs).T
    for score in summarise({"mine": mine, "best": best}, 0, None, "own", "best").values():
        assert (score.difference is None) == (score.note is not None)
        assert Score.from_json(json.loads(json.dumps(score.to_json(), allow_nan=False))) == score


def test_the_interval_of_a_difference_is_paired():
    best = np.random.default_rng(0).normal(size=30)
    score = summarise({"mine": best - 2, "best": best}, 0, None, "own", "best")["mine"]
    assert score.difference_ci95 == pytest.approx((-2, -2))


def test_users_rates_are_described():
    score = Evaluator(["full_power"]).score({}, [APART])["full_power"]
    assert score.jain == pytest.approx(100 / (4 * 30))
    assert score.rate_p5 == pytest.approx(1.15)
    assert score.rate_percentiles[::10] == pytest.approx((1, 2.5, 4))
    assert score.served_share is score.all_served_share is None


@given(st.lists(st.just(0.0) | st.floats(1e-300, 1e3), min_size=1, max_size=8).filter(any))
def test_jains_index_lies_between_one_users_share_and_one(rates):
    assert 1 / len(rates) - 1e-12 <= jain_index(np.array(rates)) <= 1


def test_served_users_and_networks_are_counted_without_a_warning():
    batches = [APART.with_min_rate(2.5), APART.with_min_rate(1.0)]
    with warnings.catch_warnings(action="error"):
        score = Evaluator(["full_power"]).score({}, batches)["full_power"]
    assert (score.served_share, score.all_served_share) == (0.75, 0.5)


def test_best_known_prefers_the_plan_that_meets_the_demands():
    network = Network(gains=[[100.0, 50], [50, 60]], min_rate=0.5)
    scores = Evaluator(["wmmse_converged", "full_power"]).score({"one": fixed(1, 0)}, [network])
    assert scores["best_known"].served_share == 1
    assert scores["best_known"].sum_rate < scores["one"].sum_rate


def test_best_known_is_its_solvers_plan_even_where_other_rows_beat_it(monkeypatch):
    monkeypatch.setattr(CLASSICAL["best_known"], "__call__", lambda _, x: Allocation([0, 0, 0, 1]))
    scores = Evaluator(["best_known", "full_power"]).score({"mine": FullPower()}, [APART])
    assert scores["best_known"].sum_rate == pytest.approx(4)
    assert scores["mine"].best_known_ratio == pytest.approx(10 / 4)


@pytest.mark.parametrize(("own", "other"), [("sum_rate", "max_min"), ("max_min", "sum_rate")])
def test_an_optimum_of_another_objective_is_not_compared_with(own, other):
    optimum = torch.tensor([{"sum_rate": 10.0, "max_min": 1.0}[own]])
    right, wrong = (
        Evaluator(["best_known"], objective=x).score({}, [APART], optimum=optimum)
        for x in (own, other)
    )
    assert right["best_known"].optimum_ratio == pytest.approx(1)
    assert wrong["best_known"].optimum_ratio is None
    assert "another objective" in wrong[wrong["wmmse"].reference].remarks[0]


def test_a_user_without_a_channel_is_named():
    deaf = Network(gains=torch.diag(torch.tensor([1.0, 3, 0, 15])))
    (remark,) = Evaluator(objective="max_min").score({}, [APART, deaf])["best_known"].remarks
    assert "user 2 of sample 1" in remark
    assert not Evaluator().score({}, [deaf])["wmmse"].remarks


def test_the_cache_tells_objectives_apart(tmp_path):
    objectives = ["max_min", "proportional_fair", EnergyEfficiency(1, 1), EnergyEfficiency(1, 9)]
    trial = Trial(SMALL, SMALL, EnergyEfficiency(), BaselineCache(tmp_path))
    for objective in objectives * 2:
        trial.outcome(CLASSICAL["pricing"](objective=objective, iterations=2))
    assert len(list(tmp_path.glob("*.bin"))) == len(objectives)


@pytest.mark.parametrize("sweep", [SnrSweep([0], 2), MissingCsiSweep([0], 2)], ids=lambda x: x.name)
def test_sweeps_keep_the_users_watts(sweep):
    class Spent(Objective):
        reference = "full_power"

        def value(self, rates, power, network):
            return power.sum(-1)

    scenario, seen = Cellular(num_cells=3, num_antennas=1, p_max_dbm=40), []
    spy = {"spy": lambda network: seen.append(network) or FullPower()(network)}
    (point,) = sweep.run(Evaluator(objective=Spent()), spy, scenario, 0)
    assert point["methods"]["spy"]["utility"] == pytest.approx(30)
    assert float(seen[0].p_max.mean()) == pytest.approx(10)
