"""The downlink of hexagonal macro cells."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from rrm.core import InputError, Network
from rrm.core.errors import require_choice, require_number
from rrm.core.problem import Problem
from rrm.scenarios.base import check_reach
from rrm.scenarios.downlink import Downlink
from rrm.scenarios.hexagons import HexagonalGrid, nearest_tiling, tiling_shift
from rrm.scenarios.random import RandomStream

ASSOCIATIONS = ("home", "strongest")

# Sparse networks are drawn in blocks of about this many channels, to bound temporary memory.
BLOCK_CHANNELS = 1 << 18


@dataclass
class Cellular(Downlink):
    """Base stations on a hexagonal grid, each with users spread evenly over a ring around it.

    The path loss is 128.1 + 37.6 log10(d / km) dB, with log-normal shadowing and Rayleigh fading.
    Lengths are in metres, and powers come out in watts.

    Attributes:
        p_max_dbm: Each base station's power limit.
        noise_dbm: At each receive antenna.
        site_distance: Between neighbouring base stations.
        d_min: The least distance from a user to the centre of its cell.
        d_max: The greatest.
        csi_radius: A model knows the serving channels and those up to this long; None for all.
        wrap_around: Surround the cells with copies of themselves, so that none lies at an edge.
        association: A user is served by its `home` cell, in which it was dropped, or by the
            `strongest` after path loss and shadowing.
        sparse: List only the home channels and those within `csi_radius`, one network a batch.
            The rest count as zero, in scoring too.
    """

    p_max_dbm: float = 46.0
    noise_dbm: float = -95.0
    site_distance: float = 500.0
    d_min: float = 35.0
    d_max: float = 250.0
    shadowing_db: float = 8.0
    csi_radius: float | None = None
    wrap_around: bool = False
    association: str = "home"
    sparse: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("scenario.p_max_dbm", self.p_max_dbm, -60, 90)
        require_number("scenario.noise_dbm", self.noise_dbm, -180, 0)
        require_number("scenario.site_distance", self.site_distance, 1)
        require_number("scenario.d_max", self.d_max, 0, self.site_distance)
        require_number("scenario.d_min", self.d_min, 0, self.d_max)
        require_number("scenario.shadowing_db", self.shadowing_db, 0, 20)
        require_choice("scenario.association", self.association, ASSOCIATIONS)
        check_reach(self.csi_radius, self.sparse, ", such as 1000")
        if self.wrap_around and tiling_shift(self.num_cells) is None:
            raise InputError(
                "scenario.wrap_around needs a number of cells that tiles the plane (1, 3, 4, 7, 9, "
                f"12, 13, 16, 19, ...); the nearest to {self.num_cells} is "
                f"{nearest_tiling(self.num_cells)}"
            )

    @cached_property
    def grid(self) -> HexagonalGrid:
        return HexagonalGrid(self.num_cells, self.site_distance, self.wrap_around)

    @property
    def batch_limit(self) -> int:
        return 1 if self.sparse else super().batch_limit

    def at_same_density(self, num_links: int) -> Self:
        cells = self._multiple(self.num_cells, num_links)
        return replace(self, num_cells=nearest_tiling(cells) if self.wrap_around else cells)

    def distance(self, tx: Tensor, rx: Tensor) -> Tensor:
        return self.grid.distance(torch.view_as_complex(tx), torch.view_as_complex(rx))

    def sample(self, count: int, random: RandomStream) -> Network:
        self.require_fit(count, self.sparse)
        area = random.uniform(count, self.num_users, high=self.d_max**2 - self.d_min**2)
        offset = torch.polar((self.d_min**2 + area).sqrt(), random.angle(*area.shape))
        users = self.grid.sites[self._home_cells()] + offset
        problem = self._draw_sparse(users[0], random) if self.sparse else self._draw(users, random)
        tx, rx = (torch.view_as_real(points).float() for points in (self.grid.sites, users))
        watts = 10 ** (self.p_max_dbm / 10 - 3)
        return Network.from_problem(problem, tx.expand(count, -1, -1), rx, p_max=watts)

    def _mean_snr(self, distance: Tensor, random: RandomStream) -> Tensor:
        loss_db = 128.1 + 37.6 * (distance.clamp(min=1) / 1000).log10()
        loss_db += random.normal(*distance.shape, deviation=self.shadowing_db)
        return ((self.p_max_dbm - self.noise_dbm - loss_db) * (math.log(10) / 10)).exp()

    def _draw(self, users: Tensor, random: RandomStream) -> Problem:
        distance = self.grid.distance(self.grid.sites[:, None], users[:, None])
        snr = self._mean_snr(distance, random)
        serving = snr.argmax(1) if self.association == "strongest" else self._home_cells()[None]
        known = None
        if self.csi_radius is not None:
            serves = torch.arange(self.num_cells)[:, None] == serving[:, None]
            known = serves | (distance <= self.csi_radius)
        return self._problem(self._fade(snr, random), serving, random, known)

    def _draw_sparse(self, users: Tensor, random: RandomStream) -> Problem:
        tx, rx, snr = self._channels_in_reach(users, random)
        serving = self._home_cells()
        if self.association == "strongest":
            best = snr.new_zeros(self.num_users).scatter_reduce(0, rx, snr, "amax")
            wins = snr == best[rx]
            serving = serving.scatter_reduce(0, rx[wins], tx[wins], "amin", include_self=False)
        first = self._fade(snr[:BLOCK_CHANNELS], random)
        values = first.new_empty(len(snr), *first.shape[1:])
        values[:BLOCK_CHANNELS] = first
        for start in range(BLOCK_CHANNELS, len(snr), BLOCK_CHANNELS):
            block = slice(start, start + BLOCK_CHANNELS)
            values[block] = self._fade(snr[block], random)
        return self._problem(values[None], serving, random, edges=(tx, rx))

    def _channels_in_reach(self, users: Tensor, random: RandomStream) -> tuple[Tensor, ...]:
        """Transmitters, receivers and mean SNRs, `[E]` each, in a `Problem`'s order."""
        assert self.csi_radius is not None
        sites, cells = self.grid.neighbours(self.csi_radius + self.d_max)
        step, blocks = max(1, BLOCK_CHANNELS // self.users_per_cell), []
        for site, cell in zip(sites.split(step), cells.split(step), strict=True):
            tx = site[:, None].expand(-1, self.users_per_cell)
            rx = cell[:, None] * self.users_per_cell + torch.arange(self.users_per_cell)
            distance = self.grid.distance(self.grid.sites[site, None], users[rx])
            keep = (distance <= self.csi_radius) | (site == cell)[:, None]
            blocks.append((tx[keep], rx[keep], self._mean_snr(distance[keep], random)))
        return tuple(torch.cat(parts) for parts in zip(*blocks, strict=True))
