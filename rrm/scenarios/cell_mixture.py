"""A broad mix of generated cells, MIMO links and pairs, for pretraining."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import torch

from rrm.core import Network
from rrm.core.errors import require_number
from rrm.core.problem import Problem
from rrm.scenarios.bands import WithBands
from rrm.scenarios.base import WEIGHTS, Scenario
from rrm.scenarios.broadcast import Broadcast
from rrm.scenarios.cell_free import CellFree
from rrm.scenarios.cellular import Cellular
from rrm.scenarios.csi import Estimated, Local, Missing, WithCsi
from rrm.scenarios.downlink import Downlink
from rrm.scenarios.mixture import GROUP, Mixture, mixed_weights
from rrm.scenarios.random import RandomStream

Size = tuple[int, ...]
"""Cells, users a cell, transmit antennas, receive antennas and streams."""

# Some are drawn twice as often.
SIZES = (
    *[(1, 8, 8, 1, 1), (7, 4, 4, 1, 1), (3, 2, 4, 2, 2), (7, 2, 4, 2, 2)] * 2,
    *[(1, 4, 4, 1, 1), (1, 12, 4, 1, 1), (1, 6, 16, 1, 1), (3, 4, 8, 1, 1), (7, 4, 8, 1, 1)],
    *[(4, 3, 1, 1, 1), (7, 3, 2, 1, 1), (12, 3, 4, 1, 1), (2, 5, 16, 1, 1), (3, 8, 8, 1, 1)],
    *[(1, 4, 6, 2, 2), (4, 2, 6, 2, 1), (6, 1, 4, 4, 2), (3, 3, 8, 2, 2)],
)
CROWDED_SIZES = (
    *[(1, 40, 4, 1, 1), (1, 20, 2, 1, 1), (1, 24, 8, 1, 1), (1, 16, 1, 1, 1)],
    *[(3, 12, 4, 1, 1), (2, 16, 8, 1, 1), (4, 8, 2, 1, 1), (2, 6, 4, 2, 2)],
)
# These are small, since each band has links of its own.
BAND_SIZES = (
    *[(3, 4, 4, 1, 1), (3, 4, 8, 1, 1), (3, 3, 1, 1, 1), (3, 3, 2, 1, 1)] * 2,
    *[(1, 8, 4, 1, 1), (1, 6, 1, 1, 1), (1, 12, 2, 1, 1), (2, 8, 4, 1, 1), (7, 3, 4, 1, 1)],
    *[(8, 1, 1, 1, 1), (6, 1, 2, 1, 1), (2, 2, 4, 2, 2)],
)
MOST_LINKS = 100  # over all bands


@dataclass
class CellMixture(Scenario):
    """Each batch draws a size; every two samples in it draw a family and its settings.

    Cells are hexagonal, Rayleigh, or without geometry: blocked channels and lines of sight.

    Attributes:
        share_of_pairs: How often a batch comes from `Mixture` instead.
        share_of_extensions: How often it has crowded cells, bands, estimates or clusters instead.
            An estimate stands in for the truth, so that training sees its expected rates.
    """

    share_of_pairs: float = 0.35
    share_of_extensions: float = 0.0
    num_links = 36
    num_antennas = 16

    def __post_init__(self) -> None:
        require_number("scenario.share_of_pairs", self.share_of_pairs, 0, 1)
        rest = round(1 - self.share_of_pairs, 9)
        require_number("scenario.share_of_extensions", self.share_of_extensions, 0, rest)

    @property
    def batch_limit(self) -> int:
        return 8  # so that a test set holds many sizes

    def sample(self, count: int, random: RandomStream) -> Network:
        draw = random.numpy
        if (chance := draw.random()) < self.share_of_pairs:
            antennas = 1 if draw.random() < 0.25 else 2
            sizes, shares = ((10, 20, 20), (2, 3, 4, 4, 6, 8)), (0.4, 0.2, 0.15, 0.25)
            return Mixture(antennas, *sizes, shares, all_known=True).sample(count, random)
        if chance < 1 - self.share_of_extensions:
            return _cells(count, SIZES, random)
        if draw.random() < 0.12:
            return _cells(count, CROWDED_SIZES, random)
        return _extended(random).sample(count, random).told


def _cells(count: int, sizes: Sequence[Size], random: RandomStream) -> Network:
    draw = random.numpy
    size, groups = sizes[int(draw.integers(len(sizes)))], []
    for start in range(0, count, GROUP):
        samples = min(GROUP, count - start)
        family = draw.choice(3, p=(0.45, 0.35, 0.2))
        scenario = (_hexagonal, _rayleigh, _rayleigh)[family](size, random)
        problem = scenario.sample(samples, random).problem
        problem = _blocked(problem, random) if family == 2 else problem
        weights = mixed_weights(samples, problem.num_receivers, 0.7, random)
        # The unit of power matters to the energy efficiency alone.
        p_max = 10 ** draw.uniform(-2, 1.6)
        groups.append(Network.from_problem(replace(problem, weights=weights), p_max=p_max))
    return Network.concatenate(groups)


def _extended(random: RandomStream) -> Scenario:
    """One setting with bands, estimates or clusters, and at times with two of them."""
    draw = random.numpy
    kind = draw.choice(["bands", "estimates", "clusters"], p=(0.66, 0.26, 0.08))
    sizes = BAND_SIZES if kind == "bands" else SIZES + CROWDED_SIZES[-4:]
    size, weights = sizes[draw.integers(len(sizes))], str(draw.choice(WEIGHTS, p=(0.7, 0.3)))
    scenario: Scenario
    if kind == "clusters":
        shape = 8, int(draw.integers(4, 13)), int(draw.integers(1, 3))
        scenario = CellFree(*shape, side=draw.uniform(150, 500), cluster_size=3, weights=weights)
    else:
        family = _hexagonal if draw.random() < 0.7 else _rayleigh
        scenario = replace(family(size, random), weights=weights)
    if kind == "bands":
        most = max(2, min(12, MOST_LINKS // (size[0] * size[1] * size[4])))
        bands, spread_ns = int(draw.integers(2, most + 1)), 10 ** draw.uniform(1, 3.3)
        scenario = WithBands(scenario, bands, delay_spread_ns=spread_ns)
    if kind == "estimates" or draw.random() < 0.12:
        error = 10 ** draw.uniform(-2.5, -0.3)
        csi = [Estimated(error), Estimated(error), Local(error), Local(), Missing(draw.random())]
        scenario = WithCsi(scenario, csi[draw.integers(len(csi))])
    return scenario


def _sizes(size: Size) -> dict[str, Any]:
    names = "num_cells", "users_per_cell", "num_antennas", "num_rx_antennas", "streams"
    return dict(zip(names, size, strict=True))


def _hexagonal(size: Size, random: RandomStream) -> Downlink:
    power_dbm = 46 if random.numpy.random() < 0.5 else random.numpy.uniform(10, 56)
    return Cellular(**_sizes(size), p_max_dbm=power_dbm)


def _rayleigh(size: Size, random: RandomStream) -> Downlink:
    draw = random.numpy
    snr_db = draw.uniform(5, 25) if draw.random() < 0.7 else draw.uniform(-10, 70)
    return Broadcast(**_sizes(size), snr_db=snr_db)


def _blocked(problem: Problem, random: RandomStream) -> Problem:
    draw, values, shape = random.numpy, problem.values, problem.values.shape[:3]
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
