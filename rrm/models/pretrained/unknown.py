"""Channels that are not known, as estimates of zero with a variance."""

import torch

from rrm.core import Network
from rrm.core.arrays import squared_magnitude

# Chosen on validation samples of pairs and cells, with channels hidden by distance and at random.
WEAK_QUANTILE, LARGEST_MULTIPLE = 0.25, 2.5


def with_unknown_channels(network: Network) -> Network:
    """The known channels, and for each of the others a guess of its mean gain as its variance.

    Unknown channels are mostly distant ones, so the guess is the lower quartile of the known gains
    that interfere, which leaves out each receiver's strongest. With none of those there is nothing
    to guess from. The quartile counts (2s)³ times, up to 2.5, where s is the share of unknown
    channels, because a few gaps are likely to be negligible channels.

    Where the network has errors of its own, those hold for its unknown channels too.
    """
    known, visible = network.known, network.visible()
    if known is None or "estimates" in network.extensions or known.all():
        return visible
    gains = visible._values
    gains = (
        squared_magnitude(gains).view(*known.shape, -1).mean(-1) if gains.is_complex() else gains
    )
    gains, hidden = (x.reshape(network.num_samples, network.num_bands, -1) for x in (gains, ~known))
    receivers, last = network.num_receivers, gains[0].numel() - 1
    rx = torch.arange(gains.shape[2]) % receivers if network.edges is None else network.edges[1]
    strongest = gains.new_zeros(*gains.shape[:2], receivers)
    strongest = strongest.scatter_reduce(2, rx.expand_as(gains), gains, "amax")[..., rx]
    cross = gains.where(gains < strongest, 0).flatten(1)
    place = last + 1 - (1 - WEAK_QUANTILE) * (cross > 0).sum(1, True)
    weak = cross.sort().values.gather(1, place.long().clamp(max=last))
    hidden = hidden.flatten(1).to(gains)
    multiple = (2 * hidden.mean(1, True)).pow(3).clamp(max=LARGEST_MULTIPLE)
    visible.error_variance = (multiple * weak * hidden).view(known.shape)
    return visible
