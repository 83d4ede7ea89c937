"""Channels that are not known, as estimates of zero with a variance."""

import torch
from torch import Tensor

from rrm.core import Network
from rrm.core.arrays import squared_magnitude

# Chosen on validation samples of pairs and cells, with channels hidden by distance and at random.
LARGEST_MULTIPLE, FAR_BELOW = 2.5, 2e-3


def with_unknown_channels(network: Network) -> Network:
    """The known channels, and for each of the others a guess of its mean gain as its variance.

    Unknown channels are mostly distant ones, so the guess is the lower quartile of the known gains
    that interfere, which leaves out each receiver's strongest. If only those are known, it lies far
    below both the receiver's own and their lower quartile. The guess counts (2s)³ times, up to 2.5,
    where s is the unknown channels' share of all that may be there, because a few gaps are likely
    to be negligible ones.

    Where the network has errors of its own, those hold for its unknown channels too.
    """
    known, visible = network.known, network.visible()
    if known is None or "estimates" in network.extensions or known.all():
        return visible
    gains, receivers = visible._values, network.num_receivers
    if gains.is_complex():
        gains = squared_magnitude(gains).view(*known.shape, -1).mean(-1)
    gains = gains.reshape(network.num_samples, network.num_bands, -1)
    rx = torch.arange(gains.shape[2]) % receivers if network.edges is None else network.edges[1]
    strongest = gains.new_zeros(*gains.shape[:2], receivers)
    strongest = strongest.scatter_reduce(2, rx.expand_as(gains), gains, "amax")
    weak = _lower_quartile(gains.where(gains < strongest[..., rx], 0))
    far_below = FAR_BELOW * strongest.sqrt() * _lower_quartile(strongest).sqrt()
    hidden = (~known).reshape(gains.shape).to(gains)
    share = hidden.sum((1, 2), True) / (hidden + (gains > 0)).sum((1, 2), True).clamp(min=1)
    multiple = (2 * share).pow(3).clamp(max=LARGEST_MULTIPLE)
    guess = multiple * torch.where(weak > 0, weak, far_below)
    visible.error_variance = (guess[..., rx] * hidden).view(known.shape)
    return visible


def _lower_quartile(gains: Tensor) -> Tensor:
    """Of each sample's positive gains, or 0 if it has none; `[B, 1, 1]`."""
    positive = [sample[sample > 0] for sample in gains]
    found = [x.kthvalue(1 + len(x) // 4).values if len(x) else x.new_zeros(()) for x in positive]
    return torch.stack(found).view(-1, 1, 1)
