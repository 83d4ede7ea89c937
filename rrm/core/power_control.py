"""Power control as linear algebra: once the SINRs are fixed, the powers follow from one system."""

import math
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from rrm.core.budget import LinearBudget, PowerBudget
from rrm.core.errors import UnsupportedError
from rrm.core.problem import Problem

# The matrices are dense, and a solve costs the cube of this.
MAX_LINKS = 2000
# Samples are handled in blocks of about this many matrix entries.
BLOCK_ENTRIES = 1 << 20


@dataclass(frozen=True, eq=False)
class PowerControl:
    """L single-antenna links, in double precision: SINR = p / (noise + cross p).

    Attributes:
        cross: The gain from link j at link k over k's own gain, `[B, k, j]`, with a zero diagonal.
        noise: Over the link's own gain, `[B, L]`.
        alive: Whether the link has a channel, `[B, L]`. The others' rows mean nothing.
    """

    cross: Tensor
    noise: Tensor
    alive: Tensor
    budget: PowerBudget | LinearBudget

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """For a problem with one antenna at each end."""
        if problem.num_antennas > 1 or problem.is_mimo:
            raise UnsupportedError("it needs one antenna at each transmitter and receiver")
        require_moderate_size(problem)
        links = problem.to_dense().links
        gains = links.values if links.errors is None else links.values + links.errors[..., 0, 0]
        return cls.from_gains(gains, problem.budget.along(problem.matched))

    @classmethod
    def from_gains(
        cls, gains: Tensor, budget: PowerBudget | LinearBudget, noise: Tensor | float = 1.0
    ) -> Self:
        """From gains `[B, from, to]`."""
        own = gains.diagonal(dim1=1, dim2=2).double()
        alive = own > 1e-200
        inverse = 1 / torch.where(alive, own, 1)
        cross = (gains.mT * inverse[..., None]).contiguous()
        cross.diagonal(dim1=1, dim2=2).zero_()
        return cls(cross, noise * inverse, alive, budget)

    def __getitem__(self, samples: Tensor) -> Self:
        return type(self)(*(part[samples] for part in vars(self).values()))

    def disturbance(self, power: Tensor) -> Tensor:
        """Noise and interference over the link's own gain: the power that an SINR of 1 takes."""
        return self.noise + (self.cross @ power[..., None])[..., 0]

    def rates(self, power: Tensor) -> Tensor:
        return torch.log1p(self.alive * power / self.disturbance(power)) / math.log(2)

    def load(self, power: Tensor) -> Tensor:
        """The largest share of its budget that a transmitter spends, `[B]`."""
        return self.budget.total(power).amax(1)

    def least_power(self, rates: Tensor) -> Tensor:
        """The least powers that give `rates`, whatever the budget; infinite where none do.

        The solution of p = γ (noise + cross p) is positive exactly if the Perron root of γ cross
        is below 1, and then every other plan that gives these rates spends more on each link.
        """
        sinr = sinr_for(rates)
        power = self.solve(sinr, sinr * self.noise)
        valid = torch.where(sinr > 0, self.alive & (power > 0), True).all(1, keepdim=True)
        return torch.where(valid, torch.where(sinr > 0, power, 0), torch.inf)

    def feasible(self, rates: Tensor) -> Tensor:
        """Whether any powers within the budget give every link its rate, `[B]`."""
        return self.load(self.least_power(rates)) <= 1

    def solve(self, sinr: Tensor, offset: Tensor) -> Tensor:
        """The solution of p = offset + γ cross p."""
        matrix = self.cross * -sinr[..., None]
        matrix.diagonal(dim1=1, dim2=2).fill_(1)
        factors, pivots, _ = torch.linalg.lu_factor_ex(matrix)
        power = torch.linalg.lu_solve(factors, pivots, offset[..., None])
        # Powers span many decades, and refinement makes the small ones accurate too.
        power += torch.linalg.lu_solve(factors, pivots, offset[..., None] - matrix @ power)
        return power[..., 0]


def sinr_for(rates: Tensor) -> Tensor:
    # No channel carries 200 bit/s/Hz, and the cap keeps products finite.
    return torch.expm1(rates.double().clamp(max=200) * math.log(2))


def require_moderate_size(problem: Problem) -> None:
    if problem.num_links > MAX_LINKS:
        raise UnsupportedError(f"it handles up to {MAX_LINKS} links, not {problem.num_links}")


def blocks(problem: Problem) -> list[slice]:
    """Runs of samples whose L × L matrices fit in a bounded amount of memory."""
    step = max(1, BLOCK_ENTRIES // (problem.num_links**2 * problem.num_antennas))
    return [slice(start, start + step) for start in range(0, problem.num_samples, step)]
