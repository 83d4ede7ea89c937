"""Restarted coordinate search: a strong reference for what is attainable."""

from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core.problem import Problem, power_of
from rrm.core.rates import received_power
from rrm.kernels.compile import array
from rrm.kernels.coordinate_search import search
from rrm.kernels.rows import rows_of
from rrm.solvers.base import ClassicalSolver, direction_of, keep_better, matched_filter
from rrm.solvers.wmmse import WMMSE
from rrm.solvers.wmmse_converged import ConvergedWMMSE

BEAM_ROUNDS = 3


@dataclass(frozen=True)
class LocalSearch(ClassicalSolver):
    """Give one link at a time its best power level, with restarts; then converge with WMMSE.

    With several antennas, the search along fixed directions alternates with WMMSE. It starts from
    converged WMMSE and so never ends below it.

    Attributes:
        iterations: The most that each WMMSE run takes.
    """

    name = "local_search"
    restarts: int = 200
    iterations: int = 5000
    seed: int = 0

    def solve(self, problem: Problem) -> Tensor:
        wmmse = ConvergedWMMSE(self.iterations)
        best = wmmse.converge(problem, WMMSE(seed=self.seed).initial(problem))
        if problem.num_antennas == 1:
            power = self._search(problem, best[0], self.restarts, self.seed)
            return keep_better(*best, *wmmse.converge(problem, power))[0]
        matched = matched_filter(problem, torch.ones_like(problem.weights))
        for turn in range(BEAM_ROUNDS):
            power = power_of(best[0])
            direction = torch.where(power[..., None] > 0, direction_of(best[0]), matched)
            along = _along(problem, direction)
            power = self._search(along, power, self.restarts // BEAM_ROUNDS, self.seed + turn)
            # WMMSE can turn and raise a faint link, but never one that is exactly off.
            start = direction * power.clamp(min=1e-8).sqrt()[..., None]
            best = keep_better(*best, *wmmse.converge(problem, start))
        return best[0]

    @staticmethod
    def _search(problem: Problem, start: Tensor, restarts: int, seed: int) -> Tensor:
        edges = problem.edges and (problem.edges[0].cpu(), problem.edges[1].cpu())
        on_cpu = Problem(problem.values.cpu(), problem.weights.cpu(), edges=edges)
        power = start.cpu().clone()
        search(*rows_of(on_cpu), array(power), restarts, seed % 2**32)
        return power.to(problem.device)


def _along(problem: Problem, direction: Tensor) -> Problem:
    """The single-antenna problem that is left when the beams' directions are fixed."""
    direction = direction.to(problem.values.dtype)
    sent = direction[:, :, None] if problem.edges is None else direction[:, problem.edges[0]]
    return Problem(received_power(problem.values, sent), problem.weights, edges=problem.edges)
