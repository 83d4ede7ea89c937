"""WMMSE run until it stops improving."""

from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core import Network
from rrm.core.errors import require_choice, require_number
from rrm.core.problem import Problem
from rrm.core.progress import tracked
from rrm.solvers.base import IterativeSolver
from rrm.solvers.starts import STARTS, start_of
from rrm.solvers.wmmse import iterate

CHECK_EVERY = 100


@dataclass(frozen=True)
class ConvergedWMMSE(IterativeSolver):
    """From the reference's start, until 100 iterations gain less than `tolerance` of the sum rate.

    At high SNR that takes thousands of iterations; `iterations` is the most that it runs.
    """

    name = "wmmse_converged"
    extensions = ("bands", "clusters", "p_max_antenna")
    iterations: int = 5000
    tolerance: float = 1e-5
    seed: int = 0
    start: str = "random"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("wmmse_converged's tolerance", self.tolerance, 0)
        require_choice("wmmse_converged's start", self.start, STARTS)

    def solve(self, problem: Problem) -> Tensor:
        return self.converge(problem, start_of(problem, self.start, self.seed))[0]

    def improve(self, network: Network, start: Tensor) -> Tensor:
        return self.converge(network.problem, start)[0]

    def converge(self, problem: Problem, start: Tensor) -> tuple[Tensor, Tensor]:
        """The decision and its sum rates."""
        decision, rate = iterate(problem, start, 0)
        active = torch.arange(problem.num_samples, device=problem.device)
        for done in tracked(self.name, range(0, self.iterations, CHECK_EVERY)):
            steps = min(CHECK_EVERY, self.iterations - done)
            decision, reached = iterate(problem, decision, steps, active)
            improving = reached - rate[active] > self.tolerance * reached
            rate[active] = reached
            active = active[improving]
            if len(active) == 0:
                break
        return decision, rate
