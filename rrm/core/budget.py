"""The power that links share, and the limits on it."""

from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor

from rrm.core.arrays import power_of, squared_magnitude


@dataclass(frozen=True, eq=False)
class Limits:
    """M limits, each on the power of a set of antennas: a station's, one band's, or one antenna's.

    Attributes:
        index: The limits on each antenna of each of A arrays, one of each of K kinds:
            `[B, A, n, K]`. The antenna axis has length 1 if an array's antennas all have the same.
        capacity: The power that each limit allows, `[B, M]`.
        group: Of each array, `[A]`. Arrays of different groups share no limit.
    """

    index: Tensor
    capacity: Tensor
    group: Tensor

    def __getitem__(self, samples: Tensor | slice) -> Self:
        return replace(self, index=self.index[samples], capacity=self.capacity[samples])

    def load(self, power: Tensor) -> Tensor:
        """The share of each limit, `[B, M]`, that the antennas' powers `[B, A, n]` spend."""
        power = power.sum(2, keepdim=True) if self.index.shape[2] == 1 else power
        terms = power[..., None].expand(self.index.shape).flatten(1)
        spent = power.new_zeros(self.capacity.shape).scatter_add(1, self.index.flatten(1), terms)
        return spent / self.capacity.to(spent.dtype)

    def at_antennas(self, per_limit: Tensor) -> Tensor:
        """From `[B, M]` to the shape of `index`."""
        return per_limit.gather(1, self.index.flatten(1)).view(self.index.shape)


@dataclass(frozen=True, eq=False)
class PowerBudget:
    """Which links share an array, and what the arrays may spend.

    Attributes:
        transmitter: The array of each link, `[B, L]`; None where link k has array k to itself.
        limits: None where each array has a unit of power of its own.
    """

    transmitter: Tensor | None
    num_transmitters: int
    limits: Limits | None = None

    def __getitem__(self, samples: Tensor | slice) -> Self:
        transmitter = None if self.transmitter is None else self.transmitter[samples]
        return replace(self, transmitter=transmitter, limits=self.limits and self.limits[samples])

    def total(self, per_link: Tensor) -> Tensor:
        """Sums over each array's links, from `[B, L, ...]` to `[B, T, ...]`."""
        if self.transmitter is None:
            return per_link
        sums = per_link.new_zeros(len(per_link), self.num_transmitters, *per_link.shape[2:])
        return sums.scatter_add(1, self._index(per_link), per_link)

    def highest(self, per_link: Tensor) -> Tensor:
        """The largest among each array's links, or 0 if it has none; from `[B, L]` to `[B, T]`."""
        if self.transmitter is None:
            return per_link
        table = per_link.new_zeros(len(per_link), self.num_transmitters)
        return table.scatter_reduce(1, self.transmitter, per_link, "amax", include_self=False)

    def at_links(self, per_transmitter: Tensor) -> Tensor:
        """Each link's array's entry, from `[B, T, ...]` to `[B, L, ...]`."""
        if self.transmitter is None:
            return per_transmitter
        return per_transmitter.gather(1, self._index(per_transmitter))

    def load(self, decision: Tensor) -> Tensor:
        """The share of each limit, `[B, M]`, that powers `[B, L]` or beams `[B, L, n]` spend.

        A power counts as spread evenly over its array's antennas.
        """
        if self.limits is None:
            return self.total(power_of(decision))
        if decision.is_complex():
            return self.limits.load(self.total(squared_magnitude(decision)))
        antennas = self.limits.index.shape[2]
        return self.limits.load(
            (self.total(decision) / antennas)[..., None].expand(-1, -1, antennas)
        )

    def split(self, shares: Tensor) -> Tensor:
        """Powers `[B, L]` that spend all that each array may, in proportion to `shares`.

        Arrays that share a limit get equal parts of it.
        """
        totals = self.at_links(self.total(shares))
        power = shares / torch.where(totals > 0, totals, 1)
        return power if self.limits is None else self.fill(power)

    def enforce(self, decision: Tensor) -> Tensor:
        """Powers `[B, L]` or beams `[B, L, n]`, scaled down where an array breaks a limit.

        An array's antennas are all scaled alike, so that its beams keep their nulls.
        """
        return _divided(decision, self._highest_load(decision).clamp(min=1))

    def fill(self, decision: Tensor) -> Tensor:
        """The same, but scaled up too, by the room in the tightest of each array's limits."""
        load = self._highest_load(decision)
        return _divided(decision, torch.where(load > 0, load, 1))

    def along(self, directions: Tensor) -> "PowerBudget | LinearBudget":
        """The limits on the links' powers when their unit beams `[B, L, n]` are fixed."""
        if self.limits is None:
            return self
        index, capacity = self.at_links(self.limits.index), self.limits.capacity
        power = squared_magnitude(directions)
        power = power.sum(2, keepdim=True) if index.shape[2] == 1 else power
        usage = power.new_zeros(*power.shape[:2], capacity.shape[1])
        usage = usage.scatter_add(
            2, index.flatten(2), power[..., None].expand(index.shape).flatten(2)
        )
        return LinearBudget(usage.mT / capacity[..., None])

    def _highest_load(self, decision: Tensor) -> Tensor:
        """Among the limits on each link's array, `[B, L]`."""
        load = self.load(decision)
        return self.at_links(
            load if self.limits is None else self.limits.at_antennas(load).amax((2, 3))
        )

    def _index(self, like: Tensor) -> Tensor:
        assert self.transmitter is not None
        if not (rest := like.shape[2:]) and like.shape[0] == self.transmitter.shape[0]:
            return self.transmitter
        return self.transmitter[(..., *[None] * len(rest))].expand(len(like), -1, *rest)


@dataclass(frozen=True, eq=False)
class LinearBudget:
    """The limits `usage @ power ≤ 1` on L links' powers, with `usage` of shape `[B, M, L]`."""

    usage: Tensor

    def __getitem__(self, samples: Tensor | slice) -> Self:
        return type(self)(self.usage[samples])

    def total(self, per_link: Tensor) -> Tensor:
        """What each limit counts of it, from `[B, L, ...]` to `[B, M, ...]`."""
        return torch.einsum("bml,bl...->bm...", self.usage, per_link)

    def split(self, shares: Tensor) -> Tensor:
        """Powers in proportion to `shares` that reach the tightest limit."""
        return shares / self.total(shares).amax(1, keepdim=True).clamp(min=1e-300)


def _divided(decision: Tensor, factor: Tensor) -> Tensor:
    return decision * factor.rsqrt()[..., None] if decision.is_complex() else decision / factor
