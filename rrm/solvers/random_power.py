"""Random powers and directions."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from rrm.core.problem import Problem
from rrm.solvers.base import ClassicalSolver, direction_of


@dataclass(frozen=True)
class RandomPower(ClassicalSolver):
    """Powers uniform up to the limit; with several antennas, full power in a random direction."""

    name = "random"
    seed: int = 0

    def solve(self, problem: Problem) -> Tensor:
        return random_decision(problem, np.random.default_rng(self.seed))


def random_decision(problem: Problem, random: np.random.Generator) -> Tensor:
    shape = tuple(problem.direct.shape)
    if problem.num_antennas == 1:
        return torch.from_numpy(random.random(shape)).to(problem.device)
    parts = torch.from_numpy(random.standard_normal((*shape, 2)))
    return direction_of(torch.view_as_complex(parts).to(problem.device))
