import weakref

import numpy as np
import pytest
import torch

from rrm.core import Allocation, InputError, Network, sum_rate
from rrm.evaluation import Evaluator
from rrm.scenarios import D2D, Gaussian
from rrm.scenarios.file import FileScenario
from rrm.solvers import (
    WMMSE,
    ConvergedWMMSE,
    FPLinQ,
    FullPower,
    LocalSearch,
    RandomPower,
    Refined,
    Strongest,
)


def batches(**options):
    return [next(Gaussian(5, **options).batches("test", n, seed=n)) for n in (4, 1, 3)]


def rates_of(solver, networks):
    return torch.cat([sum_rate(network, solver(network)) for network in networks])


def test_rows_are_scored_against_seeded_wmmse_over_uneven_batches():
    data = batches()
    scores = Evaluator(["random"], refine=2, seed=7).score({"mine": FullPower()}, iter(data))
    solvers = {
        "mine": FullPower(),
        "mine+wmmse2": Refined(FullPower(), 2),
        "wmmse": WMMSE(seed=7),
        "random": RandomPower(seed=7),
    }
    assert list(scores) == list(solvers)
    reference = rates_of(WMMSE(seed=7), data).mean()
    for name, solver in solvers.items():
        assert scores[name].ratio == pytest.approx(float(rates_of(solver, data).mean() / reference))
        assert (scores[name].samples, scores[name].best_known_ratio) == (8, None)


def test_pricing_can_refine_in_place_of_wmmse():
    scores = Evaluator(refine=3, refine_with="pricing").score({"mine": FullPower()}, batches())
    expected = rates_of(Refined(FullPower(), 3, "pricing"), batches()).mean()
    assert scores["mine+pricing3"].sum_rate == pytest.approx(float(expected))


def test_only_baselines_stand_in_for_best_known():
    def uneven(network):
        return Allocation(power=LocalSearch()(network).power * (torch.arange(20) % 2)[:, None])

    data = list(Gaussian(10).batches("test", 20, 0))
    scores = Evaluator(["wmmse_converged"]).score({"mine": uneven}, data)
    rows = torch.stack([rates_of(solver, data) for solver in (uneven, WMMSE(), ConvergedWMMSE())])
    best = float(rows[1:].amax(0).mean())
    assert rows.amax(0).mean() > 1.001 * best
    assert "the best of wmmse, wmmse_converged stands in" in scores["wmmse"].remarks[0]
    assert scores["best_known"].sum_rate == pytest.approx(best)
    assert scores["best_known"].best_known_ratio == 1
    assert scores["mine"].best_known_ratio == pytest.approx(scores["mine"].sum_rate / best)


def test_an_unsupported_solver_reads_not_available_even_if_only_a_later_batch_is_beyond_it():
    data = [*batches(), *batches(num_antennas=2)]
    scores = Evaluator(["fplinq", "full_power"]).score({}, data)
    row = scores["fplinq"].to_json()
    assert "antenna" in row.pop("note")
    assert [row[name] for name in ("sum_rate", "utility", "ratio", "ci95")] == [None] * 4
    assert scores["full_power"].samples == 16


def test_strongest_is_tuned_on_validation_samples_only():
    test = Network(gains=torch.diag(torch.tensor([15.0, 7, 3, 1])))
    crowded = Network(gains=100 + torch.diag(torch.tensor([4.0, 3, 2, 1])))
    evaluator = Evaluator(["strongest"])
    one_link_on = evaluator.score({}, [test], validation=lambda: [crowded])
    assert one_link_on["strongest"].sum_rate == pytest.approx(4)
    scored = Evaluator().score({"mine": Strongest()}, [crowded], validation=lambda: [test])
    assert scored["mine"].sum_rate == pytest.approx(float(rates_of(FullPower(), [crowded[:1]])))
    assert "validation" in evaluator.score({}, [test])["strongest"].note
    fixed = Evaluator(["strongest"], solver_options={"strongest": {"fraction": 0.5}})
    assert fixed.score({}, [test])["strongest"].sum_rate == pytest.approx(7)


def test_a_file_too_small_to_validate_on_leaves_no_path_in_the_results(tmp_path):
    np.savez(tmp_path / "site.npz", gains=np.ones((2, 2), np.float32))
    file = FileScenario(tmp_path / "site.npz")
    scores = Evaluator(["strongest"]).score(
        {}, file.all_batches(), validation=lambda: file.batches("validation", 5, 0)
    )
    assert scores["strongest"].note == "no validation samples to choose its fraction on"


def test_a_scored_solver_never_replaces_the_reference():
    assert list(Evaluator().score({"wmmse": WMMSE()}, batches())) == ["wmmse"]
    scores = Evaluator().score({"wmmse": WMMSE(iterations=1)}, batches())
    assert scores["wmmse_scored"].ratio < scores["wmmse"].ratio == 1


def test_each_batch_is_freed_before_the_next_is_drawn(tmp_path):
    alive = []

    def draw(seed):
        assert all(reference() is None for reference in alive)
        network = next(D2D(6).batches("test", 1, seed))
        alive.append(weakref.ref(network.problem.values))
        return network

    evaluator = Evaluator(["full_power"], refine=1, cache_dir=tmp_path)
    assert evaluator.score({"mine": FPLinQ()}, map(draw, range(3)))["mine"].samples == 3


def test_networks_without_any_signal_have_no_ratio():
    score = Evaluator().score({}, [Network(gains=torch.zeros(3, 3))])["wmmse"]
    assert (score.sum_rate, score.ratio) == (0, None)


def test_sparse_networks_are_marked():
    scores = Evaluator().score({}, D2D(8, sparse=True).batches("test", 2, 0))
    assert scores["wmmse"].to_json()["sparse"] is True


def test_wmmse_reaches_about_91_percent_of_the_certified_optima(shared_data):
    data = np.load(shared_data / "certified_optima.npz")
    network = Network(gains=data["gains"], noise=data["noise"], p_max=data["p_max"])
    scores = Evaluator().score({}, [network], optimum=torch.from_numpy(data["optimum"]))
    assert scores["wmmse"].optimum_ratio == pytest.approx(0.91, abs=0.03)


def test_a_solver_that_breaks_the_power_limit_is_refused():
    def loud(network):
        return Allocation(power=2 * network.p_max)

    loud.name = "loud"
    with pytest.raises(InputError, match="loud exceeded the power limit"):
        Evaluator().score({"loud": loud}, batches())


def test_missing_samples_or_optima_are_refused():
    with pytest.raises(InputError, match="no samples"):
        Evaluator().score({}, [])
    with pytest.raises(InputError, match="2 optima for 8 samples"):
        Evaluator().score({}, batches(), optimum=torch.ones(2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baselines": ["strongst"]}, "did you mean 'strongest'"),
        ({"baselines": "fplinq"}, "must be a list"),
        ({"refine": -1}, "refine"),
        ({"solver_options": {"wmmse": {"iterations": 1}}}, "reference"),
        ({"solver_options": {"wmmse_best": {"strats": 1}}}, "no option 'strats'"),
        ({"solver_options": {"wmmse_best": 3}}, "must map"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(InputError, match=message):
        Evaluator(**options)
