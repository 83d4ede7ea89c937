"""Random powers and directions."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from rrm.core.problem import Problem, direction_of
from rrm.solvers.base import ClassicalSolver
from rrm.solvers.full_power import split_by_station


@dataclass(frozen=True)
class RandomPower(ClassicalSolver):
    """Powers uniform up to a link's even share; with antennas, that share in any direction."""

    name = "random"
    extensions = ("bands", "clusters", "p_max_antenna")
    seed: int = 0

    def solve(self, problem: Problem) -> Tensor:
        return random_decision(problem, np.random.default_rng(self.seed))


def random_decision(problem: Problem, random: np.random.Generator) -> Tensor:
    shape = (problem.num_samples, problem.num_links)
    if problem.num_antennas == 1:
        power = torch.from_numpy(random.random(shape)).to(problem.device)
        return power if problem.is_pairs else power * problem.budget.split(torch.ones_like(power))
    parts = torch.from_numpy(random.standard_normal((*shape, problem.num_antennas, 2)))
    beams = direction_of(torch.view_as_complex(parts).to(problem.device))
    return beams if problem.is_pairs else split_by_station(problem, beams)
