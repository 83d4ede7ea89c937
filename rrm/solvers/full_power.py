"""Every link on."""

from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core.problem import Problem
from rrm.solvers.base import ClassicalSolver, matched_filter


@dataclass(frozen=True)
class FullPower(ClassicalSolver):
    """Every transmitter at its limit, with a matched filter if it has several antennas."""

    name = "full_power"

    def solve(self, problem: Problem) -> Tensor:
        return matched_filter(problem, torch.ones_like(problem.weights))
