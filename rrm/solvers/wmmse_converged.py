"""WMMSE run until it stops improving."""

from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core.errors import require_number
from rrm.core.problem import Problem
from rrm.solvers.base import ClassicalSolver
from rrm.solvers.wmmse import WMMSE, iterate

CHECK_EVERY = 100


@dataclass(frozen=True)
class ConvergedWMMSE(ClassicalSolver):
    """From the reference's start, until 100 iterations gain less than `tolerance` of the sum rate.

    At high SNR that takes thousands of iterations; `iterations` is the most that it runs.
    """

    name = "wmmse_converged"
    iterations: int = 5000
    tolerance: float = 1e-5
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("wmmse_converged's tolerance", self.tolerance, 0)

    def solve(self, problem: Problem) -> Tensor:
        return self.converge(problem, WMMSE(seed=self.seed).initial(problem))[0]

    def converge(self, problem: Problem, start: Tensor) -> tuple[Tensor, Tensor]:
        """The decision and its sum rates."""
        decision, rate = iterate(problem, start, 0)
        active = torch.arange(problem.num_samples, device=problem.device)
        for done in range(0, self.iterations, CHECK_EVERY):
            steps = min(CHECK_EVERY, self.iterations - done)
            decision, reached = iterate(problem, decision, steps, active)
            improving = reached - rate[active] > self.tolerance * reached
            rate[active] = reached
            active = active[improving]
            if len(active) == 0:
                break
        return decision, rate
