import itertools
import json

import pytest
import yaml

from rrm.evaluation import Results, Score


@pytest.fixture
def write_run(tmp_path):
    """Writes a run folder with invented figures. Dotted `changes` count as its overrides."""
    numbers = itertools.count()

    def score(ratio):
        return Score(10 * ratio, ratio, (ratio - 0.01, ratio + 0.01), 50)

    def write(model="wcgcn", seed=0, ratio=1.0, changes=None, scale=(), folder=None):
        folder = tmp_path / "runs" / (folder or str(next(numbers)))
        folder.mkdir(parents=True)
        config = {
            "task": "wsr",
            "seed": seed,
            "model": {"_target_": f"mine.{model.upper()}", f"{model}_width": 8},
            "scenario": {"_target_": "rrm.scenarios.d2d.D2D", "num_links": 50},
            "trainer": {"max_steps": len(model) * ord(model[0])},
            "evaluation": {"cache_dir": str(folder / "cache"), "seed": seed},
            "logger": {"wandb": {"name": str(folder)}},
        }
        for key, value in (changes or {}).items():
            group, _, option = key.rpartition(".")
            (config[group] if group else config)[option] = value
        overrides = [f"{key}={value}" for key, value in (changes or {}).items()]
        scores = {model: score(ratio), "wmmse": score(1), "full_power": score(0.5)}
        methods = {name: one.to_json() for name, one in scores.items()}
        points = [{"num_links": links, "side_m": 2000, "methods": methods} for links in scale]
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        (folder / "run.json").write_text(json.dumps({"format": 1, "overrides": overrides}))
        Results(scores, {"scale": points}).save(folder / "results.json")
        return folder

    return write
