"""The part of a network that a learned model may see."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from rrm.core.problem import Problem

T = TypeVar("T")

WITHOUT_SIGNS = 0x7FFFFFFF_7FFFFFFF  # -0.0 is zero too


@dataclass(frozen=True, eq=False)
class Edges:
    """The known, non-zero interference channels of a batch, as one graph of N = B·K nodes.

    Attributes:
        tx: Each channel's transmitter, `[E]`, ascending.
        rx: Each channel's receiver, `[E]`, ascending within one transmitter.
        values: Power gains `[E]`, or amplitudes `[E, Nt]` for several antennas.
        row_start: Transmitter j's channels are `row_start[j]:row_start[j + 1]`; `[N + 1]`.
    """

    tx: Tensor
    rx: Tensor
    values: Tensor
    row_start: Tensor


class ChannelGraph:
    """Known channels only, at unit noise and unit power limits, in single precision.

    Links are nodes, numbered through the whole batch. Each view is built on first use.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._dtype = torch.complex64 if problem.values.is_complex() else torch.float32
        self._derived: dict[Callable[..., Any], Any] = {}
        self.num_samples = problem.num_samples
        self.num_links = problem.num_links
        self.num_antennas = problem.num_antennas
        self.num_nodes = problem.num_samples * problem.num_links
        self.is_sparse = problem.edges is not None
        self.device = problem.device

    @cached_property
    def weights(self) -> Tensor:
        """`[N]`, scaled down where needed so that no network's weights exceed 1."""
        weights = self._problem.weights
        return (weights / weights.amax(1, keepdim=True).clamp(min=1)).float().flatten()

    @cached_property
    def direct(self) -> Tensor:
        """Each link's own gain `[N]` or channel `[N, Nt]`."""
        problem = self._problem
        direct = problem.direct.flatten(0, 1).to(self._dtype)
        if problem.known is None:
            return direct
        known = problem.diagonal(problem.known).flatten()
        return torch.where(known[:, None] if direct.is_complex() else known, direct, 0)

    @cached_property
    def dense(self) -> Tensor:
        """Gains `[B, K, K]` or channels `[B, K, K, Nt]`, with zeros for what is not known."""
        return self._problem.scatter(self._problem.visible().values.to(self._dtype))

    @cached_property
    def edges(self) -> Edges:
        problem, links = self._problem, self.num_links
        values = problem.values.to(self._dtype)
        # Both halves of a complex number at once; `any` over a short axis is slow.
        if values.is_complex():
            bits = reduce(torch.bitwise_or, values.detach().view(torch.int64).unbind(-1))
            keep = (bits & WITHOUT_SIGNS).bool()
        else:
            keep = values.bool()
        if problem.known is not None:
            keep &= problem.known
        if problem.edges is None:
            keep.diagonal(dim1=1, dim2=2).fill_(False)
            kept = _positions(keep)
            tx = kept // links
            rx = kept - (tx - tx // links) * links
            tx, rx, values = torch.as_tensor(tx), torch.as_tensor(rx), values.flatten(0, 2)
        else:
            tx, rx = problem.edges
            kept = torch.as_tensor(_positions(keep & (tx != rx)))
            if self.num_samples > 1:
                first_node = torch.arange(0, self.num_nodes, links, device=self.device)[:, None]
                tx, rx = (tx + first_node).flatten(), (rx + first_node).flatten()
            tx, rx, values = (
                tx.index_select(0, kept),
                rx.index_select(0, kept),
                values.flatten(0, 1),
            )
        values = values.index_select(0, torch.as_tensor(kept))
        nodes = torch.arange(self.num_nodes + 1, device=self.device)
        return Edges(tx, rx, values, torch.searchsorted(tx, nodes))

    def derived(self, build: Callable[["ChannelGraph"], T]) -> T:
        """`build(self)`, kept for later calls: for layouts that depend on the channels alone."""
        if build not in self._derived:
            self._derived[build] = build(self)
        return self._derived[build]

    def unflatten(self, per_node: Tensor) -> Tensor:
        """`[N, ...]` as `[B, K, ...]`."""
        return per_node.unflatten(0, (self.num_samples, self.num_links))


def _positions(mask: Tensor) -> Any:
    """Flat indices of the true entries. On a CPU, NumPy finds and divides them much faster."""
    return np.flatnonzero(mask.numpy()) if mask.is_cpu else mask.flatten().nonzero()[:, 0]
