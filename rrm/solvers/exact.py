"""What the exact solvers share."""

from abc import abstractmethod
from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core.errors import UnsupportedError
from rrm.core.power_control import blocks, require_moderate_size
from rrm.core.problem import Problem
from rrm.core.progress import tracked
from rrm.solvers.base import ClassicalSolver


@dataclass(frozen=True)
class ExactSolver(ClassicalSolver):
    """A method that finds the global optimum of one kind of problem, with dense matrices.

    It meets minimum rates where they are feasible, and otherwise serves as many users as it can.
    It never takes estimates for the truth: it uses their errors, or refuses them.
    """

    extensions = ("estimates", "clusters", "p_max_antenna")

    @abstractmethod
    def solve_block(self, problem: Problem) -> Tensor:
        """The decision for a few samples."""

    def solve(self, problem: Problem) -> Tensor:
        return self.solve_in_blocks(problem)

    def solve_in_blocks(self, problem: Problem) -> Tensor:
        try:
            if problem.bands > 1:
                raise UnsupportedError("it needs a single band")
            require_moderate_size(problem)
            with torch.inference_mode():  # saves a quarter of the time on one small network
                parts = [self.solve_block(problem[b]) for b in tracked(self.name, blocks(problem))]
        except UnsupportedError as error:
            raise UnsupportedError(f"{self.name} cannot solve this network: {error}") from None
        return torch.cat(parts)
