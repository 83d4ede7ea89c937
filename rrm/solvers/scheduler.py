"""Proportional-fair scheduling over time, around any solver."""

import inspect
import warnings
from typing import Any

import torch
from torch import Tensor

from rrm.core import Allocation, InputError, Network, Solver, SumRate, rates, utility
from rrm.core.allocation import precoder_shape
from rrm.core.demands import DemandWarning, has_channel, served, warn_if_short
from rrm.core.errors import require_number

LEAST_SHARE = 1e-6  # of the highest average rate; it keeps the weight of an unserved user finite


class Scheduler:
    """Call it with each slot's network to get that slot's plan.

    Over the slots it maximises Σ w log(mean rate), where w are the networks' own weights. To that
    end, slot t maximises the sum rate with the weights w / T (Kushner and Whiting, 2004). Here T is
    the running average of each user's rates r in the slots s so far, with the memory β:

        T = Σ_s β^(t-s) r_s / Σ_s β^(t-s)

    A solver that takes a `start` continues from the last slot's plan. That alone would stay with
    the users who are on, so the slot is also solved afresh, and the better plan is used.

    Where a network carries an estimate, the solver is given `network.told`, and the rates are those
    on the true channels. Each sample of a batch has averages of its own.

    Args:
        solver: One that follows the network's weights, best for the sum rate.
        memory: β, between 0 and 1. The average spans about 1 / (1 - β) slots.
        warm_start: Whether to continue from the last plan too. That doubles the time, and gains
            nothing where the fading of each slot is new.

    Attributes:
        average_rates: T in bit/s/Hz, `[..., R]`, or None before the first slot.

    Examples:
        >>> import rrm
        >>> scheduler = Scheduler(rrm.load_solver("pricenet"))
        >>> net = Network(gains=[[15.0, 1e3], [1e3, 3.0]])  # only one link can be on at a time
        >>> plans = [scheduler(net) for _ in range(100)]
        >>> scheduler.average_rates.round().tolist()
        [2.0, 1.0]
    """

    def __init__(self, solver: Solver, memory: float = 0.98, warm_start: bool = True) -> None:
        if isinstance(solver, type) or not callable(solver):
            raise InputError(f"solver must be one that rrm.load_solver returns, not {solver!r}")
        require_number("memory", memory)
        if not 0 < memory < 1:
            raise InputError(f"memory must be above 0 and below 1, not {memory!r}")
        self.solver, self.memory, self.warm_start = solver, memory, warm_start
        self.reset()

    def reset(self) -> None:
        """Forget all slots so far."""
        self.average_rates: Tensor | None = None
        self._span = 0.0  # Σ β^(t-s)
        self._last: tuple[Network, Allocation] | None = None

    @torch.no_grad()
    def __call__(self, network: Network) -> Allocation:
        weighted = self._weighted(network.told)
        if (start := self._start_for(weighted)) is None:
            plan = self.solver(weighted)
        else:
            plan = _afresh_or_continued(self.solver, weighted, start)
        latest, self._span = rates(network, plan), self.memory * self._span + 1
        past = latest if self.average_rates is None else self.average_rates
        self.average_rates, self._last = past + (latest - past) / self._span, (weighted, plan)
        return plan

    def _weighted(self, network: Network) -> Network:
        """With the fair weights, scaled so that the highest is 1, times the network's own."""
        if (average := self.average_rates) is None:
            return network
        if average.shape != network.weights.shape:
            raise InputError(
                f"the scheduler has the average rates of {_users(average)}, but this network has "
                f"{_users(network.weights)}; call reset() to start again"
            )
        counted = has_channel(network.problem).view(average.shape) & (network.weights > 0)
        least = (LEAST_SHARE * average.amax(-1, keepdim=True)).clamp(min=1e-30)
        fair = counted / average.maximum(least)
        fair = fair / fair.amax(-1, keepdim=True).clamp(min=1e-30)
        return network.with_weights(network.weights * fair.to(network.weights))

    def _start_for(self, network: Network) -> Allocation | None:
        """The last plan, if the solver takes a start and that plan fits this network."""
        if self._last is None or not self.warm_start:
            return None
        if "start" not in inspect.signature(self.solver).parameters:
            return None
        before, plan = self._last
        if before.bands != network.bands or precoder_shape(before) != precoder_shape(network):
            return None
        if before.clusters is None or network.clusters is None:
            return plan
        return None if (before.clusters & ~network.clusters).any() else plan


def _afresh_or_continued(solver: Any, network: Network, start: Allocation) -> Allocation:
    """For each sample, the plan that serves more users, or else has the higher utility."""
    objective = getattr(solver, "objective", SumRate())
    with warnings.catch_warnings(action="ignore", category=DemandWarning):
        fresh, continued = plans = solver(network), solver(network, start=start)
    gain = utility(network, continued, objective) - utility(network, fresh, objective)
    if network.min_rate is not None:
        few, many = (served(rates(network, plan), network.min_rate).sum(-1) for plan in plans)
        gain = torch.where(many == few, gain, many - few)
    best, wins = Allocation.__new__(Allocation), gain > 0
    for name in ("power", "precoder"):
        old, new = getattr(continued, name), getattr(fresh, name)
        setattr(best, name, torch.where(wins[(..., *[None] * (old.ndim - wins.ndim))], old, new))
    if isinstance(fresh.start, list):
        best.start = ["last plan" if won else x for x, won in zip(fresh.start, wins, strict=True)]
    elif fresh.start is not None:
        best.start = "last plan" if wins else fresh.start
    warn_if_short(network, best, objective)
    return best


def _users(per_user: Tensor) -> str:
    users = f"{per_user.shape[-1]} users"
    return users if per_user.ndim == 1 else f"{users} in each of {len(per_user)} samples"
