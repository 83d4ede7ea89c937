"""Weighted minimum mean square error (Shi, Razaviyayn, Luo and He, 2011)."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core import Network
from rrm.core.errors import require_choice, require_flag
from rrm.core.network_data import EXTENSIONS
from rrm.core.problem import Problem
from rrm.core.progress import tracked
from rrm.core.rates import normalised_sum_rate
from rrm.kernels import policy
from rrm.kernels.compile import array
from rrm.kernels.rows import rows_of
from rrm.kernels.wmmse import pairs as kernel
from rrm.solvers import wmmse_torch
from rrm.solvers.base import IterativeSolver
from rrm.solvers.links import Links
from rrm.solvers.links.iteration import ENTRIES_A_CALL
from rrm.solvers.starts import STARTS, start_of


@dataclass(frozen=True)
class WMMSE(IterativeSolver):
    """Block coordinate ascent on the weighted sum rate. The defaults are the paper's baseline.

        v_j ← (μ_j I + Σ_k α_k h_jk h_jk^H)⁻¹ h_jj w_j (h_jj^H v_j) / I_j,
        α_k = w_k S_k / (I_k (I_k + S_k))

    S is the signal, I the interference plus noise, and μ_j the least that keeps the power limit.
    A transmitter's links share its μ, and MIMO receivers first form their MMSE combiners, which
    makes this the paper's algorithm 2. A limit over several bands has one exact μ too. Where an
    antenna has several limits, their multipliers come from an inner iteration
    (`rrm.solvers.links.limits`).

    Attributes:
        start: One of `rrm.solvers.starts.STARTS`.
        robust: Minimise the mean square error's expected value under the network's errors, which
            then all count as noise. Otherwise estimates are taken for the truth.
    """

    name = "wmmse"
    extensions = EXTENSIONS
    iterations: int = 100
    seed: int = 0
    start: str = "random"
    robust: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("wmmse's start", self.start, STARTS)
        require_flag("wmmse's robust", self.robust)

    def as_seen(self, network: Network) -> Network:
        return super().as_seen(network if self.robust else network.told.without_errors())

    def solve(self, problem: Problem) -> Tensor:
        return iterate(problem, self.initial(problem), self.iterations)[0]

    def initial(self, problem: Problem) -> Tensor:
        return start_of(problem, self.start, self.seed)

    def improve(self, network: Network, start: Tensor) -> Tensor:
        return iterate(network.problem, start, self.iterations)[0]


def iterate(
    problem: Problem, start: Tensor, iterations: int, active: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """The decision after `iterations` from `start`, and the sum rates of the `active` samples.

    Samples that are not listed in `active` stay at `start`.
    """
    active = torch.arange(problem.num_samples, device=problem.device) if active is None else active
    if problem.is_pairs and problem.num_antennas == 1 and problem.errors is None:
        return _iterate_powers(problem, start, iterations, active)
    links = Links(problem, for_wmmse=True)
    iteration = links.start(links.beams(start))
    iteration.wmmse(iterations, active)
    return links.decision(iteration.beams), (problem.user_weights * iteration.rates).sum(1)[active]


def _iterate_powers(
    problem: Problem, start: Tensor, iterations: int, active: Tensor
) -> tuple[Tensor, Tensor]:
    """The same for single-antenna pairs, faster and with no copy of the channels."""
    power = start.to(torch.float64, copy=True).contiguous()
    if not policy.compiled(problem.device):
        power[active] = wmmse_torch.iterate(problem, start, iterations)[active]
        return power, normalised_sum_rate(problem, power)[active]
    amplitudes, rows = power.sqrt(), rows_of(problem)
    each = max(10, 4 * ENTRIES_A_CALL // rows.values.size)
    for done in tracked("iterations", range(0, max(iterations, 1), each)):
        nats = kernel.iterate(rows, array(amplitudes), array(active), min(each, iterations - done))
    return amplitudes.square(), torch.from_numpy(nats) / math.log(2)
