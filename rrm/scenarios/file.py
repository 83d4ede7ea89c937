"""The user's own networks, from a file."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from torch import Tensor

from rrm.core import InputError, Network
from rrm.io import NetworkWarning, read_file
from rrm.scenarios.base import WEIGHTS
from rrm.scenarios.random import RandomStream, Split
from rrm.scenarios.samples import SHARES, SampleSet


class FileScenario(SampleSet):
    """The samples in a file, split as those of any `SampleSet`.

    Args:
        path: Any file that `rrm.read_network` reads.
        num_antennas: 1 for a single-antenna task; otherwise the file decides.
        weights: `unit` or `uniform`, for a file with no weights of its own. Anything else is the
            reader's option of that name.
        split: The shares of training, validation and test samples.
        antennas: Keep only the first so many antennas.
        options: The other `ReadOptions`.

    Attributes:
        optimum: Each sample's certified optimum, if the file has it for this very problem.
    """

    def __init__(
        self,
        path: str | Path,
        num_antennas: int | None = None,
        weights: Any = "unit",
        split: Sequence[float] = SHARES,
        antennas: int | None = None,
        **options: Any,
    ) -> None:
        if path is None:
            raise InputError("scenario=file needs scenario.path=FILE")
        self.path = Path(str(path))
        kind = weights if isinstance(weights, str) and weights in WEIGHTS else None
        given = None if kind else weights
        self.file = read_file(self.path, antennas=antennas, weights=given, **options)
        self.file.require_solvable()
        for doubt in self.file.warnings:
            warnings.warn(f"{path}: {doubt}", NetworkWarning, stacklevel=2)
        first = self.file.parts[0]
        super().__init__(first, split)
        if num_antennas == 1 and self.num_antennas > 1:
            raise InputError(
                f"{path} has {self.num_antennas} antennas, but this task is for one; use "
                "task=beamforming, or scenario.antennas=1 to keep the first antenna"
            )
        self._drawn_weights = None
        if kind == "uniform" and not self.file.has_weights:
            self._drawn_weights = RandomStream(0).uniform(self.num_samples, first.num_receivers)
        self.optimum = self.file.optimum if self._drawn_weights is None else None

    @property
    def num_samples(self) -> int:
        return self.file.num_samples

    def select(self, samples: Sequence[int]) -> Network:
        return self.file.select(samples)

    def sample(self, count: int, random: RandomStream) -> Network:
        """Drawn weights are fresh for each training batch."""
        network = super().sample(count, random)
        if self._drawn_weights is None:
            return network
        return network.replace(weights=random.uniform(*network.weights.shape))

    def optimum_of(self, split: Split | None) -> Tensor | None:
        """The optima of one split's samples, or with None of all."""
        if self.optimum is None or split is None:
            return self.optimum
        samples = self._range(split)
        return self.optimum[samples.start : samples.stop]

    @property
    def batch_limit(self) -> int:
        return 1 if len(self.file.parts) > 1 else super().batch_limit

    def _batch(self, samples: range) -> Network:
        if self._drawn_weights is None:
            return self.select(samples)
        return self.select(samples).replace(weights=self._drawn_weights[list(samples)])
