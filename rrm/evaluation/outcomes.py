"""What a solver achieves on each sample of a batch."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch

from rrm.core import Allocation, InputError, Network, Objective, Solver, rates
from rrm.core.demands import DemandWarning, served
from rrm.evaluation.cache import BaselineCache, fingerprint
from rrm.solvers import ClassicalSolver

POWER_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Outcome:
    """One method on one batch.

    Attributes:
        utility: The objective's value, `[B]`.
        sum_rate: `[B]`, weighted.
        rates: `[B, R]`.
        served: Whether each user gets its minimum rate, `[B, R]`.
    """

    utility: np.ndarray
    sum_rate: np.ndarray
    rates: np.ndarray
    served: np.ndarray

    @classmethod
    def best_of(cls, outcomes: Sequence[Self]) -> Self:
        """For each sample the first of those that serve the most users at the highest utility."""
        stacked = {f.name: np.stack([getattr(x, f.name) for x in outcomes]) for f in fields(cls)}
        keys = (-stacked["utility"], -stacked["served"].sum(-1))
        winner = np.lexsort(keys, axis=0)[0]
        return cls(**{name: x[winner, np.arange(len(winner))] for name, x in stacked.items()})


@dataclass
class Trial:
    """One batch, on which solvers are given `seen` and scored on `truth`."""

    truth: Network
    seen: Network
    objective: Objective
    cache: BaselineCache | None

    def outcome(self, solver: Solver) -> Outcome:
        network = self.truth.with_sample_axis()
        user_rates, power = torch.from_numpy(self._rates_and_power(solver)).to(network.device)
        utility = self.objective.checked_value(user_rates, power, network)
        met = served(user_rates, network.min_rate)
        figures = utility.double(), (network.weights * user_rates).sum(-1), user_rates, met
        return Outcome(*(x.numpy(force=True) for x in figures))

    @cached_property
    def _key(self) -> str:
        return fingerprint(self.truth) + ("" if self.seen is self.truth else fingerprint(self.seen))

    def _rates_and_power(self, solver: Solver) -> np.ndarray:
        """`[2, B, R]`, from which any objective's value follows."""
        if self.cache is None or not isinstance(solver, ClassicalSolver):
            return self._solve(solver)
        settings: dict[str, Any] = solver.settings
        if isinstance(pursued := getattr(solver, "objective", None), Objective):
            settings = settings | {"objective": pursued.settings}
        shape = (2, self.truth.num_samples, self.truth.num_receivers)
        size = int(np.prod(shape))
        stored = self.cache.fetch(self._key, settings, size, lambda: self._solve(solver).ravel())
        return stored.reshape(shape)

    def _solve(self, solver: Solver) -> np.ndarray:
        truth, problem = self.truth, self.truth.problem
        # Scores say who is left short, for cached results too.
        with warnings.catch_warnings(action="ignore", category=DemandWarning):
            allocation = solver(self.seen)
        decision = allocation.normalised(self.seen)
        if self.seen is not truth:
            allocation = Allocation.from_normalised(truth, decision)
        user_rates = rates(truth, allocation).reshape(problem.user_weights.shape)
        if not user_rates.isfinite().all():
            raise InputError(f"{solver.name} gave a sum rate that is not finite")
        spent = problem.budget.load(decision.expand(problem.num_samples, *decision.shape[1:]))
        if (spent > 1 + POWER_TOLERANCE).any():
            raise InputError(f"{solver.name} exceeded the power limit")
        power = allocation.user_power(truth).to(user_rates).expand_as(user_rates)
        return torch.stack([user_rates, power]).numpy(force=True)
