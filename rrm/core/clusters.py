"""Each cluster of transmitters as one array of stacked antennas."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from rrm.core.problem import entries_of_rows, masked


@dataclass(frozen=True, eq=False)
class Clusters:
    """The distinct clusters of each sample, filled up to A clusters of P transmitters.

    Attributes:
        members: The transmitters of each, `[B, A, P]`. Padding repeats the first.
        present: Which of those are not padding.
        serving: The cluster of each receiver, `[B, R]`.
    """

    members: Tensor
    present: Tensor
    serving: Tensor

    @classmethod
    def of(cls, mask: Tensor) -> Self:
        """From the transmitters that serve each receiver, `[B, T, R]`."""
        samples, _, receivers = mask.shape
        user, transmitter = mask.mT.flatten(0, 1).nonzero().T.contiguous()
        place = torch.arange(len(user), device=mask.device) - torch.searchsorted(user, user)
        lists = user.new_full((samples * receivers, int(place.max()) + 2), -1)
        lists[user, 0], lists[user, place + 1] = user // receivers, transmitter
        distinct, serving = lists.unique(dim=0, return_inverse=True)
        sample = distinct[:, 0].contiguous()
        number = torch.arange(len(sample), device=mask.device) - torch.searchsorted(sample, sample)
        members = user.new_full((samples, int(number.max()) + 1, lists.shape[1] - 1), -1)
        members[sample, number] = distinct[:, 1:]
        filled = torch.where(members < 0, members[..., :1].clamp(min=0), members)
        return cls(filled, members >= 0, number[serving].view(samples, receivers))

    def stack(self, per_channel: Tensor) -> Tensor:
        """From `[B, F, T, R, ...]` to `[B, F, A, R, P, ...]`."""
        samples = torch.arange(len(per_channel), device=per_channel.device)[:, None, None]
        rows = masked(per_channel[samples, :, self.members], self.present)
        return rows.movedim((3, 4), (1, 3))

    def stack_listed(
        self, tensors: list[Tensor], tx: Tensor, rx: Tensor, transmitters: int
    ) -> tuple[tuple[Tensor, Tensor], list[Tensor]]:
        """The clusters' edges, and each of the tensors `[B, F, E, ...]` as `[B, F, E', P, ...]`.

        A cluster reaches every receiver that one of its transmitters reaches.
        """
        sample, cluster, place = self.present.nonzero().T
        row_start = torch.searchsorted(tx, torch.arange(transmitters + 1, device=tx.device))
        owner, edge = entries_of_rows(row_start, self.members[sample, cluster, place])
        receivers = self.serving.shape[1]
        keys, target = (cluster[owner] * receivers + rx[edge]).unique(return_inverse=True)
        stacked = []
        for x in tensors:
            table = x.new_zeros(*x.shape[:2], len(keys), self.members.shape[2], *x.shape[3:])
            table[sample[owner], :, target, place[owner]] = x[sample[owner], :, edge]
            stacked.append(table)
        return (keys // receivers, keys % receivers), stacked

    def spread(self, beams: Tensor, transmitters: int) -> Tensor:
        """From `[B, F, R, P, Nt, S]` to `[B, F, R, T, Nt, S]`, with zeros outside the clusters."""
        index, present = self._of_receivers(beams)
        table = beams.new_zeros(*beams.shape[:3], transmitters, *beams.shape[4:])
        return table.scatter_add_(3, index, beams * present)

    def collect(self, precoder: Tensor) -> Tensor:
        """The inverse of `spread`."""
        index, present = self._of_receivers(precoder)
        return precoder.expand(len(index), *precoder.shape[1:]).gather(3, index) * present

    def _of_receivers(self, like: Tensor) -> tuple[Tensor, Tensor]:
        members, present = (
            x.take_along_dim(self.serving[..., None], 1)[:, None, ..., None, None]
            for x in (self.members, self.present)
        )
        return members.expand(-1, like.shape[1], -1, -1, *like.shape[4:]), present
