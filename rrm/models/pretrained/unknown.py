"""Channels that are not known, as estimates of zero with a variance."""

import torch

from rrm.core import Network
from rrm.core.arrays import squared_magnitude

WEAK_QUANTILE, MULTIPLE, EXPONENT = 0.25, 1.0, 1


def with_unknown_channels(network: Network) -> Network:
    """The known channels, and for each of the others a guess of its mean gain as its variance.

    Where the network has errors of its own, those hold for the unknown channels too.
    """
    known, visible = network.known, network.visible()
    if known is None or "estimates" in network.extensions or known.all():
        return visible
    values = visible._values
    gains = (
        squared_magnitude(values).reshape(*known.shape, -1).mean(-1)
        if values.is_complex()
        else values
    )
    gains, hidden = gains.reshape(network.num_samples, -1), ~known.reshape(network.num_samples, -1)
    weak = (
        gains.where(gains > 0, torch.nan).nanquantile(WEAK_QUANTILE, 1, keepdim=True).nan_to_num(0)
    )
    visible.error_variance = (
        (MULTIPLE * weak * hidden.double().mean(1, True) ** EXPONENT * hidden)
        .view(known.shape)
        .to(gains.dtype)
    )
    return visible
