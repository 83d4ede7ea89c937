"""Classical solvers' sum rates on disk, computed once and shared between parallel runs."""

import json
import logging
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xxhash
from filelock import FileLock

from rrm.core import Network
from rrm.io.atomic import write_text

FORMAT = 1
# A run that has hung while holding a lock must not stop the others for ever.
LOCK_TIMEOUT_S = 1800

log = logging.getLogger(__name__)


def fingerprint(network: Network) -> str:
    """A hash, taken in place, of all that a classical solver's result depends on."""
    problem = network.problem
    digest = xxhash.xxh3_128(problem.device.type.encode())
    for tensor in (problem.values, problem.weights, network.p_max, *(problem.edges or ())):
        digest.update(f"{tensor.dtype}{list(tensor.shape)}".encode())
        digest.update(tensor.contiguous().numpy(force=True).data)
    return digest.hexdigest()


class BaselineCache:
    """One small file for each batch and solver. Deleting the folder costs only time."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser()
        self._warned = False

    def fetch(
        self, data: str, settings: Mapping[str, Any], samples: int, solve: Callable[[], np.ndarray]
    ) -> np.ndarray:
        """The sum rates `[samples]` stored for the fingerprint `data`, or else `solve()`."""
        # With the format in the key, releases that share a folder never read each other's files.
        key = _hash([FORMAT, data, dict(settings)])
        path = self.folder / f"{key}.json"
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
            sum_rates = solve()
            values = sum_rates.tolist()
            entry = {"format": FORMAT, "checksum": _hash([key, values]), "sum_rates": values}
            try:
                write_text(path, json.dumps(entry))
            except OSError as error:
                self._warn(error)
            return sum_rates

    def _warn(self, error: Exception) -> None:
        if not self._warned:
            log.warning("Going on without the baseline cache in %s: %s", self.folder, error)
        self._warned = True


def _read(path: Path, key: str, samples: int) -> np.ndarray | None:
    """None for an entry that is missing or damaged in any way."""
    try:
        entry = json.loads(path.read_bytes())
        values = entry["sum_rates"]
        intact = entry["format"] == FORMAT and entry["checksum"] == _hash([key, values])
        return np.array(values, dtype=np.float64) if intact and len(values) == samples else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _hash(value: Any) -> str:
    return xxhash.xxh3_128_hexdigest(json.dumps(value, sort_keys=True).encode())
