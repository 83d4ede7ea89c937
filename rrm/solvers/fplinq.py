"""FPLinQ link scheduling (Shen and Yu, 2017)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core import UnsupportedError
from rrm.core.problem import Problem
from rrm.solvers.base import ClassicalSolver
from rrm.solvers.wmmse import iterate


@dataclass(frozen=True)
class FPLinQ(ClassicalSolver):
    """Fractional programming on relaxed on/off variables from all on, then rounding.

    The relaxed updates are WMMSE's in other variables. Each link's last surrogate, 2a√x - bx, is
    higher on than off when its maximiser √x = a/b is above 1/2. The result is powers `[B, L]` of 0
    or 1 for a high weighted sum rate. Estimates are taken for the truth.
    """

    name = "fplinq"
    iterations: int = 100

    def solve(self, problem: Problem) -> Tensor:
        if problem.num_antennas > 1:
            raise UnsupportedError(
                "fplinq schedules single-antenna links and cannot do beamforming"
            )
        if not problem.is_pairs:
            raise UnsupportedError(
                "fplinq schedules transmitter-receiver pairs, not cells, bands or MIMO"
            )
        problem = problem.without_errors()
        relaxed, _ = iterate(problem, torch.ones_like(problem.weights), self.iterations)
        return (relaxed > 0.25).double()
