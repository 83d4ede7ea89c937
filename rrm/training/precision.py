"""Models on single-precision channels, under a Trainer of another precision."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from rrm.kernels import policy

HALVES = (torch.float16, torch.bfloat16)


@contextmanager
def computing_in(precision: str) -> Iterator[None]:
    """The kernels know single precision only, so any other takes the plain twins."""
    if precision == "32-true":
        yield
        return
    default = torch.get_default_dtype()
    torch.set_default_dtype(torch.promote_types(default, torch.float32))
    try:
        with policy.plain(), _Promotion():
            yield
    finally:
        torch.set_default_dtype(default)


class _Promotion(TorchFunctionMode):
    """Where torch refuses operands of two precisions, as a product does, use the higher one."""

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: tuple = (), kwargs: Any = None
    ) -> Any:
        try:
            return func(*args, **kwargs or {})
        except RuntimeError:
            inexact = [
                isinstance(x, Tensor) and (x.is_floating_point() or x.is_complex()) for x in args
            ]
            kinds = [x.dtype.to_real() for x, cast in zip(args, inexact, strict=True) if cast]
            real = reduce(torch.promote_types, kinds, torch.float32)
            args = tuple(
                x.to(real.to_complex() if x.is_complex() else real) if cast else x
                for x, cast in zip(args, inexact, strict=True)
            )
            return func(*args, **kwargs or {})
