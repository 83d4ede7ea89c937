import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import torch
import yaml
from safetensors.torch import load_file

from rrm.cli import evaluate, train

HERE = Path(__file__).parent
ROOT = HERE.parents[1]

TINY = {
    "task": "wsr",
    "model": "regnn",
    "optimizer": "adam",
    "scenario.num_links": 5,
    "scenario.side": 200,
    "trainer.max_steps": 6,
    "trainer.val_check_interval": 4,
    "trainer.log_every_n_steps": 2,
    "trainer.checkpoint_every_n_steps": 3,
    "data.batch_size": 8,
    "data.val_samples": 6,
    "data.test_samples": 10,
    "callbacks": "none",
    "logger": "csv",
    "threads": 1,
}


class Run:
    """A run folder, read as an outside program would read it."""

    def __init__(self, path):
        self.path = Path(path)

    def __truediv__(self, name):
        return self.path / name

    def __str__(self):
        return str(self.path)

    @property
    def results(self):
        return json.loads((self / "results.json").read_text())

    @property
    def record(self):
        return json.loads((self / "run.json").read_text())

    @property
    def config(self):
        return yaml.safe_load((self / "config.yaml").read_text(encoding="utf-8"))

    @property
    def curves(self):
        with (self / "metrics.csv").open() as file:
            return {int(row["step"]): row for row in csv.DictReader(file)}

    @property
    def step(self):
        return torch.load(self / "checkpoints/last.ckpt", weights_only=True)["global_step"]

    def has_weights_of(self, other):
        mine, theirs = (load_file(run / "model.safetensors") for run in (self, other))
        return mine.keys() == theirs.keys() and all(torch.equal(mine[k], theirs[k]) for k in mine)


class User:
    """Runs the commands in an otherwise empty folder, with the modules of `user_files/` at hand."""

    def __init__(self, folder, capsys):
        self.folder, self.capsys, self.count = folder, capsys, 0

    def run(self, name):
        return Run(self.folder / name)

    def tiny(self, *overrides, without=()):
        given = {item.lstrip("+").partition("=")[0] for item in overrides} | set(without)
        if given & {"scenario", "scenario.path", "task"}:
            given.add("scenario.side")
        if "scenario.path" in given:
            given.add("scenario.num_links")
        return [*(f"{k}={v}" for k, v in TINY.items() if k not in given), *overrides]

    def train(self, *overrides, to=None, without=()):
        return self._call(train.main, self.tiny(*overrides, without=without), to)

    def resume(self, run, *overrides):
        train.main([f"resume={run}", *overrides])
        return run

    def eval(self, *overrides, to=None):
        return self._call(evaluate.main, overrides, to)

    def error(self, action, *arguments, status=1, **options):
        """The one line with which `action` fails."""
        self.capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            action(*arguments, **options)
        lines = self.capsys.readouterr().err.splitlines()
        assert (stop.value.code, len(lines)) == (status, 1), lines
        return lines[0]

    def shell(self, *words, **environment):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        env = os.environ | {"PATH": path} | environment
        return subprocess.run(words, env=env, capture_output=True, text=True, timeout=900)

    def _call(self, main, overrides, to):
        self.count += 1
        name = to or f"run{self.count}"
        main([*overrides, f"hydra.run.dir={name}", f"hydra.sweep.dir={name}"])
        return self.run(name)


@pytest.fixture
def plots():
    """Lets the test's runs draw their plots."""


@pytest.fixture
def user(tmp_path, monkeypatch, capsys, request):
    folder = tmp_path / "work"
    shutil.copytree(HERE / "user_files", folder)
    shutil.copytree(ROOT / "examples" / "own_model", folder, dirs_exist_ok=True)
    monkeypatch.chdir(folder)
    if "plots" not in request.fixturenames:  # drawing takes longer than a tiny training
        monkeypatch.setattr("rrm.runs.run.plot_results", lambda *_: [])
    monkeypatch.setattr(sys, "path", list(sys.path))
    # Whoever runs the tests may be logged in to W&B, or to a Ray cluster.
    for name in [name for name in os.environ if name.startswith(("WANDB_", "RAY_", "HYDRA_"))]:
        monkeypatch.delenv(name)
    for name in ("NETRC", "WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name.lower()))
    monkeypatch.setenv("WANDB_ERROR_REPORTING", "false")
    # A shell's background job inherits an ignored Ctrl-C, which rrm would leave ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield User(folder, capsys)
    signal.signal(signal.SIGINT, inherited)
    if "wandb" in sys.modules:
        sys.modules["wandb"].teardown()


@pytest.fixture
def wandb_runs():
    """What the W&B client wrote below a folder: the records of each run."""
    from wandb.proto.wandb_internal_pb2 import Record

    def records(path):
        # A LevelDB log: 32 KiB blocks of chunks, each after a 7-byte header.
        data, at, pending, block = path.read_bytes(), 7, b"", 32768
        while at + 7 <= len(data):
            if block - at % block < 7:
                at += block - at % block
                continue
            size, kind = int.from_bytes(data[at + 4 : at + 6], "little"), data[at + 6]
            pending += data[at + 7 : at + 7 + size]
            at += 7 + size
            if kind in (1, 4):  # a whole record, or its last chunk
                yield Record.FromString(pending)
                pending = b""

    def read(folder):
        sys.modules["wandb"].teardown()  # waits until all is on disk
        paths = sorted(Path(str(folder)).glob("**/offline-run-*/*.wandb"))
        return [list(records(path)) for path in paths]

    return read
