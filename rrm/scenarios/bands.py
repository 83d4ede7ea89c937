"""Frequency-selective fading for any scenario that draws its own channels."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from rrm.core import InputError, Network
from rrm.core.errors import require_count, require_number
from rrm.scenarios.base import Draw, Scenario
from rrm.scenarios.random import RandomStream
from rrm.scenarios.statistics import amplitudes, as_channels, channels_of
from rrm.scenarios.wrapper import Wrapper

EXPONENTIAL_TAPS = 64


class WithBands(Wrapper):
    """The layouts and mean gains of `source`, with Rayleigh fading on each of several bands.

    A channel is a sum of independent taps with the delays τ and the powers p. At the frequency f it
    is h(f) = Σ √p z exp(−2πi f τ), where each z is distributed like the source's whole channel. The
    source's noise is divided among the bands, so an even split of the power gives the source's SNR.

    Args:
        bands: How many there are.
        band_spacing_khz: From the centre of one to that of the next.
        delay_spread_ns: The profile's delays are scaled to this root mean square spread.
        delay_profile: Each tap's delay and its power in dB; an exponential decay by default.
    """

    def __init__(
        self,
        source: Scenario,
        bands: int = 8,
        band_spacing_khz: float = 1440.0,
        delay_spread_ns: float = 300.0,
        delay_profile: Sequence[Sequence[float]] | None = None,
    ) -> None:
        require_count("scenario.bands", bands)
        require_number("scenario.band_spacing_khz", band_spacing_khz, 0)
        require_number("scenario.delay_spread_ns", delay_spread_ns, 0)
        super().__init__(source)
        self.bands = bands
        delay, power = _taps(delay_profile)
        turns = 1e-6 * band_spacing_khz * delay_spread_ns * delay[:, None] * torch.arange(bands)
        response = power.sqrt()[:, None] * torch.exp(-2j * math.pi * turns)
        # The triangular factor gives the bands the same correlation, from fewer random numbers.
        self._response = torch.linalg.qr(response).R.to(torch.complex64)

    @property
    def batch_limit(self) -> int:
        return max(1, self.source.batch_limit // self.bands)

    @property
    def dense_entries(self) -> int:
        return self.source.dense_entries * self.bands

    def sample(self, count: int, random: RandomStream) -> Network:
        return self.draw(count, random)[0]

    def draw(self, count: int, random: RandomStream) -> Draw:
        if not getattr(self.source, "sparse", False):
            self.require_dense_fit(count, "fewer bands or fewer samples a batch")
        network, statistics = self.source.draw(count, random)
        if statistics is None or network.bands is not None:
            raise InputError(
                "scenario.bands needs a scenario of one band that draws its fading with "
                "RandomStream.rayleigh or RandomStream.fading"
            )
        taps = random.complex_normal(*amplitudes(network)[:, 0].shape, len(self._response))
        values = statistics.shaped((taps @ self._response).movedim(-1, 1))
        name = channels_of(network)[0]
        changes = {name: as_channels(name, values), "noise": network.noise / self.bands}
        if network.known is not None:
            changes["known"] = network.known[:, None].expand(values.shape[:-2])
        return network.replace(bands=self.bands, **changes), statistics


def _taps(profile: Sequence[Sequence[float]] | None) -> tuple[Tensor, Tensor]:
    """Delays with a spread of 1, unless all are equal, and powers that add up to 1."""
    if profile is None:  # equally strong taps at the quantiles of an exponential distribution
        share = (torch.arange(EXPONENTIAL_TAPS, dtype=torch.float64) + 0.5) / EXPONENTIAL_TAPS
        delay, power = -share.log(), torch.ones_like(share)
    else:
        for tap in profile if isinstance(profile, Sequence) and profile else [profile]:
            if not isinstance(tap, Sequence) or len(tap) != 2:
                raise InputError(f"scenario.delay_profile must list [delay,power_db], not {tap!r}")
            require_number("a delay in scenario.delay_profile", tap[0], 0)
            require_number("a power in scenario.delay_profile", tap[1], -300, 300)
        delay, level_db = torch.tensor(profile, dtype=torch.float64).T
        power = 10 ** (level_db / 10)
    power, delay = power / power.sum(), delay - delay.min()
    spread = (power @ (delay - power @ delay) ** 2).sqrt()
    return delay / (spread or 1), power
