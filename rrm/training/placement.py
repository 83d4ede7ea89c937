"""Running a model on a device without doubles, or with weights of half precision."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import torch
from torch import nn
from torch.func import functional_call

from rrm.core import arrays
from rrm.models.base import Model
from rrm.training.precision import HALVES

T = TypeVar("T")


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
