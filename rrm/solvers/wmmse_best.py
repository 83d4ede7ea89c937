"""The best of many WMMSE runs."""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from rrm.core.errors import require_count
from rrm.core.problem import Problem
from rrm.core.progress import tracked
from rrm.solvers.base import ClassicalSolver, keep_better
from rrm.solvers.random_power import random_decision
from rrm.solvers.wmmse import iterate


@dataclass(frozen=True)
class BestOfWMMSE(ClassicalSolver):
    """For each network, the best of `starts` random starts. The first is the reference's."""

    name = "wmmse_best"
    extensions = ("bands", "clusters", "p_max_antenna")
    starts: int = 100
    iterations: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("wmmse_best's starts", self.starts)

    def solve(self, problem: Problem) -> Tensor:
        random = np.random.default_rng(self.seed)
        best = iterate(problem, random_decision(problem, random), self.iterations)
        for _ in tracked(self.name, range(self.starts - 1)):
            trial = iterate(problem, random_decision(problem, random), self.iterations)
            best = keep_better(*best, *trial)
        return best[0]
