"""The LightningModule."""

import math
import sys
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torch.nn.utils import clip_grads_with_norm_, get_total_norm
from torch.optim import Optimizer

from rrm.core import InputError, Network
from rrm.models.base import Model
from rrm.training.optimizer import OptimizerRecipe

STALLED_STEPS = 50


class Diverged(InputError):
    """The loss, a gradient or a weight is not finite."""


class PolicyModule(LightningModule):
    """Trains any model on its own loss, which needs no labels.

    Attributes:
        loss: The last step's loss.
        gradient_norm: The last step's, before clipping.
    """

    def __init__(self, model: Model, recipe: OptimizerRecipe, seed: int) -> None:
        super().__init__()
        self.model, self.recipe, self.seed = model, recipe, seed
        self.loss = self.gradient_norm = math.nan
        self._steps_without_gradient = 0

    def training_step(self, network: Network) -> Tensor:
        self._seed_step()
        loss = self.model.loss(network)
        self.loss = loss.item()
        if not math.isfinite(self.loss):
            raise Diverged(f"the loss is {self.loss} at step {self.global_step + 1}")
        if self.trainer.world_size > 1:
            # DDP waits for a gradient of every parameter, even one that this task leaves unused.
            loss = loss + 0 * sum(parameter.sum().real for parameter in self.model.parameters())
        return loss

    def test_step(self, *_: Any) -> None:
        """Callbacks do the scoring, since they treat the model and its baselines alike."""

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = self.recipe.create(self.model.parameters())
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: self.recipe.lr_factor(step, self.trainer.max_steps)
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def configure_gradient_clipping(self, optimizer: Optimizer, *_: Any, **__: Any) -> None:
        parameters = [p for group in optimizer.param_groups for p in group["params"]]
        norm = get_total_norm([p.grad for p in parameters if p.grad is not None], foreach=True)
        self.gradient_norm = norm.item()
        if not math.isfinite(self.gradient_norm):
            raise Diverged(f"the gradient is {self.gradient_norm} at step {self.global_step + 1}")
        self._warn_if_stalled()
        limit = self.recipe.clip_norm
        if limit is not None and self.gradient_norm > limit:
            clip_grads_with_norm_(parameters, limit, norm, foreach=True)

    def _warn_if_stalled(self) -> None:
        """Only a warning, since on an easy problem saturated outputs may be the right ones."""
        self._steps_without_gradient = 0 if self.gradient_norm else self._steps_without_gradient + 1
        if self._steps_without_gradient == STALLED_STEPS and self.global_rank == 0:
            print(
                f"warning: the gradient has been zero for {STALLED_STEPS} steps at step "
                f"{self.global_step + 1}, so the model has stopped learning; "
                "try a lower optimizer.lr",
                file=sys.stderr,
            )

    def _seed_step(self) -> None:
        """A model's own randomness follows from the step, so checkpoints need no RNG state."""
        entropy = np.random.SeedSequence([self.seed, self.global_step, self.global_rank])
        seed = int(entropy.generate_state(1, np.uint64)[0])
        if self.device.type == "cpu":
            torch.default_generator.manual_seed(seed)  # torch.manual_seed visits every backend
        else:
            torch.manual_seed(seed)
