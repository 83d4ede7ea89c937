"""Evaluations on estimates, bands, clusters and antenna limits."""

from dataclasses import dataclass, field

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import rrm
from rrm.core import Allocation, InputError, Objective
from rrm.evaluation import Evaluator
from rrm.evaluation.cache import fingerprint
from rrm.evaluation.outcomes import Trial
from rrm.evaluation.results import scores_at
from rrm.evaluation.rows import Told, labelled
from rrm.evaluation.suite import OWN_MEAN_GAINS, score_scenario
from rrm.evaluation.sweeps import CsiErrorSweep, ScaleSweep, SnrSweep
from rrm.reporting.formatting import caveats
from rrm.scenarios import Cellular, RandomStream, SampleSet, WithCsi, WithMinRate
from rrm.scenarios.csi import Estimated

CELLS = Cellular(2, 2)
ESTIMATED = WithCsi(CELLS, Estimated(0.2))
MRT = rrm.load_solver("mrt")


@dataclass
class Spy:
    name = "spy"
    networks: list = field(default_factory=list)

    def __call__(self, network):
        self.networks.append(network)
        return MRT(network)


class Power(Objective):
    def value(self, rates, power, network):
        return power.sum(-1)


def test_rows_decide_on_what_they_are_told_and_are_scored_on_the_truth(tmp_path):
    (network,) = ESTIMATED.batches("test", 4, 0)
    spies = {name: Spy() for name in ("variances", "estimates", "truth")}
    evaluator = Evaluator(["rzf", {"solver": "rzf", "told": "truth"}], cache_dir=tmp_path)
    scores = evaluator.score({name: Told(spy, name) for name, spy in spies.items()}, [network])
    for name, spy in spies.items():
        (seen,) = spy.networks
        assert scores[name].told == name and seen.told is seen
        assert torch.equal(seen.channels, (network if name == "truth" else network.told).channels)
        assert (seen.error_variance is not None) == (name == "variances")
    for name, seen in (("rzf", network.told), ("rzf_told_truth", network.with_estimate())):
        expected = rrm.sum_rate(network, rrm.load_solver("rzf")(seen)).mean()
        assert scores[name].sum_rate == pytest.approx(float(expected))
    assert "Told estimates alone: estimates, wmmse." in caveats(scores.items())
    assert evaluator.score({}, CELLS.batches("test", 4, 0))["rzf"].told is None


def test_outage_counts_the_demands_that_the_true_channels_miss():
    (network,) = WithCsi(WithMinRate(CELLS, 2), Estimated(0.3)).batches("test", 20, 0)
    network = network.with_min_rate([2, 2, 2, 0])
    missed = rrm.rates(network, MRT(network.told))[:, :3] < 2
    score = Evaluator(["mrt"]).score({}, [network])["mrt"]
    assert 0 < score.outage_share == pytest.approx(float(missed.float().mean()))
    unknown = Evaluator().score({}, [network.told])["wmmse"]
    assert unknown.outage_share is None and "expected" in unknown.remarks[0]


def test_the_cache_key_holds_all_that_a_solver_is_told(any_network):
    network = any_network(0, ["estimates", "bands", "clusters", "p_max_antenna"]).network
    changes = [{}, {"p_max_antenna": network.p_max_antenna * 0.999}, {"clusters": "all"}]
    changes += [{"error_variance": x, "error_covariance": None} for x in (None, 1e-9, 2e-9)]
    networks = [network.replace(p_max=1, **change) for change in changes]
    for error in (0.1, 0.2):
        networks += WithCsi(CELLS, Estimated(error)).batches("test", 1, 0)
    networks += CELLS.batches("test", 1, 0)
    if network.clusters.all():
        del networks[2]
    assert len(set(map(fingerprint, networks))) == len(networks)


@given(st.integers(0, 1000))
def test_any_network_is_scored_and_held_to_its_limits(any_network, seed):
    case = any_network(seed)
    network, plan = case.network, MRT(case.network)
    trial = Trial(network, network, Power(), None)
    outcome = trial.outcome(MRT)
    assert outcome.rates == pytest.approx(case.rates(plan), rel=1e-6)
    assert outcome.utility == pytest.approx(case.power(plan).sum(-1))

    def too_loud(_):
        precoder = plan.precoder * (1.01 / case.load(plan).max()) ** 0.5
        return Allocation(precoder=precoder, joint=network.clusters is not None)

    too_loud.name = "too_loud"
    with pytest.raises(InputError, match="exceeded the power limit"):
        trial.outcome(too_loud)


def test_sweeps_keep_the_scenarios_csi_or_replace_it():
    evaluator, spy = Evaluator(), Spy()
    for sweep in (ScaleSweep([8], 2), SnrSweep([10], 2)):
        (point,) = sweep.run(evaluator, {"spy": spy}, ESTIMATED, 0)
        assert scores_at(point)["spy"].told == "variances"
    test = evaluator.score({"spy": spy}, ESTIMATED.batches("test", 3, 0))
    for scenario, variances in ((ESTIMATED, None), (CELLS, True), (CELLS, None)):
        sweep = CsiErrorSweep([0.2], 3, variances=variances)
        scores = scores_at(sweep.run(evaluator, {"spy": spy}, scenario, 0)[0])
        assert scores["wmmse_same_csi"].sum_rate == test["wmmse"].sum_rate
        assert scores["wmmse"].told == "truth" and scores["wmmse"].sum_rate > test["wmmse"].sum_rate
        assert (scores["spy"].told == "variances") == (scenario is ESTIMATED or bool(variances))


def test_a_table_says_when_mean_gains_are_not_known():
    own = WithCsi(SampleSet(CELLS.sample(10, RandomStream(0))), Estimated())
    for scenario in (own, ESTIMATED):
        test = score_scenario({}, scenario, Evaluator(), test_samples=1).test
        assert (OWN_MEAN_GAINS in test["wmmse"].remarks) == (scenario is own)


def test_baselines_carry_options_under_labels_of_their_own():
    rows = [{"solver": "wmmse", "iterations": 1}, {"solver": "wmmse", "label": "again"}]
    scores = Evaluator(rows).score({}, CELLS.batches("test", 4, 0))
    assert scores["wmmse_iterations_1"].ratio < scores["again"].ratio == 1
    for bad in ({"iterations": 1}, {"solver": "wmmse", "iterations": 1, "label": "wmmse"}):
        with pytest.raises(InputError, match=r"baseline must be|label of its own"):
            labelled([bad])
    for option in ("told", "typo"):
        with pytest.raises(InputError, match=option):
            Evaluator([{"solver": "rzf", option: "all"}])
