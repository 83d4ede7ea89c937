"""Training steps: draw a batch, then the loss, its gradient and the optimiser."""

from itertools import count

import torch

from benchmarks.cases import BEAMFORMING
from benchmarks.timing import Bench, duration, times
from rrm.evaluation.timing import Work
from rrm.models import WCGCN
from rrm.reporting.tables.formats import markdown_grid
from rrm.scenarios import D2D, Gaussian, RandomStream, Scenario

TASKS = {
    "power_control": Gaussian(num_links=50),
    "wsr": D2D(weights="uniform"),
    "beamforming": D2D(**BEAMFORMING),
}


def run(bench: Bench) -> str:
    rows = []
    for task, scenario in TASKS.items():
        steps = {"ours": _step(scenario, compiled=True), "PyG": _step(scenario, compiled=False)}
        ours, plain = bench.race(steps).values()
        rows.append([f"`{task}`", duration(ours), duration(plain), times(plain / ours)])
    return markdown_grid(["task", "WCGCN", "WCGCN in plain PyG", "speed-up"], rows)


def _step(scenario: Scenario, compiled: bool) -> Work:
    torch.manual_seed(0)
    model, index = WCGCN(num_antennas=scenario.num_antennas, compiled=compiled), count()
    optimizer = torch.optim.Adam(model.parameters(), lr=1e-3)

    def step() -> None:
        batch = scenario.sample(64, RandomStream(0, "train", next(index)))
        optimizer.zero_grad()
        model.loss(batch).backward()
        optimizer.step()

    return step
