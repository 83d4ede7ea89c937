"""Values that a network computes once, whoever asks first."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import torch

T = TypeVar("T")


class cached_with_gradient(cached_property[T]):
    """Solvers work without gradients, but must not leave a value behind that has lost its own."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        super().__init__(torch.enable_grad()(compute))
