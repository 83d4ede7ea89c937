"""What the classical rule would ask of a step, before the MLP changes it."""

import torch
from torch import Tensor

from rrm.solvers.search import Goal, Steering
from rrm.solvers.search.steering import Observed


class Adviser:
    """Gives each link's weight, price on power and offset, `[3, B, L]`, step after step.

    The weights' mean is 1 in each network.
    """

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self._steering: Steering | None = None

    @torch.no_grad()
    def __call__(self, plan: Observed) -> Tensor:
        self._steering = self._steering or Steering(self.goal, plan, adaptive=False)
        weights, price, offset = self.goal.links.link_advice(self._steering.advise(plan))
        advice = weights.new_empty(3, *weights.shape)
        advice[0], advice[1], advice[2] = weights, price, offset
        advice[:2] /= weights.mean(1, keepdim=True).clamp(min=1e-200)
        return advice
