"""With more antennas than channels, a transmitter works in the span of its channels."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor
from torch.nn.functional import pad

from rrm.core.problem import Problem
from rrm.core.rates import by_transmitter

# A transmitter with fewer antennas gains too little to pay for the factorisation.
FROM_ANTENNAS = 9


@dataclass(frozen=True, eq=False)
class Span:
    """A problem with the same rates and no more antennas than it can use.

    Attributes:
        basis: Orthonormal columns for each transmitter, `[B, T, Nt, n]`; None if n = Nt.
    """

    problem: Problem
    basis: Tensor | None = None

    @classmethod
    def of(cls, problem: Problem, always: bool = False) -> "Span":
        """`always` uses the span with few antennas too, where it saves no time."""
        # Errors reach receivers from outside the span, and limits may tell the antennas apart.
        alike = problem.limits is None or problem.limits.index.shape[2] == 1
        few = problem.num_antennas < (2 if always else FROM_ANTENNAS)
        if few or problem.errors is not None or not alike:
            return cls(problem)
        if not 2 - always <= problem.antennas_reached < problem.num_antennas:
            return cls(problem)
        table = channel_table(problem, problem.values.to(torch.complex128))
        columns = table.flatten(2, -2).mT
        count = columns.shape[3]  # a problem with beams has at least two antennas
        basis, coordinates = torch.linalg.qr(pad(columns, (0, max(2 - count, 0))))
        values = coordinates[..., :count].mT.reshape(*table.shape[:-1], -1)
        if problem.edges is not None:
            values = values[:, problem.edges[0], _places(problem)]
        return cls(replace(problem, values=values.contiguous()), basis)

    def inside(self, beams: Tensor) -> Tensor:
        """The part of the beams that reaches anyone."""
        if self.basis is None:
            return beams
        return self._by_transmitter(beams, self.basis.conj())

    def outside(self, beams: Tensor) -> Tensor:
        """The beams at the real antennas."""
        return beams if self.basis is None else self._by_transmitter(beams, self.basis.mT)

    def _by_transmitter(self, beams: Tensor, matrices: Tensor) -> Tensor:
        return from_slots(self.problem, by_transmitter(self.problem, beams)[0] @ matrices)


def channel_table(problem: Problem, per_channel: Tensor) -> Tensor:
    """A tensor that is laid out like the channels, as `[B, T, longest row, ...]` with zeros."""
    if problem.edges is None:
        return per_channel
    shape = (len(per_channel), problem.num_transmitters, problem.longest_row)
    table = per_channel.new_zeros(*shape, *per_channel.shape[2:])
    table[:, problem.edges[0], _places(problem)] = per_channel
    return table


def from_slots(problem: Problem, per_slot: Tensor) -> Tensor:
    """From `[B, T, U, Nt]`, in the order of `problem.slots`, to `[B, L, Nt]`."""
    order = problem.slots.flatten(1).argsort(1)[:, : problem.num_links, None]
    return per_slot.flatten(1, 2).take_along_dim(order, 1)


def _places(problem: Problem) -> Tensor:
    assert problem.edges is not None
    tx = problem.edges[0]
    return torch.arange(len(tx), device=tx.device) - problem.row_start[tx]
