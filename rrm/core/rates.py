"""Shannon rates in bit/s/Hz, always on the full channel."""

import math

import torch
from torch import Tensor

from rrm.core.allocation import Allocation
from rrm.core.arrays import squared_magnitude
from rrm.core.network import Network
from rrm.core.problem import Problem

# Channels handled at once, which bounds the memory that scoring needs.
BLOCK_CHANNELS = 1 << 21


def rates(network: Network, allocation: Allocation) -> Tensor:
    """Each link's unweighted rate `log2(1 + SINR)`, `[..., K]`, in double precision."""
    decision = allocation.normalised(network)
    decision = decision.to(torch.promote_types(decision.dtype, torch.float64))
    result = normalised_rates(network.problem, decision)
    return result if network.batched else result[0]


def sum_rate(network: Network, allocation: Allocation) -> Tensor:
    """The weighted sum of the rates, one per sample."""
    return (network.weights * rates(network, allocation)).sum(-1)


def normalised_rates(problem: Problem, decision: Tensor) -> Tensor:
    """Rates `[B, K]` of powers `[B, K]` or beamformers `[B, K, Nt]`, in their precision."""
    signal = received_power(problem.direct, decision)
    return torch.log1p(signal / (1 + interference(problem, decision))) / math.log(2)


def normalised_sum_rate(problem: Problem, decision: Tensor) -> Tensor:
    return (problem.weights * normalised_rates(problem, decision)).sum(-1)


def received_power(values: Tensor, decision: Tensor) -> Tensor:
    """`g p` or `|h^H v|²`, entry by entry."""
    if not values.is_complex():
        return values * decision
    antennas = zip(values.unbind(-1), decision.conj().unbind(-1), strict=True)
    terms = [channel * weight for channel, weight in antennas]
    return squared_magnitude(sum(terms[1:], terms[0]))


def interference(problem: Problem, decision: Tensor) -> Tensor:
    """The power that each receiver gets from the other transmitters, `[B, K]`.

    Direct links are left out of the sum, since total minus signal cancels at high SINR.
    """
    total = decision.real.new_zeros(problem.weights.shape)
    if problem.edges is not None:
        step = max(1, BLOCK_CHANNELS // problem.num_samples)
        for start in range(0, problem.values.shape[1], step):
            block = slice(start, start + step)
            tx, rx = problem.edges[0][block], problem.edges[1][block]
            power = received_power(problem.values[:, block], decision[:, tx])
            total = total.index_add(1, rx, power * (tx != rx))
        return total
    step = max(1, BLOCK_CHANNELS // problem.weights.numel())
    for start in range(0, problem.num_links, step):
        block = slice(start, start + step)
        rows = problem.values[:, block].to(decision.dtype, copy=True)
        rows.diagonal(offset=start, dim1=1, dim2=2).zero_()
        total = total + _sent_by(rows, decision[:, block])
    return total


def _sent_by(rows: Tensor, decision: Tensor) -> Tensor:
    """Σ_j of `received_power`, as real matrix products, which are fast in both directions."""
    if not rows.is_complex():
        return (decision[:, None] @ rows)[:, 0]
    beams = torch.view_as_real(torch.stack([decision, 1j * decision], dim=2)).flatten(3)
    return (beams @ torch.view_as_real(rows).flatten(3).mT).square().sum((1, 2))
