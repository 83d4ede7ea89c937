"""The networks in a file, with an account of how it was understood."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from rrm.core import InputError, Network
from rrm.io import limits
from rrm.io.names import AXES_OF, OWN_NAMES, PER_CHANNEL


class NetworkWarning(UserWarning):
    """A file was read, but perhaps not as its author meant."""


@dataclass(frozen=True, eq=False)
class NetworkFile:
    """What `read_file` returns.

    Attributes:
        paths: The file, and any others that the options named.
        parts: One network, or one for each sample if the samples list different edges.
        summary: What was understood, as headings and lines for people.
        warnings: Doubts about the result, each a sentence.
        optimum: Each sample's best possible utility, if the file has it and no option changed
            the problem.
        has_weights: Whether the file or an option gave weights.
        first_link: The number by which the file calls its first link.
        variables: The names of all that it holds.
        users: The file's numbers, from 0, of the receivers that the option `users` kept.
    """

    paths: list[Path]
    parts: list[Network]
    summary: dict[str, str]
    warnings: list[str]
    optimum: Tensor | None
    has_weights: bool
    first_link: int
    variables: Sequence[str] = ()
    users: Sequence[int] | None = None

    @property
    def num_samples(self) -> int:
        return sum(part.num_samples for part in self.parts)

    def require_solvable(self) -> None:
        """Refuse a transmitter with more users than fit in memory, before any solver tries."""
        if crowding := describe_crowding(self.parts):
            raise InputError(f"{self.paths[0]}: {crowding}")

    def select(self, samples: Sequence[int]) -> Network:
        """Some of the samples, as one batch."""
        if len(self.parts) > 1:
            return join_sparse([self.parts[index] for index in samples])
        return self.parts[0][torch.as_tensor(samples)]


def describe_crowding(parts: Sequence[Network]) -> str | None:
    large = (part[:] for part in parts if part.num_receivers > limits.MAX_USERS)
    most = max(map(_most_users, large), default=0)
    if most <= limits.MAX_USERS:
        return None
    return (
        f"one transmitter has {most:,} users, and at most {limits.MAX_USERS:,} can be solved; "
        "choose users, with users=32 for an even spread or users=[0,5,9] for a list"
    )


def _most_users(batch: Network) -> int:
    if batch.clusters is not None:
        return int(batch.clusters.sum(-1).max())
    return max(int(row.bincount().max()) for row in batch.serving)


def arguments_of(network: Network) -> dict[str, Tensor]:
    """The tensors that `Network` was given, the channels first, and `serving` or `clusters`."""
    tensors = {name: getattr(network, name, None) for name in (*OWN_NAMES, *AXES_OF)}
    return {name: tensor for name, tensor in tensors.items() if tensor is not None}


def build(
    edges: Sequence[Any] | None,
    num_links: int,
    arguments: dict[str, Any],
    num_transmitters: int | None = None,
    streams: int = 1,
    bands: int | None = None,
) -> Network:
    """A dense or a sparse network; `num_links` counts the receivers."""
    given: dict[str, Any] = arguments | {"streams": streams, "bands": bands}
    if edges is None:
        return Network(**given)
    sizes = {"num_transmitters": num_transmitters, "num_links": num_links}
    return Network.from_edges(*edges, **(given | sizes))


def join_sparse(parts: Sequence[Network]) -> Network:
    """One batch over all the parts' edges, with zeros where a sample does not list one."""
    if len(parts) == 1:
        return parts[0]
    transmitters, links = parts[0].num_transmitters, parts[0].num_receivers
    keys = [part.edges[0] * links + part.edges[1] for part in parts if part.edges is not None]
    union = torch.cat(keys).unique()
    given = [arguments_of(part) for part in parts]
    joined, bands = {}, parts[0].bands
    axis = 1 if bands is None else 2  # that of the edges
    for name, first in given[0].items():
        if name not in PER_CHANNEL:
            joined[name] = torch.cat([arguments[name] for arguments in given])
            continue
        size = len(parts) * len(union) * first.select(axis, 0).nbytes
        limits.check_bytes(f"one batch of {len(parts)} samples with different edges", size)
        shape = (len(parts), *first.shape[1:axis], len(union), *first.shape[axis + 1 :])
        joined[name] = first.new_zeros(shape)
        for row, key, arguments in zip(joined[name], keys, given, strict=True):
            row.index_copy_(axis - 1, torch.searchsorted(union, key), arguments[name][0])
    edges = (union // links, union % links)
    return build(edges, links, joined, transmitters, parts[0].streams, bands)
