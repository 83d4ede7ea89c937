import os
import tempfile

import pytest
import yaml

pytestmark = pytest.mark.slow

# A user's own model, an impossible job before the others, and a probe of the threads.
SWEEP = "model=link_mlp", "callbacks=probe", "scenario.d_min=90,10,20"


def seen(run, rank=0):
    return [line.split() for line in (run / f"seen{rank}.txt").read_text().splitlines()]


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local", "ray"])
def test_a_launcher_gives_the_results_of_a_plain_run(user, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    values = "scenario.d_min=90,20" if launcher == "submitit_local" else SWEEP[2]
    more = {"joblib": ["hydra.launcher.n_jobs=2"], "ray": ["hydra.launcher.ray.init.num_cpus=1"]}
    words = user.tiny(*SWEEP[:2], values, *more.get(launcher, []), without=["threads"])
    with tempfile.TemporaryDirectory() as short:  # Ray's socket paths have a length limit
        cores = str(os.cpu_count())
        environment = {"RAY_TMPDIR": short, "OMP_NUM_THREADS": cores}
        done = user.shell(
            "rrm-train", f"launcher={launcher}", *words, "hydra.sweep.dir=sweep", **environment
        )
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    assert "is above scenario.d_max" in done.stderr
    jobs = sorted(path.parent.name for path in user.folder.glob("sweep/*/results.json"))
    assert jobs == ["1", "2"][: values.count(",")]
    last = user.run(f"sweep/{jobs[-1]}")
    threads = max(1, os.cpu_count() // 2) if launcher == "joblib" else 1
    assert {row[3] for row in seen(last)} == {str(threads)}
    assert last.results == user.train(*SWEEP[:2], "scenario.d_min=20", f"threads={threads}").results


def test_optuna_maximises_the_validation_ratio_past_failed_trials(user):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    space = "scenario.d_min=choice(10,90)", "hydra.sweeper.n_trials=6"
    sweep = user.train("search=optuna", "model=link_mlp", *space, without=["callbacks"])
    trials = [user.run(path.parent) for path in sweep.path.glob("*/results.json")]
    assert 1 < len(trials) < 6
    best = max(trials, key=lambda trial: trial.record["validation_ratio"])
    found = yaml.safe_load((sweep / "optimization_results.yaml").read_text())
    assert found["best_value"] == best.record["validation_ratio"]
    assert found["best_params"]["optimizer.lr"] == best.config["optimizer"]["lr"]


def test_a_search_with_no_good_trial_says_so(user, capsys):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    with pytest.raises(SystemExit):
        user.train("search=optuna", "scenario.d_min=90", "hydra.sweeper.n_trials=1")
    assert capsys.readouterr().err.endswith("error: every trial of the search failed\n")


def test_ddp_under_multirun_and_across_a_resume(user, monkeypatch, wandb_runs):
    ddp = "trainer=ddp", "model=noisy", "callbacks=probe", "logger=wandb"
    sweep = user.train("-m", *ddp, "seed=0,1", to="sweep")
    assert sorted(path.name for path in sweep.path.iterdir()) == ["0", "1", "multirun.yaml"]
    assert len(list(user.folder.glob("**/results.json"))) == len(wandb_runs(user.folder)) == 2
    unbroken = user.run("sweep/1")
    first, second = seen(unbroken, 0), seen(unbroken, 1)
    assert len({row[1] for row in first + second}) == 12  # different samples
    assert [row[2] for row in first] == [row[2] for row in second]  # the same weights

    monkeypatch.setenv("PROBE_SIGNAL", "SIGTERM 4 1")
    user.error(user.train, *ddp[:3], "seed=1", to="broken", status=143)
    assert user.run("broken").step == 4
    assert user.resume(user.run("broken")).has_weights_of(unbroken)


def test_ddp_reports_a_rank_that_dies(user, monkeypatch):
    monkeypatch.setenv("PROBE_SIGNAL", "SIGKILL 4 1")
    line = user.error(user.train, "trainer=ddp", "callbacks=probe", to="broken")
    assert "rank 1" in line and user.run("broken").step == 3
