"""What a solver returns, and the one call that every solver answers."""

from typing import Protocol, Self

import torch
from torch import Tensor

from rrm.core import arrays
from rrm.core.arrays import ArrayLike
from rrm.core.errors import InputError
from rrm.core.network import Network
from rrm.core.problem import power_of


class Allocation:
    """Transmit powers and beamformers in the network's units. Give either; the other follows.

    Attributes:
        power: `[..., K]`.
        beamformer: `[..., K, Nt]`, complex; its squared norm is the power.
    """

    def __init__(self, power: ArrayLike | None = None, beamformer: ArrayLike | None = None) -> None:
        if beamformer is not None:
            tensor = arrays.as_numbers("beamformer", beamformer, real=False)
            self.beamformer = tensor.to(torch.promote_types(tensor.dtype, torch.complex64))
            self.power = power_of(self.beamformer)
        elif power is not None:
            self.power = arrays.as_non_negative("power", power)
            self.beamformer = _amplitude(self.power)
        else:
            raise InputError("an allocation needs power or beamformer")

    @classmethod
    def from_normalised(
        cls, network: Network, decision: Tensor, power: Tensor | None = None
    ) -> Self:
        """From powers `[B, K]` or beamformers `[B, K, Nt]` for a unit power limit.

        `power` saves computing the decision's powers again.
        """
        self = cls.__new__(cls)
        power = power_of(decision) if power is None else power
        decision, power = (decision, power) if network.batched else (decision[0], power[0])
        if decision.is_complex():
            self.beamformer = decision * network.p_max.sqrt()[..., None]
            # Rounding must not lift a full-power beam above its limit.
            self.power = power.clamp(max=1) * network.p_max
        else:
            self.power = power * network.p_max
            self.beamformer = _amplitude(self.power)
        return self

    def normalised(self, network: Network) -> Tensor:
        """The inverse of `from_normalised`."""
        expected = (*network.weights.shape, network.num_antennas)
        if self.beamformer.shape not in (expected, expected[-2:]):
            raise InputError(
                f"the allocation's beamformer has shape {list(self.beamformer.shape)}, "
                f"but the network needs {list(expected)}"
            )
        if network.num_antennas == 1:
            decision = self.power.to(network.device) / network.p_max
        else:
            decision = self.beamformer.to(network.device) / network.p_max.sqrt()[..., None]
        return decision if network.batched else decision[None]

    def __repr__(self) -> str:
        return f"Allocation(power={self.power})"


class Solver(Protocol):
    """Anything that turns a network into an allocation, classical or learned."""

    @property
    def name(self) -> str: ...

    def __call__(self, network: Network) -> Allocation: ...


def _amplitude(power: Tensor) -> Tensor:
    return power.sqrt()[..., None].to(torch.promote_types(power.dtype, torch.complex64))
