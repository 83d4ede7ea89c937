"""A learned model's use as a solver."""

import torch
from torch import Tensor, nn

from rrm.core import Allocation, InputError, Network
from rrm.core.arrays import extremes, power_of
from rrm.core.demands import warn_if_short
from rrm.models.base import Model


class LearnedSolver:
    """A model behind the call that all solvers share."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.name = model.name

    def __call__(self, network: Network) -> Allocation:
        model = self.model
        model.require_solvable(network)
        device = _device_of(model) or network.device
        was_training = model.training
        try:
            if was_training:
                model.eval()
            with torch.no_grad():
                decision = model(network.to(device).graph)
        finally:
            if was_training:
                model.train()
        decision = decision.to(network.device)
        power = self._checked_power(decision, network)
        if network.is_pairs:
            allocation = Allocation.from_normalised(network, decision, power)
        else:
            decision = network.problem.budget.enforce(decision)
            allocation = Allocation.from_normalised(network, decision)
        warn_if_short(network, allocation, model.objective)
        return allocation

    def _checked_power(self, decision: Tensor, network: Network) -> Tensor:
        """A model that broke the power limit would beat every baseline unfairly."""
        antennas = network.problem.num_antennas
        shape = (network.num_samples, network.num_links, *([antennas] if antennas > 1 else []))
        if decision.shape != shape or decision.is_complex() != (antennas > 1):
            kind = "complex beamformers" if antennas > 1 else "real powers"
            raise InputError(
                f"{self.name} must return {kind} of shape {list(shape)}, "
                f"not {decision.dtype} of shape {list(decision.shape)}"
            )
        power = power_of(decision)
        low, high = extremes(power)
        if not (low >= 0 and high <= 1 + 1e-4):
            raise InputError(f"{self.name} returned powers from {low:g} to {high:g}, not in [0, 1]")
        return power

    def __repr__(self) -> str:
        return f"LearnedSolver({self.name}, {self.model.options})"


def _device_of(module: nn.Module) -> torch.device | None:
    """That of its first parameter; `parameters()` is slow beside a small network."""
    for parameter in module._parameters.values():
        if parameter is not None:
            return parameter.device
    for child in module._modules.values():
        if child is not None and (device := _device_of(child)):
            return device
    return None
