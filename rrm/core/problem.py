"""The normalised form of a network, on which every solver works."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from rrm.core.arrays import squared_magnitude


@dataclass(frozen=True, eq=False)
class Problem:
    """A batch of networks with unit noise and unit power limits. Nothing here is checked.

    Attributes:
        values: Real power gains for one antenna, `[B, K, K]`, or complex amplitudes for several,
            `[B, K, K, Nt]`. A sparse problem has one axis of E edges in place of `K, K`.
        weights: `[B, K]`.
        known: What a learned model may see, `[B, K, K]` or `[B, E]`; None for everything.
        edges: For a sparse problem, `(tx, rx)`, each `[E]`, sorted by `tx` and then `rx`.
    """

    values: Tensor
    weights: Tensor
    known: Tensor | None = None
    edges: tuple[Tensor, Tensor] | None = None

    @property
    def num_samples(self) -> int:
        return self.weights.shape[0]

    @property
    def num_links(self) -> int:
        return self.weights.shape[1]

    @property
    def num_antennas(self) -> int:
        return self.values.shape[-1] if self.values.is_complex() else 1

    @property
    def device(self) -> torch.device:
        return self.values.device

    @cached_property
    def direct(self) -> Tensor:
        """Each link's own entry of `values`: `[B, K]` or `[B, K, Nt]`."""
        return self.diagonal(self.values)

    @property
    def direct_gains(self) -> Tensor:
        """Each link's SNR at full power with a matched filter, `[B, K]`."""
        return power_of(self.direct)

    @cached_property
    def row_start(self) -> Tensor:
        """Where each transmitter's channels begin among one sample's channels, `[K + 1]`."""
        links = torch.arange(self.num_links + 1, device=self.device)
        if self.edges is None:
            return links * self.num_links
        return torch.searchsorted(self.edges[0], links)

    def diagonal(self, per_channel: Tensor) -> Tensor:
        """The direct links' entries of a tensor that is laid out like `values`."""
        if self.edges is None:
            return per_channel.diagonal(dim1=1, dim2=2).movedim(-1, 1).contiguous()
        tx, rx = self.edges
        own = (tx == rx).nonzero()[:, 0]
        result = per_channel.new_zeros(self.num_samples, self.num_links, *per_channel.shape[2:])
        return result.index_copy(1, tx[own], per_channel[:, own])

    def scatter(self, per_channel: Tensor) -> Tensor:
        """A tensor that is laid out like `values`, as `[B, K, K, ...]`; unlisted entries are 0."""
        if self.edges is None:
            return per_channel
        links = self.num_links
        result = per_channel.new_zeros(self.num_samples, links, links, *per_channel.shape[2:])
        result[:, self.edges[0], self.edges[1]] = per_channel
        return result

    def to_dense(self) -> "Problem":
        if self.edges is None:
            return self
        known = None if self.known is None else self.scatter(self.known)
        return Problem(self.scatter(self.values), self.weights, known)

    def visible(self) -> Self:
        """The same problem with zeros in place of the channels that are not known."""
        if self.known is None:
            return self
        mask = self.known[..., None] if self.values.is_complex() else self.known
        return replace(self, values=torch.where(mask, self.values, 0), known=None)


def power_of(values: Tensor) -> Tensor:
    """Powers from either real powers `[...]` or complex amplitudes `[..., Nt]`."""
    return squared_magnitude(values).sum(-1) if values.is_complex() else values
