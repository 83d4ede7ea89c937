"""Trained models, shared between runs whose training is the same."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from rrm.core import InputError
from rrm.io.atomic import atomic_path
from rrm.models.files import load_model
from rrm.training.run_folder import RunFolder


class StoredModel:
    """One entry of a model store: `KEY.safetensors`, and its curves in `KEY.csv`."""

    def __init__(self, store: Path, key: str) -> None:
        self.model = store / f"{key}.safetensors"
        self.metrics = store / f"{key}.csv"
        self._lock = store / f".{key}.lock"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """A parallel job with the same training waits here, and then finds the model."""
        self._lock.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._lock):
            yield

    def fetch(self, folder: RunFolder) -> bool:
        """Copy the entry into a run, unless it is missing or damaged."""
        try:
            load_model(self.model)
        except (InputError, OSError):
            return False
        _copy(self.metrics, folder.metrics)
        _copy(self.model, folder.model)
        return True

    def keep(self, folder: RunFolder) -> None:
        _copy(folder.metrics, self.metrics)
        _copy(folder.model, self.model)


def _copy(source: Path, destination: Path) -> None:
    if source.is_file():
        with atomic_path(destination) as temporary:
            shutil.copyfile(source, temporary)
