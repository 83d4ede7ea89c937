"""Damaged channel state information: what a solver is told in place of the true channel.

Each function returns a normalised network. Channels that are not known are zero in it, so that
classical solvers, which ignore `known`, are told no more than learned ones.
"""

import math
from dataclasses import replace

import torch
from torch import Tensor

from rrm.core import Network
from rrm.core.arrays import squared_magnitude
from rrm.core.problem import Problem, power_of
from rrm.scenarios import RandomStream


def with_missing(network: Network, share: float, random: RandomStream) -> Network:
    """Each interference channel is lost with probability `share`. Direct links are kept."""
    problem = network.problem
    shape = problem.values.shape[: 3 if problem.edges is None else 2]
    return _keeping(problem, random.uniform(*shape).to(problem.device) >= share)


def within_radius(network: Network, radius_m: float) -> Network:
    """Only the direct links and the channels no longer than `radius_m` are known."""
    assert network.tx_position is not None and network.rx_position is not None
    problem = network.problem
    space = min(network.tx_position.shape[-1], network.rx_position.shape[-1])
    tx, rx = (
        position[..., :space].reshape(problem.num_samples, problem.num_links, space)
        for position in (network.tx_position, network.rx_position)
    )
    source, target = _ends(problem)
    squared = sum((tx[:, source, axis] - rx[:, target, axis]) ** 2 for axis in range(space))
    return _keeping(problem, torch.as_tensor(squared) <= radius_m**2)


def with_error(network: Network, share: float, random: RandomStream) -> Network:
    """Estimates `ĥ = √(1 − ε) h + √(ε ‖h‖² / Nt) z` with `z ~ CN(0, I)`, for `ε = share`.

    An estimate has its channel's power on average. Since z has no preferred phase, a power gain
    needs none either: `ĝ = g |√(1 − ε) + √ε z|²` is the same model for one antenna.
    """
    problem = network.problem.visible()
    values = problem.values
    error = torch.view_as_complex(random.normal(*values.shape, 2)).to(problem.device)
    error *= math.sqrt(share / 2)
    if values.is_complex():
        spread = (power_of(values) / problem.num_antennas).sqrt()[..., None]
        estimate = math.sqrt(1 - share) * values + spread * error
    else:
        estimate = values * squared_magnitude(math.sqrt(1 - share) + error)
    return Network.from_problem(replace(network.problem, values=estimate))


def _keeping(problem: Problem, keep: Tensor) -> Network:
    source, target = _ends(problem)
    known = keep | (source == target)
    if problem.known is not None:
        known &= problem.known
    return Network.from_problem(replace(replace(problem, known=known).visible(), known=known))


def _ends(problem: Problem) -> tuple[Tensor, Tensor]:
    """Each channel's transmitter and receiver, broadcastable to one sample's channels."""
    links = torch.arange(problem.num_links, device=problem.device)
    return problem.edges or (links[:, None], links[None])
