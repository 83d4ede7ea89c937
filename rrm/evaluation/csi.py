"""Shorthands for `rrm.scenarios.csi`: what is known of a bare network, with no variances."""

import math
from typing import Any

from rrm.core import Network
from rrm.scenarios import RandomStream
from rrm.scenarios.csi import Local, Missing
from rrm.scenarios.statistics import (
    Statistics,
    amplitudes,
    as_channels,
    channels_of,
    power_per_entry,
)


def with_missing(network: Network, share: float, random: RandomStream) -> Network:
    """Each interference channel is lost with probability `share`. Serving channels are kept."""
    return Missing(share, variances=False)(network, random).told


def within_radius(network: Network, radius_m: float) -> Network:
    """Only the serving channels and those no longer than `radius_m` are known."""
    return Local(radius=radius_m, variances=False)(network, RandomStream(0)).told


def with_error(network: Network, share: float, random: RandomStream) -> Network:
    """Estimates `ĥ = √(1 − ε) h + √(ε ‖h‖² / N) z` with `z ~ CN(0, I)`, for `ε = share`.

    That is the estimate of `Estimated`, scaled up to the power of h, which has N entries.
    """
    batch = network.with_sample_axis().visible()
    if share == 0:
        return batch
    name, truth = channels_of(batch)[0], amplitudes(batch)
    error = Statistics(power_per_entry(batch)).shaped(random.complex_normal(*truth.shape).to(truth))
    values = as_channels(name, math.sqrt(1 - share) * truth + math.sqrt(share) * error)
    return altered(batch, **{name: values[:, 0] if batch.bands is None else values})


def altered(network: Network, **changes: Any) -> Network:
    """The network as a batch, built again with some of its arguments replaced."""
    return network.with_sample_axis().replace(**changes)
