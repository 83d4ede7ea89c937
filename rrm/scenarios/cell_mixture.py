"""A broad mix of generated cells, MIMO links and pairs, for pretraining."""

import math
from dataclasses import dataclass, replace

import torch

from rrm.core import Network
from rrm.core.problem import Problem
from rrm.scenarios.base import Scenario
from rrm.scenarios.broadcast import Broadcast
from rrm.scenarios.cellular import Cellular
from rrm.scenarios.mixture import GROUP, Mixture, mixed_weights
from rrm.scenarios.random import RandomStream

# Cells, users a cell, transmit antennas, receive antennas and streams; some twice as often.
SIZES = (
    *[(1, 8, 8, 1, 1), (7, 4, 4, 1, 1), (3, 2, 4, 2, 2), (7, 2, 4, 2, 2)] * 2,
    *[(1, 4, 4, 1, 1), (1, 12, 4, 1, 1), (1, 6, 16, 1, 1), (3, 4, 8, 1, 1), (7, 4, 8, 1, 1)],
    *[(4, 3, 1, 1, 1), (7, 3, 2, 1, 1), (12, 3, 4, 1, 1), (2, 5, 16, 1, 1), (3, 8, 8, 1, 1)],
    *[(1, 4, 6, 2, 2), (4, 2, 6, 2, 1), (6, 1, 4, 4, 2), (3, 3, 8, 2, 2)],
)


@dataclass
class CellMixture(Scenario):
    """Each batch draws a size; every two samples in it draw a family and its settings.

    Cells are hexagonal, Rayleigh, or without geometry: blocked channels and lines of sight. Every
    channel is known.

    Attributes:
        share_of_pairs: How often a batch comes from `Mixture` instead.
    """

    share_of_pairs: float = 0.35
    num_links = 36
    num_antennas = 16

    @property
    def batch_limit(self) -> int:
        return 8  # so that a test set holds many sizes

    def sample(self, count: int, random: RandomStream) -> Network:
        draw = random.numpy
        if draw.random() < self.share_of_pairs:
            antennas = 1 if draw.random() < 0.25 else 2
            sizes, shares = ((10, 20, 20), (2, 3, 4, 4, 6, 8)), (0.4, 0.2, 0.15, 0.25)
            return Mixture(antennas, *sizes, shares, all_known=True).sample(count, random)
        size, groups = SIZES[draw.integers(len(SIZES))], []
        for start in range(0, count, GROUP):
            samples = min(GROUP, count - start)
            family = (_hexagonal, _rayleigh, _blocked)[draw.choice(3, p=(0.45, 0.35, 0.2))]
            problem = family(samples, size, random)
            weights = mixed_weights(samples, problem.num_receivers, 0.7, random)
            # The unit of power matters to the energy efficiency alone.
            p_max = 10 ** draw.uniform(-2, 1.6)
            groups.append(Network.from_problem(replace(problem, weights=weights), p_max=p_max))
        return Network.concatenate(groups)


def _sizes(size: tuple[int, ...]) -> dict[str, int]:
    names = "num_cells", "users_per_cell", "num_antennas", "num_rx_antennas", "streams"
    return dict(zip(names, size, strict=True))


def _hexagonal(count: int, size: tuple[int, ...], random: RandomStream) -> Problem:
    power_dbm = 46 if random.numpy.random() < 0.5 else random.numpy.uniform(10, 56)
    return Cellular(**_sizes(size), p_max_dbm=power_dbm).sample(count, random).problem  # type: ignore[arg-type]


def _rayleigh(count: int, size: tuple[int, ...], random: RandomStream) -> Problem:
    draw = random.numpy
    snr_db = draw.uniform(5, 25) if draw.random() < 0.7 else draw.uniform(-10, 70)
    return Broadcast(**_sizes(size), snr_db=snr_db).sample(count, random).problem  # type: ignore[arg-type]


def _blocked(count: int, size: tuple[int, ...], random: RandomStream) -> Problem:
    draw, problem = random.numpy, _rayleigh(count, size, random)
    values, shape = problem.values, problem.values.shape[:3]
    own = problem.transmitter[:, None] == torch.arange(shape[1])[:, None]
    level_db = draw.uniform(0, 12) * random.normal(*shape) - draw.uniform(0, 25) * ~own
    gain = 10 ** (level_db / 10) * (own | (random.uniform(*shape) < draw.uniform(0.3, 1)))
    if not values.is_complex():
        return replace(problem, values=values * gain)
    per_antenna = (..., *[None] * (values.ndim - 3))
    # A line of sight from a half-wavelength linear array, with some scattering left.
    phase = math.pi * random.angle(*shape).sin()[per_antenna] * torch.arange(values.shape[-1])
    sight = values[..., :1] * torch.polar(torch.ones_like(phase), phase)
    values = sight.lerp(values, draw.uniform(0.05, 1))
    return replace(problem, values=values * gain.sqrt()[per_antenna])
