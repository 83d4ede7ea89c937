"""Any optimiser on weights of half precision."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.optim import Optimizer

from rrm.training.placement import HALVES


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
