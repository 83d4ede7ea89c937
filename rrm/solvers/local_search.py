"""Restarted coordinate search: a strong reference for what is attainable."""

from dataclasses import dataclass
from itertools import product

import torch
from torch import Tensor

from rrm.core import Network, UnsupportedError
from rrm.core.problem import Problem, power_of
from rrm.core.progress import tracked
from rrm.core.rates import as_beams
from rrm.kernels.compile import array, thread_count
from rrm.kernels.coordinate_search import search
from rrm.kernels.rows import rows_of
from rrm.solvers.base import IterativeSolver, direction_of, even_split, keep_better
from rrm.solvers.powers.fixed_beams import pairs_along
from rrm.solvers.starts import start_of
from rrm.solvers.wmmse import ConvergedWMMSE

BEAM_ROUNDS = 3
CHANNELS_A_CALL = 1 << 28


@dataclass(frozen=True)
class LocalSearch(IterativeSolver):
    """Give one link at a time its best power level, with restarts; then converge with WMMSE.

    With several antennas, the search along fixed directions alternates with WMMSE. It starts from
    converged WMMSE and so never ends below it. It maximises the weighted sum rate over powers
    `[B, L]` or beams `[B, L, Nt]`, and takes estimates for the truth.

    Attributes:
        iterations: The most that each WMMSE run takes.
    """

    name = "local_search"
    restarts: int = 200
    iterations: int = 5000
    seed: int = 0

    def solve(self, problem: Problem) -> Tensor:
        return self._from(problem, start_of(problem, "random", self.seed))

    def improve(self, network: Network, start: Tensor) -> Tensor:
        return self._from(network.problem, start)

    def _from(self, problem: Problem, start: Tensor) -> Tensor:
        if problem.limits is not None:
            raise UnsupportedError(
                "local_search cannot solve networks with bands, clusters or p_max_antenna"
            )
        problem = problem.without_errors()
        wmmse = ConvergedWMMSE(self.iterations)
        best = wmmse.converge(problem, start)
        if problem.is_pairs and problem.num_antennas == 1:
            power = _search(problem, best[0], self.restarts, self.seed)
            return keep_better(*best, *wmmse.converge(problem, power))[0]
        # Each link's highest level is its even share, so that every choice keeps the budget.
        share, as_decision = even_split(problem), as_beams if problem.num_antennas > 1 else power_of
        for turn in tracked(self.name, range(BEAM_ROUNDS)):
            power, beams = power_of(best[0]), as_beams(best[0])
            direction = torch.where(power[..., None] > 0, direction_of(beams), problem.matched)
            highest = as_decision(direction * share.sqrt()[..., None])
            along = pairs_along(problem.links, highest.to(problem.links.values.dtype))
            levels = power if problem.is_pairs else (power / share).clamp(max=1)
            levels = _search(along, levels, self.restarts // BEAM_ROUNDS, self.seed + turn)
            # WMMSE can turn and raise a faint link, but never one that is exactly off.
            start = as_decision(direction * (levels.clamp(min=1e-8) * share).sqrt()[..., None])
            best = keep_better(*best, *wmmse.converge(problem, start))
        return best[0]


def _search(problem: Problem, start: Tensor, restarts: int, seed: int) -> Tensor:
    edges = problem.edges and (problem.edges[0].cpu(), problem.edges[1].cpu())
    rows = rows_of(Problem(problem.values.cpu(), problem.weights.cpu(), edges=edges))
    power = start.cpu().clone()
    # Samples go in groups, and a very large one's restarts in turns, so that Ctrl-C is heard.
    at_once = max(2, CHANNELS_A_CALL // rows.values.shape[1])
    group = max(thread_count(), at_once // (restarts + 1))
    pieces = list(product(range(0, len(power), group), range(0, max(restarts, 1), at_once)))
    for first, done in tracked("coordinate search", pieces):
        part, count = slice(first, first + group), min(at_once, restarts - done)
        some = rows._replace(
            values=rows.values[part], direct=rows.direct[part], weights=rows.weights[part]
        )
        search(some, array(power)[part], count, (seed + done) % 2**32)
    return power.to(problem.device)
