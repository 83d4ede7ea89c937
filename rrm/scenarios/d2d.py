"""Device-to-device links scattered over a square."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import torch
from torch import Tensor

from rrm.core import InputError, Network
from rrm.core.errors import require_choice, require_number
from rrm.core.problem import Problem
from rrm.kernels.compile import Array
from rrm.kernels.neighbours import within
from rrm.scenarios.base import Scenario, check_reach, check_sizes, draw_weights
from rrm.scenarios.propagation import CHANNEL_MODELS
from rrm.scenarios.random import RandomStream

# Large networks are drawn in blocks of about this many channels, to bound temporary memory.
BLOCK_CHANNELS = 1 << 20


@dataclass
class D2D(Scenario):
    """Transmitters uniform in a square, each receiver at a uniform distance and angle from its own.

    Lengths are in metres. Channels come out over the noise, for a power limit of 1, so powers are
    shares of the transmit power. For `cran` with no offset that is 1 W, and they are watts too.

    Attributes:
        side: Side of the square.
        d_min: Shortest direct link.
        d_max: Longest direct link.
        csi_radius: A model knows the direct links and the channels up to this long; None for all.
        channel_model: `cran`, `itu1411` or `slow_decay`.
        snr_offset_db: Added to the channel model's transmit power.
        sparse: List only the channels within `csi_radius`, one network a batch. The rest count as
            zero, in scoring too.
    """

    num_links: int = 50
    side: float = 1000.0
    d_min: float = 10.0
    d_max: float = 50.0
    csi_radius: float | None = 500.0
    channel_model: str = "cran"
    snr_offset_db: float = 0.0
    num_antennas: int = 1
    weights: str = "unit"
    sparse: bool = False

    def __post_init__(self) -> None:
        check_sizes(self.num_links, self.num_antennas, self.weights)
        require_choice("scenario.channel_model", self.channel_model, CHANNEL_MODELS)
        require_number("scenario.side", self.side, 1)
        require_number("scenario.d_min", self.d_min, 0)
        require_number("scenario.d_max", self.d_max, 0)
        require_number("scenario.snr_offset_db", self.snr_offset_db, -100, 40)
        if self.d_min > self.d_max:
            raise InputError(
                f"scenario.d_min ({self.d_min:g}) is above scenario.d_max ({self.d_max:g})"
            )
        if self.d_min + self.d_max > 1.3 * self.side:
            raise InputError(
                f"links of {self.d_min:g} to {self.d_max:g} m (scenario.d_min, scenario.d_max) "
                f"do not fit in a square of scenario.side = {self.side:g} m"
            )
        check_reach(self.csi_radius, self.sparse)

    def at_same_density(self, num_links: int) -> Self:
        """This scenario with another number of links, in a square that grows with it."""
        side = self.side * math.sqrt(num_links / self.num_links)
        return replace(self, num_links=num_links, side=side)

    def in_same_area(self, num_links: int) -> Self:
        return replace(self, num_links=num_links)

    @property
    def size(self) -> dict[str, float | None]:
        return {"num_links": self.num_links, "side_m": round(float(self.side), 1)}

    @property
    def batch_limit(self) -> int:
        return 1 if self.sparse else super().batch_limit

    def sample(self, count: int, random: RandomStream) -> Network:
        self.require_fit(count, self.sparse)
        tx = random.uniform(count, self.num_links, 2, high=self.side)
        tx = self._in_strips(tx) if self.sparse else tx
        rx = self._place_receivers(tx, random)
        weights = draw_weights(self.weights, count, self.num_links, random)
        draw = self._draw_sparse if self.sparse else self._draw_dense
        return Network.from_problem(draw(tx, rx, weights, random), tx, rx)

    def _place_receivers(self, tx: Tensor, random: RandomStream) -> Tensor:
        origin = tx.view(-1, 2).numpy()
        rx = np.empty_like(origin)
        pending = np.arange(len(origin))
        while len(pending):
            distance = random.numpy.uniform(self.d_min, self.d_max, len(pending))
            angle = random.numpy.uniform(0, 2 * math.pi, len(pending)).astype(np.float32)
            x = origin[pending, 0] + distance * np.cos(angle)
            y = origin[pending, 1] + distance * np.sin(angle)
            rx[pending, 0], rx[pending, 1] = x, y
            pending = pending[(np.minimum(x, y) < 0) | (np.maximum(x, y) > self.side)]
        return torch.from_numpy(rx).view_as(tx)

    def _draw_channels(self, squared_distance: Tensor, own: Tensor, random: RandomStream) -> Tensor:
        model = CHANNEL_MODELS[self.channel_model]
        return model.draw(squared_distance, own, self.num_antennas, self.snr_offset_db, random)

    def _draw_dense(self, tx: Tensor, rx: Tensor, weights: Tensor, random: RandomStream) -> Problem:
        links = torch.arange(self.num_links)
        tx_x, tx_y = tx.permute(2, 0, 1).contiguous()[..., None]
        rx_x, rx_y = rx.permute(2, 0, 1).contiguous()[:, :, None]
        reach = math.inf if self.csi_radius is None else self.csi_radius**2

        def draw_rows(rows: slice) -> tuple[Tensor, Tensor]:
            dy = tx_y[:, rows] - rx_y
            squared_distance = (tx_x[:, rows] - rx_x).square_().addcmul_(dy, dy)
            own = links[rows, None] == links
            known = torch.from_numpy((squared_distance.numpy() <= reach) | own.numpy())
            return self._draw_channels(squared_distance, own, random), known

        step = max(1, BLOCK_CHANNELS // weights.numel())
        values, known = draw_rows(slice(0, step))
        if step < self.num_links:
            first = values, known
            values, known = (x.new_empty(len(x), self.num_links, *x.shape[2:]) for x in first)
            values[:, :step], known[:, :step] = first
            for start in range(step, self.num_links, step):
                rows = slice(start, start + step)
                values[:, rows], known[:, rows] = draw_rows(rows)
        return Problem(values, weights, None if self.csi_radius is None else known)

    def _strip(self, tx: Tensor) -> Array:
        return tx[0, :, 1].numpy() // max(self.csi_radius or 0, 1)

    def _in_strips(self, tx: Tensor) -> Tensor:
        """Number the links along strips of the square, so that neighbours are close in memory."""
        return tx[:, np.lexsort((tx[0, :, 0].numpy(), self._strip(tx)))]

    def _draw_sparse(
        self, tx: Tensor, rx: Tensor, weights: Tensor, random: RandomStream
    ) -> Problem:
        radius = float(self.csi_radius or 0)
        start, target = within(tx[0].numpy(), rx[0].numpy(), self._strip(tx), radius)
        source = np.repeat(np.arange(self.num_links), np.diff(start))
        tx_point, rx_point = (torch.view_as_complex(points[0]).numpy() for points in (tx, rx))
        shape, antennas = (1, len(target)), self.num_antennas
        # NumPy asks for huge pages, which makes filling a large array several times faster.
        values = np.empty(shape, "f4") if antennas == 1 else np.empty((*shape, antennas), "c8")
        share_in_reach = min(1.0, math.pi * (radius / self.side) ** 2)
        step = max(1, int(BLOCK_CHANNELS / 8 / (1 + share_in_reach * self.num_links)))
        for first, last in pairwise([*start[:-1:step], len(target)]):
            j, k = source[first:last], target[first:last]
            offset = tx_point.take(j) - rx_point.take(k)
            squared_distance = torch.from_numpy(offset.real**2 + offset.imag**2)
            channels = self._draw_channels(squared_distance, torch.from_numpy(j == k), random)
            values[0, first:last] = channels.numpy()
        edges = torch.from_numpy(source), torch.from_numpy(target)
        return Problem(torch.from_numpy(values), weights, edges=edges)
