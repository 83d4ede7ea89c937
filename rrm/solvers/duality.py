"""Uplink-downlink duality under any limits on power (Yu and Lan, 2007).

Give each of M limits a multiplier μ. Power at an antenna then has the price ν, the sum of μ over
capacity for its limits. The cheapest downlink beams that reach given SINRs point along the best
receive filters of an uplink in which that antenna hears the noise ν, and they cost as much as the
uplink's users spend. Problems here have one antenna at each receiver, one band and exact channels.
"""

from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor

from rrm.core.arrays import squared_magnitude
from rrm.core.budget import PowerBudget
from rrm.core.errors import UnsupportedError
from rrm.core.power_control import PowerControl
from rrm.core.problem import Problem, direction_of

LEAST_MULTIPLIER = 1e-20


def dense_downlink(problem: Problem) -> Problem:
    """The problem as the functions here need it: dense, and in double precision."""
    if problem.is_mimo or problem.num_antennas == 1:
        raise UnsupportedError(
            "it needs several antennas at each transmitter and one at each receiver"
        )
    if problem.errors is not None:
        raise UnsupportedError("it needs exact channels for beams, not estimates")
    dense = problem.to_dense()
    return replace(dense, values=dense.values.to(torch.complex128))


def antenna_prices(problem: Problem, multipliers: Tensor) -> Tensor:
    """ν, `[B, T, Nt or 1]`, from μ, `[B, M]`."""
    if problem.limits is None:
        return multipliers[..., None]
    return problem.limits.at_antennas(multipliers / problem.limits.capacity).sum(3)


def link_prices(problem: Problem, prices: Tensor, directions: Tensor) -> Tensor:
    """What a unit of power along each direction costs, and its noise in the uplink; `[B, L]`."""
    return (problem.budget.at_links(prices) * squared_magnitude(directions)).sum(2)


def mmse_filters(problem: Problem, uplink: Tensor, prices: Tensor) -> Tensor:
    """(diag ν + Σ λ h hᴴ)⁻¹ h at unit length, `[B, L, Nt]`, for the uplink's powers λ.

    With X = [√λ hᴴ / √ν], this is ν^-½ (I + XᴴX)⁻¹ Xᴴ = ν^-½ Xᴴ (I + X Xᴴ)⁻¹. The smaller of the
    two is solved, by QR, since the sum is nearly singular at high SNR.
    """
    whitening = prices.rsqrt()
    heard = problem.values.conj() * uplink.sqrt()[:, None, :, None] * whitening[:, :, None]
    wide = problem.num_antennas > problem.num_links
    tall = heard.mH if wide else heard
    identity = torch.eye(tall.shape[3], dtype=tall.dtype, device=problem.device)
    q = torch.linalg.qr(torch.cat([tall, identity.expand(*tall.shape[:2], -1, -1)], 2)).Q
    upper, inverse = q.split(list(tall.shape[2:]), 2)  # X R⁻¹ and R⁻¹
    filters = (upper @ inverse.mH).mT if wide else (inverse @ upper.mH).mT
    return direction_of(problem.diagonal(filters) * problem.budget.at_links(whitening))


def gains_along(problem: Problem, directions: Tensor) -> Tensor:
    """`[B, from, to]`."""
    if problem.num_transmitters == 1:
        return squared_magnitude(directions @ problem.values[:, 0].mH)
    channels = problem.budget.at_links(problem.values)
    return squared_magnitude((channels @ directions.conj()[..., None])[..., 0])


def control_along(problem: Problem, beams: Tensor) -> PowerControl:
    """What is left of the downlink when the beams are fixed but for their powers."""
    directions = direction_of(beams)
    return PowerControl.from_gains(
        gains_along(problem, directions), problem.budget.along(directions)
    )


def under_one_limit(gains: Tensor, noise: Tensor | float = 1.0) -> PowerControl:
    """Links with the gains `[B, from, to]` that share a unit of power."""
    budget = PowerBudget(torch.zeros_like(gains[:, 0], dtype=torch.long), 1)
    return PowerControl.from_gains(gains, budget, noise)


@dataclass(frozen=True, eq=False)
class Multipliers:
    """μ, which rises while its limit is broken and falls while it has room. All are `[B, M]`.

    Attributes:
        pace: How far log μ moves for each unit of `excess`; it grows while the sign holds.
        excess: The logarithm of the share of each limit that was last spent.
    """

    values: Tensor
    pace: Tensor
    excess: Tensor

    @classmethod
    def at(cls, values: Tensor) -> Self:
        return cls(values, torch.ones_like(values), torch.zeros_like(values))

    def __getitem__(self, samples: Tensor) -> Self:
        return type(self)(*(tensor[samples] for tensor in vars(self).values()))

    def updated(self, load: Tensor) -> Self:
        excess = load.clamp(min=1e-3).log()
        pace = (self.pace * torch.where(excess * self.excess < 0, 0.5, 1.2)).clamp(max=1e4)
        return type(self)(self.values * (pace * excess).clamp(-1, 1).exp(), pace, excess)

    def normalised(self) -> Self:
        """With a sum of 1."""
        values = self.values / self.values.sum(1, keepdim=True)
        return replace(self, values=values.clamp(min=LEAST_MULTIPLIER))
