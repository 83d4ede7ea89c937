"""Channels that are not known, as estimates of zero with a variance."""

import torch
from torch import Tensor

from rrm.core import Network
from rrm.core.arrays import squared_magnitude

# Chosen on validation samples of pairs and cells, with channels hidden by distance and at random.
LARGEST_MULTIPLE, FAR_BELOW, PER_KNOWN = 2.5, 2e-3, 8


def with_unknown_channels(network: Network, cautious: bool = False) -> Network:
    """The known channels, and for each of the others a guess of its mean gain as its variance.

    Unknown channels are mostly distant ones, so the guess is the lower quartile of the known gains
    that interfere, which leaves out each receiver's strongest. If only those are known, it lies far
    below both the receiver's own and their lower quartile. The guess counts (2s)³ times, up to 2.5,
    where s is the unknown channels' share of all that may be there, because a few gaps are likely
    to be negligible ones. Very many unknown channels are ever more distant, so together they count
    at most 8 times for each known one that interferes.

    Where the worst user decides, as under max-min or demands, the guess must cover bad luck too. A
    `cautious` one moves up to the upper quartile as s nears a half, and has no such bound.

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
    hidden = (~known).reshape(gains.shape).to(gains)
    share = hidden.sum((1, 2), True) / (hidden + (gains > 0)).sum((1, 2), True).clamp(min=1)
    lower = torch.full_like(share, 0.25)
    cross = gains.where(gains < strongest[..., rx], 0)
    weak = _quantile(cross, lower + cautious * share.clamp(max=0.5))
    far_below = FAR_BELOW * strongest.sqrt() * _quantile(strongest, lower).sqrt()
    multiple = (2 * share).pow(3).clamp(max=LARGEST_MULTIPLE)
    bound = PER_KNOWN * (cross > 0).sum((1, 2), True) / hidden.sum((1, 2), True).clamp(min=1)
    weak = weak * (multiple if cautious else multiple.minimum(bound))
    guess = torch.where(weak > 0, weak, far_below * multiple)
    visible.error_variance = (guess[..., rx] * hidden).view(known.shape)
    return visible


def _quantile(gains: Tensor, levels: Tensor) -> Tensor:
    """Of each sample's positive gains, or 0 if it has none; `[B, 1, 1]`, as `levels` is."""
    found = torch.zeros_like(levels)
    for sample, level in enumerate(levels.flatten().tolist()):
        if len(positive := gains[sample][gains[sample] > 0]):
            found[sample] = positive.kthvalue(1 + int(level * len(positive))).values
    return found
