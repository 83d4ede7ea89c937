"""The optimiser, its learning-rate schedule and gradient clipping."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor
from torch.optim import Optimizer

from rrm.core import InputError
from rrm.core.errors import require_choice, require_number
from rrm.training.components import build, target


class OptimizerRecipe:
    """The `optimizer` section. All but `schedule`, `warmup` and `clip_norm` go to the class."""

    def __init__(self, node: object) -> None:
        self.cls, self.options = target("optimizer", node, Optimizer)
        self.schedule = self.options.pop("schedule", "constant")
        self.warmup = self.options.pop("warmup", 0)
        self.clip_norm = self.options.pop("clip_norm", None)
        require_number("optimizer.lr", self.options.get("lr"), 0)
        require_choice("optimizer.schedule", self.schedule, ("cosine", "constant"))
        require_number("optimizer.warmup", self.warmup, 0, 1)
        if self.clip_norm is not None:
            require_number("optimizer.clip_norm", self.clip_norm, 0)
            if self.clip_norm == 0:
                raise InputError("optimizer.clip_norm must be above 0, or null for no clipping")

    def create(self, parameters: Iterable[Tensor]) -> Optimizer:
        trained = [parameter for parameter in parameters if parameter.requires_grad]
        if not trained:
            raise InputError("the model has no parameters to train")
        options = dict(self.options)
        is_adam = self.cls in (torch.optim.Adam, torch.optim.AdamW)
        if is_adam and "foreach" not in options and all(p.is_floating_point() for p in trained):
            options.setdefault("fused", True)  # a loop over small tensors costs 1 ms a step
        return build("optimizer", self.cls, options, params=trained)

    def lr_factor(self, step: int, max_steps: int) -> float:
        """The share of `lr` at `step`, counted from 0."""
        if self.schedule == "constant":
            return 1.0
        rise = min(1.0, (step + 1) / max(1.0, self.warmup * max_steps))
        return rise * 0.5 * (1 + math.cos(math.pi * step / max(1, max_steps)))
