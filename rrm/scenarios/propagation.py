"""Channel models: from distance to faded gain over noise at full power."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.scenarios.random import RandomStream


@dataclass(frozen=True)
class ChannelModel:
    """Path loss, log-normal shadowing and Rayleigh fading.

    Attributes:
        snr_db: Median SNR at full power, from log10 of the distance in metres.
        shadowing_db: Standard deviation of the shadowing.
        direct_gain_db: Extra gain on direct links.
        shadowing_per_antenna: Whether each antenna has shadowing of its own.
    """

    snr_db: Callable[[Tensor], Tensor]
    shadowing_db: float
    direct_gain_db: float = 0.0
    shadowing_per_antenna: bool = False

    def draw(
        self,
        squared_distance: Tensor,
        is_direct: Tensor,
        num_antennas: int,
        offset_db: float,
        random: RandomStream,
    ) -> Tensor:
        """Power gains shaped like `squared_distance`, or amplitudes with a last antenna axis."""
        level_db = self.snr_db(squared_distance.clamp(min=1).log10_().mul_(0.5))
        level_db += offset_db + self.direct_gain_db * is_direct
        draws = num_antennas if self.shadowing_per_antenna else 1
        shadowed_db = random.normal(*level_db.shape, draws, deviation=self.shadowing_db)
        mean_gain = shadowed_db.add_(level_db[..., None]).mul_(math.log(10) / 10).exp_()
        return random.fading(mean_gain, num_antennas)


def _cran(log_distance: Tensor) -> Tensor:
    power_dbm, antenna_dbi, noise_dbm, loss_at_1m_db = 30, 9, -102, 148.1 - 3 * 37.6
    return (-37.6 * log_distance).add_(power_dbm + antenna_dbi - noise_dbm - loss_at_1m_db)


def _itu1411(log_distance: Tensor) -> Tensor:
    wavelength_m, height_m = 2.998e8 / 2.4e9, 1.5
    power_dbm, noise_dbm = 40, -169 + 10 * math.log10(5e6)
    breakpoint_m = 4 * height_m**2 / wavelength_m
    breakpoint_loss_db = abs(20 * math.log10(wavelength_m**2 / (8 * math.pi * height_m**2))) + 6
    decades = log_distance - math.log10(breakpoint_m)
    return (power_dbm - noise_dbm - breakpoint_loss_db) - 20 * (decades + torch.relu(decades))


def _slow_decay(log_distance: Tensor) -> Tensor:
    return 10 * math.log10(4.4e5) - 18.8 * log_distance


CHANNEL_MODELS = {
    "cran": ChannelModel(_cran, shadowing_db=8),
    "itu1411": ChannelModel(_itu1411, shadowing_db=8, direct_gain_db=2.5),
    "slow_decay": ChannelModel(_slow_decay, shadowing_db=3.15, shadowing_per_antenna=True),
}
