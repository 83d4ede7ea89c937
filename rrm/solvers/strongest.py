"""The strongest links on, the rest off."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from torch import Tensor

from rrm.core import InputError, Network
from rrm.core.errors import require_number
from rrm.core.problem import Problem
from rrm.core.rates import normalised_sum_rate
from rrm.solvers.base import ClassicalSolver
from rrm.solvers.full_power import matched_at_full_power

FRACTIONS = (0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.15, *(n / 10 for n in range(2, 11)))


@dataclass(frozen=True)
class Strongest(ClassicalSolver):
    """Full power for the `fraction` of links with the best direct channels, and for their ties.

    With bands, a user has a link in each, and the links of all bands compete.
    """

    name = "strongest"
    extensions = ("bands", "clusters", "p_max_antenna")
    fraction: float = 0.2

    def __post_init__(self) -> None:
        require_number("strongest's fraction", self.fraction, 0, 1)

    def solve(self, problem: Problem) -> Tensor:
        gains = problem.direct_gains
        count = max(1, round(self.fraction * problem.num_links))
        threshold = gains.topk(count).values[:, -1:]
        return matched_at_full_power(problem, gains >= threshold)

    @classmethod
    def tuned(cls, validation: Iterable[Network]) -> Self:
        """The fraction with the highest mean sum rate on these batches."""
        totals: dict[float, float] = {}
        for network in validation:
            for fraction in FRACTIONS:
                decision = cls(fraction).solve(network.problem)
                decision = decision.to(network.problem.values.dtype)
                rate = float(normalised_sum_rate(network.problem, decision).sum())
                totals[fraction] = totals.get(fraction, 0.0) + rate
            del network  # a large one must be gone before the next is drawn
        if not totals:
            raise InputError(
                "strongest needs at least one validation sample to choose its fraction"
            )
        return cls(max(totals, key=totals.__getitem__))
