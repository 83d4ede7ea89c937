"""Classical solvers' results on disk, computed once and shared between parallel runs."""

import json
import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xxhash
from filelock import FileLock
from torch import Tensor

from rrm.core import Network
from rrm.io.atomic import atomic_path

FORMAT = 2
CHECKSUM_BYTES = 16
# A run that has hung while holding a lock must not stop the others for ever.
LOCK_TIMEOUT_S = 1800

log = logging.getLogger(__name__)


def fingerprint(network: Network) -> str:
    """A hash, taken in place, of all that a classical solver's result depends on."""
    problem = network.problem
    tensors = problem.values, problem.weights, network.p_max, problem.serving, problem.min_rate
    label = f"{problem.device.type} {problem.streams}"
    further: list[Tensor | None] = [*(problem.edges or ())]
    # Keys for networks without these stay what they were, so that stored entries are found.
    if network.extensions or network.p_max_antenna is not None or network.p_max_band is not None:
        label += f" {problem.bands}"
        further += [problem.errors, network.clusters, network.p_max_antenna, network.p_max_band]
    estimate = "" if network.told is network else fingerprint(network.told)
    return _digest(label, (*tensors, *further)) + estimate


class BaselineCache:
    """One file for each batch and solver. Deleting the folder costs only time."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser()
        self._warned = False

    def fetch(
        self, data: str, settings: Mapping[str, Any], samples: int, solve: Callable[[], np.ndarray]
    ) -> np.ndarray:
        """The numbers `[samples]` stored for the fingerprint `data`, or else `solve()`."""
        # With the format in the key, releases that share a folder never read each other's files.
        text = json.dumps([FORMAT, data, dict(settings)], sort_keys=True, default=repr)
        key = xxhash.xxh3_128_hexdigest(text.encode())
        path = self.folder / f"{key}.bin"
        if (stored := _read(path, key, samples)) is not None:
            return stored
        with ExitStack() as locks:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                locks.enter_context(FileLock(self.folder / f"{key}.lock", timeout=LOCK_TIMEOUT_S))
            except (OSError, NotImplementedError) as error:
                self._warn(error)
            # Another run may have solved it while this one waited.
            if (stored := _read(path, key, samples)) is not None:
                return stored
            values = solve()
            body = values.astype("<f8").tobytes()
            try:
                with atomic_path(path) as temporary:
                    temporary.write_bytes(_checksum(key, body) + body)
            except OSError as error:
                self._warn(error)
            return values

    def _warn(self, error: Exception) -> None:
        if not self._warned:
            log.warning("Going on without the baseline cache in %s: %s", self.folder, error)
        self._warned = True


def _read(path: Path, key: str, count: int) -> np.ndarray | None:
    """None for an entry that is missing or damaged in any way."""
    try:
        entry = path.read_bytes()
    except OSError:
        return None
    checksum, body = entry[:CHECKSUM_BYTES], entry[CHECKSUM_BYTES:]
    intact = len(body) == 8 * count and checksum == _checksum(key, body)
    return np.frombuffer(body, "<f8").astype(np.float64) if intact else None


def _checksum(key: str, body: bytes) -> bytes:
    return xxhash.xxh3_128_digest(key.encode() + body)


def _digest(label: str, tensors: Iterable[Tensor | None]) -> str:
    digest = xxhash.xxh3_128(label.encode())
    for tensor in tensors:
        digest.update(b"none" if tensor is None else f"{tensor.dtype}{[*tensor.shape]}".encode())
        if tensor is not None:
            digest.update(tensor.contiguous().numpy(force=True).data)
    return digest.hexdigest()
