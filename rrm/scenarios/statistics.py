"""What a scenario knows of its channels before they fade."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core import Network
from rrm.core.arrays import squared_magnitude


def straight_distance(tx: Tensor, rx: Tensor) -> Tensor:
    """Between points `[..., 2 or 3]`, along the axes that both have."""
    axes = min(tx.shape[-1], rx.shape[-1])
    return (tx[..., :axes] - rx[..., :axes]).norm(dim=-1)


@dataclass(frozen=True)
class Statistics:
    """The long-term properties of a batch's channels, in its units and the same in every band.

    Attributes:
        mean_gain: The mean power of a channel's entries, `[B, T, R]`, or `[B, E]` if it is sparse.
        covariance: Between transmit antennas, `[..., Nt, Nt]`; None if they are independent.
        pilot: Where users share pilots, the number of each one's, `[B, R]`.
        pilot_noise: The noise with which a transmitter then observes the sum of their channels.
        distance: From the positions of transmitters and receivers to the lengths of channels.
    """

    mean_gain: Tensor
    covariance: Tensor | None = None
    pilot: Tensor | None = None
    pilot_noise: float | None = None
    distance: Callable[[Tensor, Tensor], Tensor] = straight_distance

    def shaped(self, white: Tensor) -> Tensor:
        """Channels with these statistics, from CN(0, 1) entries `[B, F, T, R, Nr, Nt]`."""
        if self.covariance is None:
            return white * self.mean_gain.sqrt()[:, None, ..., None, None]
        covariance = self.covariance.to(torch.complex128)
        # Narrow scattering makes a covariance singular to within rounding.
        floor = 1e-6 * self.mean_gain[..., None, None] * torch.eye(white.shape[-1])
        root = torch.linalg.cholesky(covariance + floor).to(white.dtype)
        return white @ root.mT[:, None]


def channels_of(network: Network) -> tuple[str, Tensor]:
    """The name of the argument that holds the network's channels, and its value."""
    kinds = "gains", "channels", "mimo_channels"
    name = next(kind for kind in kinds if vars(network).get(kind) is not None)
    return name, getattr(network, name)


def amplitudes(network: Network) -> Tensor:
    """Any batch's channels as `[B, F, T, R, Nr, Nt]` or `[B, F, E, Nr, Nt]`, for y = hᴴv.

    Power gains have no phase, and get that of zero.
    """
    name, values = channels_of(network)
    if name == "gains":
        values = values.sqrt()[..., None, None] + 0j
    else:
        values = values[..., None, :] if name == "channels" else values.conj()
    return values[:, None] if network.bands is None else values


def as_channels(name: str, values: Tensor) -> Tensor:
    """The inverse of `amplitudes` for the argument `name`, but the band axis stays."""
    if name == "gains":
        return squared_magnitude(values[..., 0, 0])
    return values[..., 0, :] if name == "channels" else values.conj().resolve_conj()


def power_per_entry(network: Network) -> Tensor:
    """Each channel's power, averaged over its antennas and bands."""
    return squared_magnitude(amplitudes(network).resolve_conj()).mean((1, -2, -1))
