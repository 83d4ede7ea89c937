import numpy as np
import pytest
import torch

from rrm.core import InputError, Network, UnsupportedError, sum_rate
from rrm.evaluation import Evaluator, csi
from rrm.evaluation.sweeps import (
    CsiErrorSweep,
    CsiRadiusSweep,
    DensitySweep,
    IterationSweep,
    MissingCsiSweep,
    ScaleSweep,
    SnrSweep,
)
from rrm.evaluation.sweeps.robustness import ShareSweep
from rrm.scenarios import D2D, FixedSet, Gaussian
from rrm.scenarios.file import FileScenario
from rrm.solvers import WMMSE, FullPower

SMALL = D2D(8, side=200, csi_radius=None)
DAMAGING = [MissingCsiSweep([0, 0.8], 6), CsiErrorSweep([0, 0.8], 6), CsiRadiusSweep([999, 20], 6)]
EVERY = [ScaleSweep([9], 2), DensitySweep([9], 2), SnrSweep([5], 2), IterationSweep([1], 2)]


class Spy:
    name = "spy"

    def __init__(self, solver=None):
        self.solver, self.seen = solver or FullPower(), []

    def __call__(self, network):
        self.seen.append(network)
        return self.solver(network)


def run(sweep, scenario=SMALL, solver=None, **options):
    return sweep.run(Evaluator(**options), {"mine": solver or FullPower()}, scenario, 3)


def column(points, method, figure="ratio"):
    return [point["methods"][method][figure] for point in points]


def test_scale_keeps_the_density_and_density_keeps_the_area():
    spy = Spy()
    scale = run(ScaleSweep([8, 32], [3, 2]), solver=spy)
    assert [(p["num_links"], p["side_m"]) for p in scale] == [(8, 200), (32, 400)]
    assert column(scale, "mine", "samples") == [3, 2]
    assert spy.seen[1].num_links == 32 and spy.seen[1].tx_position.max() > 300
    (dense,) = run(DensitySweep([32], 2), FixedSet(SMALL, 2, 0), spy)
    assert (dense["num_links"], dense["side_m"]) == (32, 200)
    assert spy.seen[2].num_links == 32 and spy.seen[2].tx_position.max() < 200


def test_a_solver_of_one_size_reads_not_available_at_others():
    def fixed(network):
        if network.num_links != 4:
            raise UnsupportedError("built for 4 links")
        return FullPower()(network)

    same, other = run(ScaleSweep([4, 6], 2), Gaussian(4), fixed)
    assert same["methods"]["mine"]["ratio"] > 0 and same["side_m"] is None
    assert other["methods"]["mine"]["note"] == "built for 4 links"


def test_sweeps_that_cannot_run_say_why():
    assert "area" in DensitySweep().skip_reason(Gaussian())
    assert "positions" in CsiRadiusSweep().skip_reason(Gaussian())
    assert "sparse" in CsiRadiusSweep().skip_reason(D2D(sparse=True))
    assert "memory" in ScaleSweep([100_000]).skip_reason(D2D())
    assert "do not fit" in ScaleSweep([1]).skip_reason(D2D(50, side=100))
    assert ScaleSweep([10_000]).skip_reason(D2D(num_antennas=2)) is None
    with pytest.raises(UnsupportedError, match="area"):
        run(DensitySweep(), Gaussian())


def test_a_file_in_physical_units_keeps_its_size_but_takes_damage(tmp_path):
    gains = np.random.default_rng(0).exponential(1e-10, (20, 4, 4))
    np.savez(tmp_path / "site.npz", gains=gains, noise=1e-13, p_max=0.1)
    scenario = FileScenario(tmp_path / "site.npz")
    assert "cannot be changed" in ScaleSweep().skip_reason(scenario)
    assert "cannot be changed" in DensitySweep().skip_reason(scenario)
    network = Network(gains=gains[-2:], noise=1e-13, p_max=0.1)
    expected = float(sum_rate(network, FullPower()(network)).mean())
    for sweep in (CsiErrorSweep([0.5]), SnrSweep([0])):
        assert column(run(sweep, scenario), "mine", "sum_rate") == pytest.approx([expected], 1e-4)


@pytest.mark.parametrize("sweep", EVERY + DAMAGING, ids=lambda sweep: sweep.name)
def test_scoring_draws_test_samples_and_tuning_validation_samples(sweep, monkeypatch):
    splits, batches = [], D2D.batches
    monkeypatch.setattr(
        D2D,
        "batches",
        lambda self, split, *rest: splits.append(split) or batches(self, split, *rest),
    )
    points = run(sweep, baselines=["strongest"])
    for_the_axis = ["test"] * (sweep.name == "snr")
    assert splits == for_the_axis + ["test", "validation"] * len(points)


def test_a_sweep_may_name_its_own_baselines():
    (point,) = run(ScaleSweep([8], 1, baselines=["random"]), baselines=["fplinq"])
    assert list(point["methods"]) == ["mine", "wmmse", "random"]


@pytest.mark.parametrize("antennas", [1, 2])
def test_an_snr_offset_equals_a_scenario_at_that_snr(antennas):
    (point,) = run(SnrSweep([-10], 4), Gaussian(4, 10, antennas))
    direct = Evaluator().score({}, Gaussian(4, 0, antennas).batches("test", 4, 3))
    assert (point["snr_offset_db"], point["snr_db"]) == (-10, 0)
    assert point["methods"]["wmmse"]["sum_rate"] == pytest.approx(direct["wmmse"].sum_rate, 1e-4)


def test_without_an_snr_setting_the_axis_is_the_links_median(tmp_path):
    gains = np.tile(np.diag([1e-11, 1e-9, 1e-3]), (20, 1, 1))  # 10, 30 and 90 dB
    np.savez(tmp_path / "site.npz", gains=gains, noise=1e-13, p_max=0.1)
    points = run(SnrSweep([-10, 5]), FileScenario(tmp_path / "site.npz"))
    assert [point["snr_db"] for point in points] == [20, 35]


@pytest.mark.parametrize("sweep", DAMAGING, ids=lambda sweep: sweep.name)
def test_damage_reaches_the_solvers_but_neither_the_scoring_nor_the_reference(sweep, tmp_path):
    spy = Spy(WMMSE())
    points = run(sweep, solver=spy, baselines=["full_power"], cache_dir=tmp_path)
    (truth,) = SMALL.batches("test", 6, 3)
    reference = float(sum_rate(truth, WMMSE()(truth)).mean())
    on_damaged = float(sum_rate(truth, WMMSE()(spy.seen[1])).mean())
    assert on_damaged < reference
    assert column(points, "wmmse", "sum_rate") == pytest.approx([reference, reference], rel=1e-4)
    assert column(points, "mine") == pytest.approx([1, on_damaged / reference], rel=1e-4)
    assert column(points, "wmmse_same_csi") == pytest.approx(column(points, "mine"), rel=1e-4)


def test_the_radius_sweep_reaches_past_the_scenarios_own_radius():
    spy = Spy()
    run(CsiRadiusSweep([999], 1), D2D(8, side=200, csi_radius=10), spy)
    assert torch.all(spy.seen[0].known)


def test_wmmse_by_iteration_starts_from_full_power():
    points = run(IterationSweep([1, 20], 6), refine=20)
    first, last = column(points, "wmmse_from_full_power")
    assert [point["iterations"] for point in points] == [1, 20]
    unrefined, again = column(points, "mine")
    assert unrefined == pytest.approx(again, rel=1e-4) and unrefined < first < last
    assert last == pytest.approx(column(points, "mine+wmmse20")[0], rel=1e-4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ScaleSweep([10, 20], [1]), "2 points but 1 sample counts"),
        (lambda: ScaleSweep(10), "must be a list"),
        (lambda: ScaleSweep([10, 10]), "repeats"),
        (lambda: DensitySweep([0]), "num_links"),
        (lambda: SnrSweep(samples=0), "samples"),
        (lambda: MissingCsiSweep([30]), "between 0 and 1"),
        (lambda: CsiRadiusSweep([-1]), "radii_m"),
        (lambda: IterationSweep(baselines=["wmse"]), "did you mean"),
    ],
)
def test_bad_settings_are_refused_at_once(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_subclass_may_damage_the_networks_itself():
    class Lossy(ShareSweep):
        name = "missing_csi"

        def _damaged(self, network, level, random):
            return csi.with_missing(network, level, random)

    own, built_in = run(Lossy([0, 0.8], 6)), run(MissingCsiSweep([0, 0.8], 6))
    ratios = column(own, "wmmse_same_csi")
    assert ratios == pytest.approx(column(built_in, "wmmse_same_csi")) and ratios[1] < ratios[0]
