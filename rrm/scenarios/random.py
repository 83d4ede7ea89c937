"""Seeded random tensors, drawn fast enough to feed every training step."""

import math
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from rrm.core.errors import require_choice, require_count

Split = Literal["train", "validation", "test"]
SPLITS: tuple[Split, ...] = ("train", "validation", "test")


class RandomStream:
    """NumPy's raw bits shaped by torch's vectorised functions, several times faster than either
    library's own samplers. Streams with different `(seed, split, *index)` are independent.
    """

    def __init__(self, seed: int, split: Split = "test", *index: int) -> None:
        require_count("seed", seed, 0)
        require_choice("split", split, SPLITS)
        sequence = np.random.SeedSequence(seed, spawn_key=(SPLITS.index(split), *index))
        self.numpy = np.random.Generator(np.random.SFC64(sequence))

    def uniform(self, *shape: int) -> Tensor:
        """In the open interval (0, 1)."""
        count = math.prod(shape)
        bits = self.numpy.bit_generator.random_raw((count + 1) // 2).view(np.int32)[:count]
        # Random bits as the mantissa of a number in (1, 2), with the last one always set.
        mantissa = torch.from_numpy(bits).bitwise_and_(0x007FFFFF).bitwise_or_(0x3F800001)
        return mantissa.view(torch.float32).sub_(1).view(shape)

    def angle(self, *shape: int) -> Tensor:
        return self.uniform(*shape).mul_(2 * math.pi)

    def exponential(self, *shape: int) -> Tensor:
        """Mean 1: the power of Rayleigh fading."""
        return self.uniform(*shape).log_().neg_()

    def normal(self, *shape: int) -> Tensor:
        return self.uniform(*shape).mul_(2).sub_(1).erfinv_().mul_(math.sqrt(2))

    def fading(self, mean_gain: Tensor, num_antennas: int) -> Tensor:
        """Rayleigh fading about `mean_gain`, `[..., 1]` or `[..., Nt]`.

        Returns power gains `[...]` for one antenna and amplitudes `[..., Nt]` for several.
        """
        shape = mean_gain.shape[:-1]
        if num_antennas == 1:
            return self.exponential(*shape).mul_(mean_gain[..., 0])
        parts = self.uniform(2 * num_antennas, *shape).mul_(2).sub_(1).erfinv_()  # variance 1/2
        parts = parts.unflatten(0, (2, num_antennas)).mul_(mean_gain.sqrt().movedim(-1, 0))
        return torch.stack(torch.complex(parts[0], parts[1]).unbind(), dim=-1)
