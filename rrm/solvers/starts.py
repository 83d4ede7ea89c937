"""The fixed plans that the option `start` of an iterative solver can name."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from rrm.core.problem import Problem
from rrm.solvers.base import even_split
from rrm.solvers.full_power import FullPower
from rrm.solvers.random_power import random_decision
from rrm.solvers.zero_forcing import RegularisedZeroForcing, ZeroForcing

# From this share of the power, links grow in the order of their worth. Pricing then usually ends
# higher than from full power, where all links must first shout each other down.
FAINT = 1e-3


def _uniform(problem: Problem) -> Tensor:
    """All antennas alike; a receiver's further streams take further columns of a DFT matrix."""
    share, antennas = even_split(problem), problem.num_antennas
    if antennas == 1:
        return share
    stream = torch.arange(problem.num_links, device=problem.device) % problem.streams
    turns = stream[:, None].double() * torch.arange(antennas, device=problem.device) / antennas
    return torch.polar(share.sqrt()[..., None] * antennas**-0.5, 2 * torch.pi * turns)


_FIXED: dict[str, Callable[[Problem], Tensor]] = {
    "full_power": FullPower().solve,
    "uniform": _uniform,
    "mrt": FullPower().solve,
    "zf": ZeroForcing().solve,
    "rzf": RegularisedZeroForcing().solve,
    "faint": lambda problem: (
        FullPower().solve(problem) * FAINT ** (0.5 if problem.num_antennas > 1 else 1)
    ),
}
STARTS = ("random", *_FIXED)


def start_of(problem: Problem, kind: str, seed: int) -> Tensor:
    if kind == "random":
        return random_decision(problem, np.random.default_rng(seed))
    return _FIXED[kind](problem)
