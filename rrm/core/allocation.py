"""What a solver returns, and the one call that every solver answers."""

from functools import cached_property
from typing import Protocol, Self

import torch
from torch import Tensor

from rrm.core import arrays
from rrm.core.arrays import ArrayLike
from rrm.core.errors import InputError
from rrm.core.network import Network
from rrm.core.problem import power_of


class Allocation:
    """What each receiver is sent, in the network's units. Give one argument; the others follow.

    With bands, a band axis comes before that of the receivers.

    Args:
        joint: Whether the beams have an axis of transmitters, as those for `clusters` do.

    Attributes:
        power: `[..., R]`, summed over a receiver's streams and transmitters.
        precoder: `[..., R, Nt, streams]`, or `[..., R, T, Nt, streams]` for clusters; complex. Its
            squared norm is the power.
        start: If the solver tried several starts, the name of the winner; for a batch, a list.
    """

    start: str | list[str] | None = None

    def __init__(
        self,
        power: ArrayLike | None = None,
        beamformer: ArrayLike | None = None,
        precoder: ArrayLike | None = None,
        *,
        joint: bool = False,
    ) -> None:
        if precoder is not None or beamformer is not None:
            name, axes = ("beamformer", 2) if precoder is None else ("precoder", 3)
            tensor = arrays.as_numbers(name, precoder if axes == 3 else beamformer, real=False)
            if tensor.ndim < axes + joint:
                needed = "[R, Nt, streams]" if axes == 3 else "[R, Nt]"
                raise InputError(f"{name} has shape {list(tensor.shape)}, but needs {needed}")
            tensor = arrays.as_complex(tensor)
            self.precoder = tensor if axes == 3 else tensor[..., None]
            self.power = power_of(self.precoder.flatten(-2 - joint))
        elif power is not None:
            self.power = arrays.as_non_negative("power", power)
        else:
            raise InputError("an allocation needs power, beamformer or precoder")

    @cached_property
    def precoder(self) -> Tensor:
        dtype = torch.promote_types(self.power.dtype, torch.complex64)
        return self.power.sqrt()[..., None, None].to(dtype)

    @property
    def beamformer(self) -> Tensor:
        """`[..., R, Nt]`, where each receiver has one stream."""
        if self.precoder.shape[-1] > 1:
            raise AttributeError("receivers with several streams have a precoder, no beamformer")
        return self.precoder[..., 0]

    @beamformer.setter
    def beamformer(self, beams: Tensor) -> None:
        self.precoder = beams[..., None]

    @classmethod
    def from_normalised(
        cls, network: Network, decision: Tensor, power: Tensor | None = None
    ) -> Self:
        """From powers `[B, L]` or beams `[B, L, Nt]` for a unit power limit.

        `power` saves computing the decision's powers again.
        """
        self, units = cls.__new__(cls), network.normalisation
        power = network.problem.at_receivers(power_of(decision) if power is None else power)
        if decision.is_complex() or network.clusters is not None:
            self.precoder = _as_given(network, units.precoder(decision))
            power = power.clamp(max=1)  # rounding must not lift a full-power beam above its limit
        self.power = _as_given(network, units.power(power))
        if network.clusters is not None:  # without what went to an array's padding
            self.power = power_of(self.precoder.flatten(-3))
        return self

    def normalised(self, network: Network) -> Tensor:
        """The inverse of `from_normalised`."""
        shape = precoder_shape(network)
        if self.precoder.shape not in (shape, shape[network.batched :]):
            one = network.streams == self.precoder.shape[-1] == 1
            name, axes = ("beamformer", slice(-1)) if one else ("precoder", slice(None))
            raise InputError(
                f"the allocation's {name} has shape {list(self.precoder.shape[axes])}, "
                f"but the network needs {list(shape[axes])}"
            )
        only_power = network.num_antennas == 1 and network.clusters is None
        sent = arrays.moved(self.power if only_power else self.precoder, network.device)
        rest = () if only_power else shape[network.batched + (network.bands is not None) + 1 :]
        sent = sent.reshape(-1, network.num_bands, network.num_receivers, *rest)
        return network.normalisation.decision(sent)

    def user_power(self, network: Network) -> Tensor:
        """The power that each user is sent over all bands, `[..., R]`."""
        joint = network.clusters is not None
        power = power_of(self.precoder.flatten(-3)) if joint else self.power
        return power if network.bands is None else power.sum(-2)

    def __setstate__(self, state: dict[str, Tensor]) -> None:
        """Pickles from before there were precoders hold a `beamformer`."""
        for name, tensor in state.items():
            setattr(self, name, tensor)

    def __repr__(self) -> str:
        return f"Allocation(power={self.power})"


def precoder_shape(network: Network) -> tuple[int, ...]:
    """That of a plan for this network."""
    *samples, receivers = network.weights.shape
    bands = () if network.bands is None else (network.bands,)
    joint = () if network.clusters is None else (network.num_transmitters,)
    return (*samples, *bands, receivers, *joint, network.num_antennas, network.streams)


def _as_given(network: Network, tensor: Tensor) -> Tensor:
    """From `[B, F, ...]` to those of the two axes that the network has."""
    tensor = tensor[:, 0] if network.bands is None else tensor
    return tensor if network.batched else tensor[0]


class Solver(Protocol):
    """Anything that turns a network into an allocation, classical or learned."""

    @property
    def name(self) -> str: ...

    def __call__(self, network: Network) -> Allocation: ...
