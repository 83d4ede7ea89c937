import shutil
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import torch

from rrm.core import Network, sum_rate
from rrm.evaluation import Evaluator
from rrm.evaluation.cache import BaselineCache, fingerprint
from rrm.models.loading import load_solver
from rrm.scenarios import Gaussian
from rrm.solvers import WMMSE, FullPower, Refined

VALUES = [1.25, 1 / 3]


def fetch(folder, calls, samples=2):
    def solve():
        calls.append(1)
        return np.array(VALUES[:samples])

    return BaselineCache(folder).fetch("data", {"name": "wmmse"}, samples, solve).tolist()


def test_a_second_evaluation_solves_nothing_and_gives_the_same_figures(tmp_path, monkeypatch):
    def score(**options):
        return Evaluator(**options).score({}, Gaussian(4).batches("test", 5, 0))

    assert score(cache_dir=tmp_path) == (uncached := score())
    monkeypatch.setattr(WMMSE, "solve", lambda *_: 1 / 0)
    assert score(cache_dir=tmp_path) == uncached
    with pytest.raises(ZeroDivisionError):
        score(cache_dir=tmp_path, seed=1)


@pytest.mark.parametrize("name", ["pricenet", "pricenet-1"])
def test_a_pretrained_baseline_never_gets_another_settings_result(tmp_path, name):
    (full,) = Gaussian(12).batches("test", 5, 0)
    blind = Network(gains=full.gains, known=torch.eye(12, dtype=torch.bool))
    for network, options in ((full, {}), (blind, {}), (full, {"candidates": 8}), (full, {})):
        evaluator = Evaluator([name], cache_dir=tmp_path, solver_options={name: options})
        expected = sum_rate(network, load_solver(name, seed=0, **options)(network)).mean()
        assert evaluator.score({}, [network])[name].utility == pytest.approx(float(expected), 1e-5)


def test_only_classical_solvers_are_cached(tmp_path):
    other = {"other": Refined(FullPower(), 1)}
    Evaluator(cache_dir=tmp_path).score(other, Gaussian(4).batches("test", 2, 0))
    assert len(list(tmp_path.glob("*.bin"))) == 1


def test_the_fingerprint_follows_all_that_a_classical_solver_sees():
    gains = torch.arange(1.0, 17).view(4, 4)
    different = [
        Network(gains=gains),
        Network(gains=gains.T),
        Network(gains=gains.view(4, 2, 2)),
        Network(gains=gains, noise=2),
        Network(gains=gains, weights=[1, 1, 1, 2]),
        Network(gains=gains, min_rate=0.1),
        Network(gains=gains, min_rate=0.2),
        Network(gains=gains, serving=[0, 0, 1, 1]),
        Network(gains=gains, serving=[0, 0, 1, 2]),
        Network(gains=gains, noise=2, p_max=2),
        Network(mimo_channels=gains.view(2, 2, 2, 2)),
        Network(mimo_channels=gains.view(2, 2, 2, 2), streams=2),
        Network(channels=gains.view(2, 2, 4)),
        Network.from_edges([0, 0, 1], [0, 1, 1], gains=[1, 2, 3]),
        Network.from_edges([0, 1, 1], [0, 0, 1], gains=[1, 2, 3]),
    ]
    assert len(set(map(fingerprint, different))) == len(different)
    assert fingerprint(Network(gains=gains.clone(), known=gains > 5)) == fingerprint(different[0])


def test_the_fingerprint_makes_no_copy():
    network = Network(gains=torch.ones(500, 500))
    tracemalloc.start()
    fingerprint(network)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < network.gains.nbytes / 10


def test_every_truncation_and_a_flipped_bit_in_every_byte_are_repaired(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    fetch(tmp_path, [])
    (entry,) = tmp_path.glob("*.bin")
    good = entry.read_bytes()
    for place in range(len(good)):
        flipped = bytearray(good)
        flipped[place] ^= 1 << place % 8
        for damaged in (good[:place], flipped):
            entry.write_bytes(damaged)
            assert fetch(tmp_path, []) == VALUES
    calls = []
    assert fetch(tmp_path, calls) == VALUES and not calls


def test_an_entry_of_the_wrong_length_is_recomputed(tmp_path):
    fetch(tmp_path, [], samples=1)
    assert fetch(tmp_path, []) == VALUES


def test_an_unwritable_cache_costs_one_warning(tmp_path, caplog):
    (tmp_path / "file").touch()
    evaluator = Evaluator(["full_power"], cache_dir=tmp_path / "file" / "cache")
    assert evaluator.score({}, Gaussian(3).batches("test", 2, 0))["wmmse"].ratio == 1
    assert len(caplog.records) == 1


def test_parallel_runs_solve_once(tmp_path):
    calls, start = [], threading.Barrier(4)

    def solve():
        calls.append(1)
        time.sleep(0.2)
        return np.array(VALUES)

    def run(_):
        start.wait()
        return BaselineCache(tmp_path).fetch("data", {}, 2, solve).tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(4))) == [VALUES] * 4
    assert len(calls) == 1


def test_another_releases_entry_is_left_alone(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "fixtures/cache_v1", tmp_path, dirs_exist_ok=True)
    (entry,) = tmp_path.glob("*.json")
    before, calls = entry.read_bytes(), []
    assert fetch(tmp_path, calls) == VALUES and calls
    assert entry.read_bytes() == before
