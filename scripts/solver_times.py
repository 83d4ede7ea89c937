"""Time every solver of an evaluation's runs, and write timing.json beside each one's results."""

import json
import time
from functools import partial
from pathlib import Path
from typing import Any

import torch
import yaml

from rrm import Solver, load_solver
from rrm.evaluation import Results
from rrm.evaluation.timing import median_times
from rrm.io.atomic import write_text
from rrm.runs.instantiate import build_scenario

BATCH = 4
SECONDS = 1.0  # for each run, or three calls of each solver if that is longer


def solvers_of(config: dict[str, Any], results: Results) -> dict[str, Solver]:
    """The run's rows, as they were set up."""
    evaluation, solvers = config["evaluation"], {}
    for row in results.test:
        name, _, candidates = row.partition("_x")
        options: dict[str, Any] = {"candidates": int(candidates)} if candidates else {}
        given = evaluation["solvers"].get(row) or evaluation["baseline_options"].get(row, options)
        options = dict(given)
        solvers[row] = load_solver(options.pop("solver", name), **options)
    return solvers


def write_times(multirun: Path) -> None:
    """CPU seconds for one network of a small batch, on one thread. Timed runs are skipped."""
    torch.set_num_threads(1)
    for folder in sorted(path.parent for path in multirun.glob("*/results.json")):
        if (folder / "timing.json").exists():
            continue
        config = yaml.safe_load((folder / "config.yaml").read_text())
        scenario = build_scenario(config["scenario"])
        batch = next(iter(scenario.batches("test", BATCH, config["seed"])))
        solvers = solvers_of(config, Results.load(folder / "results.json"))
        works = {name: partial(solver, batch) for name, solver in solvers.items()}
        times = median_times(SECONDS, works, time.process_time)
        seconds = {name: float(f"{x / BATCH:.3g}") for name, x in times.items()}
        record = {"format": 1, "threads": 1, "seconds": seconds}
        write_text(folder / "timing.json", json.dumps(record, indent=1) + "\n")
