"""Access points that serve each user together."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import torch
from torch import Tensor

from rrm.core import Network
from rrm.core.errors import require_count, require_number
from rrm.scenarios.base import BATCH_ENTRIES, Draw, Scenario, check_reach, check_sizes, draw_weights
from rrm.scenarios.random import RandomStream
from rrm.scenarios.statistics import Statistics

HEIGHT_M = 10.0  # of the access points above the users
DECORRELATION_M = 9.0  # users this far apart have a correlation of 1/2 in their shadowing


@dataclass
class CellFree(Scenario):
    """Access points and users, uniform in a square whose opposite edges meet.

    The model is that of Demir, Björnson and Sanguinetti (arXiv:2108.02541). The path loss is
    30.5 + 36.7 log10(d / m) dB, nearby users have similar shadowing, and the Rayleigh fading is
    correlated between antennas by `local_scattering`. Lengths are in metres and powers in watts.

    Attributes:
        num_antennas: At each access point, half a wavelength apart on a line.
        p_max_dbm: Each access point's power limit.
        angular_spread_deg: The deviation of the paths' angles, in azimuth and in elevation.
        pilots: How many orthogonal pilots the users share, which is also their length.
        pilot_dbm: The power with which a user sends its pilot.
        cluster_size: A user is served by this many of its strongest points. With None, each point
            serves its strongest user on each pilot, and each user has its strongest point too.
        csi_radius: A model knows the serving channels and those up to this long; None for all.
        sparse: List only those channels, one network a batch. The rest count as zero.
    """

    num_points: int = 16
    num_users: int = 8
    num_antennas: int = 4
    side: float = 400.0
    p_max_dbm: float = 23.0
    noise_dbm: float = -94.0
    shadowing_db: float = 4.0
    angular_spread_deg: float = 15.0
    pilots: int = 4
    pilot_dbm: float = 20.0
    cluster_size: int | None = None
    csi_radius: float | None = None
    sparse: bool = False
    weights: str = "unit"

    def __post_init__(self) -> None:
        for name in ("num_points", "num_users", "pilots"):
            require_count(f"scenario.{name}", getattr(self, name))
        self.num_links = self.num_users
        check_sizes(self.num_links, self.num_antennas, self.weights)
        require_number("scenario.side", self.side, 1)
        require_number("scenario.p_max_dbm", self.p_max_dbm, -60, 90)
        require_number("scenario.pilot_dbm", self.pilot_dbm, -60, 90)
        require_number("scenario.noise_dbm", self.noise_dbm, -180, 0)
        require_number("scenario.shadowing_db", self.shadowing_db, 0, 20)
        require_number("scenario.angular_spread_deg", self.angular_spread_deg, 0, 180)
        if self.cluster_size is not None:
            require_count("scenario.cluster_size", self.cluster_size)
        check_reach(self.csi_radius, self.sparse, ", such as 300")

    @property
    def dense_entries(self) -> int:
        """Those of the covariances, or of the channels that solvers stack for each cluster."""
        usual_cluster = self.cluster_size or 2 * self.pilots * self.num_points // self.num_users + 1
        stacked = self.num_users * min(usual_cluster, self.num_points)
        rows = max(stacked, self.num_points * self.num_antennas)
        return rows * self.num_users * self.num_antennas

    @property
    def batch_limit(self) -> int:
        return 1 if self.sparse else max(1, BATCH_ENTRIES // self.dense_entries)

    @property
    def size(self) -> dict[str, float | None]:
        return super().size | {"side_m": round(float(self.side), 1), "num_points": self.num_points}

    def at_same_density(self, num_links: int) -> Self:
        """More users and more points, in a larger square."""
        factor = num_links / self.num_users
        points, side = max(1, round(factor * self.num_points)), self.side * math.sqrt(factor)
        return replace(self, num_users=num_links, num_points=points, side=side)

    def in_same_area(self, num_links: int) -> Self:
        """More users for the same points."""
        return replace(self, num_users=num_links)

    def distance(self, tx: Tensor, rx: Tensor) -> Tensor:
        return self._offset(tx, rx).norm(dim=-1)

    def sample(self, count: int, random: RandomStream) -> Network:
        return self.draw(count, random)[0]

    def draw(self, count: int, random: RandomStream) -> Draw:
        self.require_fit(count, self.sparse)
        points = random.uniform(count, self.num_points, 2, high=self.side)
        users = random.uniform(count, self.num_users, 2, high=self.side)
        offset = torch.view_as_complex(self._offset(points[:, :, None], users[:, None]))
        length = (offset.abs() ** 2 + HEIGHT_M**2).sqrt()
        gain = 10 ** ((self._shadowing_db(users, random) - 30.5 - 36.7 * length.log10()) / 10)
        pilot = assign_pilots(gain, self.pilots)
        clusters = self._clusters(gain, pilot)
        known = None if self.csi_radius is None else clusters | (offset.abs() <= self.csi_radius)
        if self.sparse:
            assert known is not None
            gain, offset, length = (x[:, known[0]] for x in (gain, offset, length))
        spread = math.radians(self.angular_spread_deg)
        angles = offset.angle(), (HEIGHT_M / length).asin()
        covariance = gain[..., None, None] * local_scattering(*angles, spread, self.num_antennas)
        pilot_noise = 10 ** ((self.noise_dbm - self.pilot_dbm) / 10) / self.pilots
        statistics = Statistics(gain, covariance, pilot, pilot_noise, self.distance)
        white = random.complex_normal(count, 1, *gain.shape[1:], 1, self.num_antennas)
        given: dict[str, Any] = {
            "channels": statistics.shaped(white)[:, 0, ..., 0, :],
            "clusters": clusters,
            "weights": draw_weights(self.weights, count, self.num_users, random),
            "noise": 10 ** (self.noise_dbm / 10 - 3),
            "p_max": 10 ** (self.p_max_dbm / 10 - 3),
            "tx_position": points,
            "rx_position": users,
        }
        if known is not None and self.sparse:
            return Network.from_edges(*known[0].nonzero().T, **given), statistics
        return Network(known=known, **given), statistics

    def _offset(self, start: Tensor, end: Tensor) -> Tensor:
        """The shortest way, which may cross an edge."""
        return (end - start + self.side / 2) % self.side - self.side / 2

    def _shadowing_db(self, users: Tensor, random: RandomStream) -> Tensor:
        correlation = 2 ** (-self.distance(users[:, :, None], users[:, None]) / DECORRELATION_M)
        # In a very small square, wrapped distances can make this slightly indefinite.
        values, vectors = torch.linalg.eigh(correlation.double())
        root = (vectors * values.clamp(min=0).sqrt()[:, None]) @ vectors.mT
        shape = (len(users), self.num_points, self.num_users)
        return random.normal(*shape, deviation=self.shadowing_db) @ root.float()

    def _clusters(self, gain: Tensor, pilot: Tensor) -> Tensor:
        strongest = gain.topk(min(self.cluster_size or 1, self.num_points), dim=1).indices
        clusters = torch.zeros_like(gain, dtype=torch.bool).scatter_(1, strongest, True)
        if self.cluster_size is not None:
            return clusters
        index = pilot[:, None].expand_as(gain)
        best = gain.new_zeros(*gain.shape[:2], self.pilots).scatter_reduce(2, index, gain, "amax")
        return clusters | (gain == best.gather(2, index))


def assign_pilots(gain: Tensor, pilots: int) -> Tensor:
    """Each user in turn takes the pilot that is quietest at its strongest point.

    This is the book's Algorithm 4.1. From mean gains `[B, T, R]` to pilots `[B, R]`.
    """
    samples, master = torch.arange(len(gain)), gain.argmax(1)
    heard, chosen = gain.new_zeros(*gain.shape[:2], pilots), []
    for user in range(gain.shape[2]):
        chosen.append(heard[samples, master[:, user]].argmin(1))
        heard[samples, :, chosen[-1]] += gain[..., user]
    return torch.stack(chosen, 1)


def local_scattering(azimuth: Tensor, elevation: Tensor, spread: float, antennas: int) -> Tensor:
    """The correlation `[..., Nt, Nt]` of a half-wavelength linear array, for angles in radians.

    Antennas d places apart have the correlation E exp(iπd sin φ cos θ), where φ and θ are Gaussian
    around the given angles with the deviation σ = `spread`. Since 2 sin φ cos θ is
    sin(φ + θ) + sin(φ − θ), and those two angles are independent, this is a product of two means.
    By the Jacobi–Anger expansion, that for the angle α is Σ_n J_n(πd / 2) exp(inα − n²σ²).
    """
    from scipy.special import jv  # slow to import, and needed only here

    highest, place = 2 * antennas + 8, torch.arange(antennas)
    order = torch.arange(-highest, highest + 1, dtype=torch.float64)[:, None]
    bessel = torch.from_numpy(jv(order.numpy(), math.pi / 2 * place.numpy()))
    terms = bessel * (-((order * spread) ** 2)).exp() + 0j
    azimuth, elevation = azimuth.double(), elevation.double()
    phases = torch.stack([azimuth + elevation, azimuth - elevation])[..., None] * order[:, 0]
    column = (torch.complex(phases.cos(), phases.sin()) @ terms).prod(0)
    apart = place[:, None] - place
    return torch.cat([column[..., 1:].flip(-1).conj(), column], -1)[..., apart + antennas - 1]
