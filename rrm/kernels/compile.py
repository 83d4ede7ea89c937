"""How kernels are compiled, cached and threaded."""

import logging
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any

import numba
import numpy as np
import torch
from numba.core import event
from numpy.typing import NDArray

from rrm.kernels.cache import with_cache

Array = NDArray[Any]
Kernel = Callable[..., Any]

# Sums may be reordered and fused, but infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "nogil": True,
}
# Numba's fallback thread pool, the usual one on macOS, aborts if two threads enter it at once.
_WORKQUEUE = threading.Lock()
_last_launch = threading.local()


class CompilerNotice(event.Listener):
    """Says so before a group of kernels is compiled. Loading one from the cache is no such event.

    It is a log message, which Python prints unless the program has set up logging otherwise.
    """

    def __init__(self) -> None:
        self.depth = 0  # a kernel compiles those that it calls, all under Numba's one lock
        self.announced: set[str] = set()

    def on_start(self, started: event.Event) -> None:
        self.depth += 1
        module = started.data["dispatcher"].py_func.__module__ or ""
        group = module.removeprefix("rrm.kernels.").partition(".")[0]
        if self.depth == 1 and module.startswith("rrm.kernels.") and group not in self.announced:
            self.announced.add(group)
            logging.getLogger("rrm.kernels").warning(
                "rrm is compiling its %s kernels for this machine. That can take up to a minute, "
                "and later runs reuse them.",
                group.replace("_", " "),
            )

    def on_end(self, ended: event.Event) -> None:
        self.depth -= 1


event.register("numba:compile", CompilerNotice())


def inner(function: Kernel) -> Kernel:
    """A loop that other kernels call. It cannot allocate, so it needs no reference counts, on
    which threads would contend.
    """
    flags = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**_OPTIONS, **flags)(function)


def inline(function: Kernel) -> Kernel:
    """A few vector operations that stay in their caller's registers."""
    flags = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**_OPTIONS, **flags, forceinline=True)(function)


def serial(function: Kernel) -> Kernel:
    """A kernel on one thread. Its machine code is cached on disk."""
    return with_cache(numba.njit(**_OPTIONS)(function))


def threaded(function: Kernel) -> Kernel:
    """A cached kernel whose `prange` loops use as many threads as torch does."""
    only_prange = dict.fromkeys(
        ("comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil", "fusion"),
        False,
    )
    compiled = with_cache(numba.njit(**_OPTIONS, parallel=only_prange | {"prange": True})(function))

    @wraps(function)
    def launch(*args: Any) -> Any:
        threads = torch.get_num_threads()
        if getattr(_last_launch, "threads", None) != threads:
            _last_launch.threads = threads
            numba.set_num_threads(thread_count())
            torch.set_num_threads(threads)  # Numba's first start resets their shared OpenMP
        if numba.threading_layer() != "workqueue":
            return compiled(*args)
        with _WORKQUEUE:
            return compiled(*args)

    return launch


def thread_count() -> int:
    return min(torch.get_num_threads(), numba.config.NUMBA_NUM_THREADS)


def array(tensor: torch.Tensor) -> Array:
    """A CPU tensor's memory as a contiguous real array; complex numbers become a last axis of 2."""
    values = np.ascontiguousarray(tensor.numpy(force=True))
    return values[..., None].view(values.real.dtype) if values.dtype.kind == "c" else values


@inline
def share(count: int, part: int, parts: int) -> tuple[int, int]:
    """The range of `count` items that falls to one of `parts` workers."""
    index = numba.int64(part)
    return count * index // parts, count * (index + 1) // parts
