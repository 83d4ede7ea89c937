"""The multilayer perceptron that models are built from."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from rrm.core import InputError
from rrm.core.errors import require_count
from rrm.kernels.compile import Array


def mlp(*widths: int, final_relu: bool = False) -> nn.Sequential:
    """Linear layers from each width to the next, with a ReLU between them."""
    layers = [x for pair in pairwise(widths) for x in (nn.Linear(*pair), nn.ReLU(inplace=True))]
    return nn.Sequential(*(layers if final_relu else layers[:-1]))


def apply_features_first(layer: nn.Module, x: Tensor) -> Tensor:
    """A linear or elementwise layer on `[F, N]`, a layout that keeps each feature contiguous."""
    if not isinstance(layer, nn.Linear):
        return layer(x)
    return torch.addmm(layer.bias[:, None], layer.weight, x)


def weight_arrays(module: nn.Module) -> list[Array]:
    """Views of a CPU module's parameters, in order; `parameters()` is slow beside a kernel."""
    arrays = [x.data.numpy() for x in module._parameters.values() if x is not None]
    for child in module._modules.values():
        if child is not None:
            arrays += weight_arrays(child)
    return arrays


def require_widths(name: str, widths: object) -> None:
    if not isinstance(widths, Sequence) or isinstance(widths, str) or len(widths) == 0:
        raise InputError(f"{name} must be a list of layer widths such as [32,32], not {widths!r}")
    for width in widths:
        require_count(f"each of {name}", width)
