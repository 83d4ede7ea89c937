"""When solvers use their compiled kernels, when their plain torch twins, and threads."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import torch

from rrm.core import Network

# Up to this many channel entries, the plain twins finish before a compiler would have started.
SMALL_ENTRIES = 1 << 17
# Torch's own grain for parallel loops. Below it, threads mostly wait for each other.
THREADED_ENTRIES = 1 << 15

_plain = ContextVar("plain", default=False)


def compiled(device: torch.device) -> bool:
    return device.type == "cpu" and not _plain.get()


@contextmanager
def plain() -> Iterator[None]:
    """Inside, solvers that have a plain twin use it, and so compile nothing."""
    token = _plain.set(True)
    try:
        yield
    finally:
        _plain.reset(token)


@contextmanager
def threads_for(network: Network) -> Iterator[None]:
    """Inside, torch and the kernels, which follow it, use one thread if the network is tiny."""
    threads = torch.get_num_threads()
    if threads == 1 or entries(network) > THREADED_ENTRIES:
        yield
        return
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def entries(network: Network) -> int:
    return network.problem.values.numel()


def is_small(network: Network) -> bool:
    """A step's work for each entry grows with the antennas that send together."""
    return entries(network) * max(1, network.problem.num_antennas // 4) <= SMALL_ENTRIES
