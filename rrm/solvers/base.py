"""What the classical solvers share."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import torch
from torch import Tensor

from rrm.core import Allocation, Network
from rrm.core.errors import require_count
from rrm.core.problem import Problem, power_of


@dataclass(frozen=True)
class ClassicalSolver(ABC):
    """An algorithm that sees every channel. Its fields are its settings."""

    name: ClassVar[str]
    version: ClassVar[int] = 1
    """Raise this when the results change, so that cached ones are not reused."""

    def __post_init__(self) -> None:
        for field, value in asdict(self).items():
            if field in ("seed", "iterations", "restarts"):
                require_count(f"{self.name}'s {field}", value, 0)

    @abstractmethod
    def solve(self, problem: Problem) -> Tensor:
        """Powers `[B, K]` or beamformers `[B, K, Nt]` for a unit power limit."""

    def __call__(self, network: Network) -> Allocation:
        with torch.no_grad():
            return Allocation.from_normalised(network, self.solve(network.problem))

    @property
    def settings(self) -> dict[str, Any]:
        return {"name": self.name, "version": self.version, **asdict(self)}


def matched_filter(problem: Problem, power: Tensor) -> Tensor:
    """The decision that sends `power` `[B, K]` along each direct channel."""
    if problem.num_antennas == 1:
        return power.double()
    return direction_of(problem.direct) * power.double().sqrt()[..., None]


def direction_of(vectors: Tensor) -> Tensor:
    """Unit vectors; a zero vector becomes an equal share for every antenna."""
    vectors = vectors.to(torch.complex128)
    vectors = torch.where(power_of(vectors)[..., None] > 0, vectors, 1)
    return vectors / power_of(vectors).sqrt()[..., None]


def keep_better(
    best: Tensor, record: Tensor, trial: Tensor, score: Tensor
) -> tuple[Tensor, Tensor]:
    """Sample by sample, the decision with the higher score, and that score."""
    better = (score > record).view(-1, *[1] * (best.ndim - 1))
    return torch.where(better, trial, best), torch.maximum(score, record)
