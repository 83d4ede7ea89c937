"""Running a model on a device without doubles, or under a Trainer of another precision."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any, TypeVar

import torch
from torch import Tensor, nn
from torch.func import functional_call
from torch.optim import Optimizer
from torch.overrides import TorchFunctionMode

from rrm.core import arrays
from rrm.kernels import policy
from rrm.models.base import Model

T = TypeVar("T")
HALVES = (torch.float16, torch.bfloat16)


def device_with_doubles(device: torch.device) -> torch.device:
    """The device itself, or the CPU in place of one without float64, such as Apple's MPS."""
    return torch.device("cpu") if device.type in arrays.SINGLE_PRECISION_DEVICES else device


class Placement:
    """Runs a model on its device until that fails for want of doubles, and then on the CPU.

    Only a trial can tell, since a user's model or objective may use doubles anywhere.
    """

    def __init__(self) -> None:
        self.needs_cpu = False

    def run(
        self, work: Callable[[torch.device], T], model: Model, device: torch.device, dtype: object
    ) -> T:
        """`work` is told where the weights are. `device` and `dtype` are those of the model."""
        spare = device_with_doubles(device)
        if self.needs_cpu:
            return with_weights_on(spare, model, partial(work, spare))
        try:
            if dtype in HALVES:
                return with_weights_on(device, model, partial(work, device))
            return work(device)
        except (TypeError, RuntimeError) as error:
            if spare == device:
                raise
            result = with_weights_on(spare, model, partial(work, spare))
            self.needs_cpu = True
            warnings.warn(
                f"{model.name} runs on the CPU, since it cannot on {device.type} ({error}); "
                "Trainer(accelerator='cpu') saves copying its weights",
                stacklevel=1,
            )
            return result


def with_weights_on(device: torch.device, model: nn.Module, work: Callable[[], T]) -> T:
    """`work()`, while the model holds copies of its weights on `device`.

    The copies have single precision at least, since channels span more than half precision can
    hold. Gradients flow back to the weights themselves, and running statistics are copied back.
    """
    holder = _Holder(model)
    own = dict(holder.named_parameters()) | dict(holder.named_buffers())
    copies = {k: (x.float() if x.dtype in HALVES else x).to(device) for k, x in own.items()}
    result = functional_call(holder, copies, (work,))
    with torch.no_grad():
        for name, buffer in holder.named_buffers():
            buffer.copy_(copies[name])
    return result


class _Holder(nn.Module):
    """`functional_call` can only call a module's `forward`."""

    def __init__(self, model: nn.Module) -> None:
        super().__init__()
        self.model = model

    def forward(self, work: Callable[[], T]) -> T:
        return work()


class SingleCopies:
    """An optimiser that steps on single-precision copies of any half-precision weights.

    In half precision the squared gradients of Adam and its kin round to zero, and so does their
    `eps`. The result of each step is rounded back into the weights.
    """

    def __init__(self, make: Callable[[list[Any]], Optimizer], weights: Sequence[Tensor]) -> None:
        self.copies = {x: x.detach().float().requires_grad_() for x in weights if x.dtype in HALVES}
        self.optimizer = make([self.copies.get(x, x) for x in weights])
        if self.copies:
            self.optimizer.register_step_post_hook(self._write_back)

    @torch.no_grad()
    def take_gradients(self) -> None:
        """To be called between the backward pass and the step."""
        for weight, copy in self.copies.items():
            copy.copy_(weight)
            copy.grad, weight.grad = None if weight.grad is None else weight.grad.float(), None

    @torch.no_grad()
    def _write_back(self, *_: Any) -> None:
        for weight, copy in self.copies.items():
            weight.copy_(copy)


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
