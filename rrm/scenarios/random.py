"""Seeded random tensors, drawn fast enough to feed every training step."""

import copy
import math
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from rrm.core.errors import require_choice, require_count
from rrm.kernels import sampling
from rrm.kernels.compile import array

Split = Literal["train", "validation", "test"]
SPLITS: tuple[Split, ...] = ("train", "validation", "test")


class RandomStream:
    """Streams with different `(seed, split, *index)` are independent."""

    def __init__(self, seed: int, split: Split = "test", *index: int) -> None:
        require_count("seed", seed, 0)
        require_choice("split", split, SPLITS)
        sequence = np.random.SeedSequence(seed, spawn_key=(SPLITS.index(split), *index))
        self.numpy = np.random.Generator(np.random.PCG64(sequence))

    def uniform(self, *shape: int, high: float = 1.0) -> Tensor:
        """Above 0 and below `high`."""
        return self._draw(shape, sampling.UNIFORM, high)

    def angle(self, *shape: int) -> Tensor:
        return self.uniform(*shape, high=2 * math.pi)

    def normal(self, *shape: int, deviation: float = 1.0) -> Tensor:
        return self._draw(shape, sampling.NORMAL, deviation)

    def complex_normal(self, *shape: int) -> Tensor:
        """CN(0, 1)."""
        return torch.view_as_complex(self.normal(*shape, 2, deviation=math.sqrt(0.5)))

    def rayleigh(self, *shape: int, num_antennas: int, mean_gain: float = 1.0) -> Tensor:
        """Power gains `shape` for one antenna; CN(0, mean_gain) amplitudes `[..., Nt]` for more."""
        if num_antennas == 1:
            return self._draw(shape, sampling.EXPONENTIAL, mean_gain)
        parts = self.normal(*shape, num_antennas, 2, deviation=math.sqrt(mean_gain / 2))
        return torch.view_as_complex(parts)

    def fading(self, mean_gain: Tensor, num_antennas: int) -> Tensor:
        """`rayleigh` with a mean for each channel, `[..., 1]`, or each antenna, `[..., Nt]`."""
        values = self.rayleigh(*mean_gain.shape[:-1], num_antennas=num_antennas)
        if num_antennas == 1:
            return values.mul_(mean_gain[..., 0])
        amplitude = array(mean_gain.sqrt()).reshape(-1)
        sampling.scale_rows(array(values).reshape(len(amplitude), -1), amplitude)
        return values

    def _draw(self, shape: tuple[int, ...], distribution: int, scale: float) -> Tensor:
        count = math.prod(shape)
        state = self.numpy.bit_generator.random_raw(2 * sampling.LANES).view(np.int32)
        out = torch.empty(count + -count % sampling.STRIDE, dtype=torch.float32)
        sampling.fill(state, out.numpy(), distribution, float(scale))
        return out[:count].view(shape)


class WithoutFading(RandomStream):
    """Repeats the numbers that `stream` gives next, but every fading channel has its mean gain."""

    def __init__(self, stream: RandomStream) -> None:
        self.numpy, self.was_asked = copy.deepcopy(stream.numpy), False

    def rayleigh(self, *shape: int, num_antennas: int, mean_gain: float = 1.0) -> Tensor:
        self.was_asked = True
        values = super().rayleigh(*shape, num_antennas=num_antennas)
        return values.fill_(mean_gain if num_antennas == 1 else math.sqrt(mean_gain))
