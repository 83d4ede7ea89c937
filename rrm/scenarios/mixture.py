"""A broad mix of generated networks, for pretraining."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from rrm.core import InputError, Network
from rrm.core.errors import require_count
from rrm.core.problem import Problem
from rrm.scenarios.base import Scenario
from rrm.scenarios.d2d import D2D
from rrm.scenarios.gaussian import Gaussian
from rrm.scenarios.random import RandomStream

GROUP = 2  # samples that share one drawn setting
LINK_LENGTHS_M = ((2, 65), (10, 50), (30, 70), (30, 30), (10, 150))


@dataclass
class Mixture(Scenario):
    """Each batch draws a size; every two samples in it draw a family and its settings.

    The families are Gaussian channels, device-to-device layouts from sparse to crowded, and
    `scattered` networks with no geometry: direct SNRs from -10 to 70 dB, blocked channels and,
    with several antennas, lines of sight. `crowded` ones have even interference at a high SNR.
    Weights are equal, uniform or widely spread.

    Attributes:
        link_counts: The sizes to draw from.
        antenna_counts: The numbers of antennas to draw from, if `num_antennas` is above 1.
        shares: How often the Gaussian, device-to-device, scattered and crowded families are drawn.
        all_known: Show a model every channel, whatever a layout's CSI radius.
    """

    num_antennas: int = 1
    link_counts: Sequence[int] = (10, 20, 20, 20, 30, 50, 50, 50, 50, 50, 50, 90)
    antenna_counts: Sequence[int] = (2, 2, 2, 2, 2, 2, 3, 4, 4, 8)
    shares: Sequence[float] = (0.4, 0.45, 0.15, 0.0)
    all_known: bool = False

    def __post_init__(self) -> None:
        require_count("scenario.num_antennas", self.num_antennas)
        for name, counts in (("link", self.link_counts), ("antenna", self.antenna_counts)):
            for count in counts or [0]:
                require_count(f"each of scenario.{name}_counts", count, 2)
        if len(self.shares) != 4 or min(self.shares) < 0 or not math.isclose(sum(self.shares), 1):
            raise InputError(f"scenario.shares must be four shares that sum to 1: {self.shares}")
        self.num_links = max(self.link_counts)

    @property
    def batch_limit(self) -> int:
        return 16  # so that a test set holds many sizes

    def sample(self, count: int, random: RandomStream) -> Network:
        choose = random.numpy.choice
        links = int(choose(self.link_counts))
        antennas = int(choose(self.antenna_counts)) if self.num_antennas > 1 else 1
        groups, families = [], (_gaussian, _device_to_device, _scattered, _crowded)
        for start in range(0, count, GROUP):
            size = min(GROUP, count - start)
            family = families[choose(len(families), p=self.shares)]
            problem = family(size, links, antennas, random)
            weights = mixed_weights(size, links, 0.8 if family is _gaussian else 0.4, random)
            known = None if self.all_known else problem.known
            groups.append(Network.from_problem(replace(problem, weights=weights, known=known)))
        return Network.concatenate(groups)


def mixed_weights(count: int, links: int, share_equal: float, random: RandomStream) -> Tensor:
    if random.numpy.random() < share_equal:
        return torch.ones(count, links)
    weights = random.uniform(count, links)
    return weights if random.numpy.random() < 0.85 else weights**4


def _gaussian(count: int, links: int, antennas: int, random: RandomStream) -> Problem:
    draw = random.numpy
    snr_db = draw.uniform(-2, 23) if draw.random() < 0.9 else draw.uniform(-10, 70)
    return Gaussian(links, snr_db, antennas).sample(count, random).problem


def _crowded(count: int, links: int, antennas: int, random: RandomStream) -> Problem:
    """Links so alike and so loud that only turning some off lets the rest null each other."""
    draw = random.numpy
    shadowing_db = draw.uniform(0, 4) * random.normal(count, links, links)
    level_db = draw.uniform(15, 72) - draw.uniform(0, 30) * (1 - torch.eye(links)) + shadowing_db
    values = random.fading(10 ** (level_db[..., None] / 10), antennas)
    return Problem(values, torch.ones(count, links))


def _device_to_device(count: int, links: int, antennas: int, random: RandomStream) -> Problem:
    draw = random.numpy
    d_min, d_max = LINK_LENGTHS_M[draw.choice(5, p=(0.3, 0.35, 0.15, 0.1, 0.1))]
    crowding = draw.uniform(-0.3, 0.3) if draw.random() < 0.6 else draw.uniform(-1.5, 3)
    links_per_km2 = 50 * math.exp(crowding)
    scenario = D2D(
        num_links=links,
        side=max(1000 * math.sqrt(links / links_per_km2), d_min + d_max),
        d_min=d_min,
        d_max=d_max,
        csi_radius=500 if draw.random() < 0.9 else None,
        channel_model=str(draw.choice(["cran", "itu1411", "slow_decay"], p=(0.8, 0.1, 0.1))),
        snr_offset_db=0 if draw.random() < 0.8 else draw.uniform(-40, 15),
        num_antennas=antennas,
    )
    return scenario.sample(count, random).problem


def _scattered(count: int, links: int, antennas: int, random: RandomStream) -> Problem:
    draw, own = random.numpy, torch.eye(links, dtype=torch.bool)
    snr_db = draw.uniform(-10, 70)
    direct_db = snr_db + draw.uniform(0, 15) * random.normal(count, links, 1)
    mean_db = snr_db - draw.uniform(0, 45)
    cross_db = mean_db + draw.uniform(2, 16) * random.normal(count, links, links)
    mean_gain = 10 ** (torch.where(own, direct_db, cross_db).clamp(max=95) / 10)
    share_open = draw.uniform(0.15, 1) if draw.random() < 0.75 else draw.uniform(0.5, 4) / links
    mean_gain *= random.uniform(count, links, links) < torch.where(own, 0.98, share_open)
    values = random.fading(mean_gain[..., None], antennas)
    if antennas > 1 and draw.random() < 0.6:
        # A line of sight from a half-wavelength linear array, with some scattering left.
        step = math.pi * random.angle(count, links, links, 1).sin()
        phase = step * torch.arange(antennas) + random.angle(count, links, links, 1)
        scattered = draw.uniform(0, 0.5) ** 2
        sight = torch.polar(mean_gain.sqrt()[..., None].expand_as(phase), phase)
        values = math.sqrt(1 - scattered) * sight + math.sqrt(scattered) * values
    return Problem(values, torch.ones(count, links))
