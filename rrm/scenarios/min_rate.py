"""Rate demands for any scenario."""

from collections.abc import Iterator

from rrm.core import Network
from rrm.core.errors import require_number
from rrm.scenarios.base import Draw, Scenario
from rrm.scenarios.random import RandomStream, Split
from rrm.scenarios.wrapper import Wrapper


class WithMinRate(Wrapper):
    """The networks of `source`, in which every receiver asks for `min_rate` bit/s/Hz."""

    def __init__(self, source: Scenario, min_rate: float) -> None:
        require_number("scenario.min_rate", min_rate, 0)
        super().__init__(source)
        self.min_rate = min_rate

    def sample(self, count: int, random: RandomStream) -> Network:
        return self.source.sample(count, random).with_min_rate(self.min_rate)

    def batches(self, split: Split, count: int, seed: int) -> Iterator[Network]:
        for network in self.source.batches(split, count, seed):
            yield network.with_min_rate(self.min_rate)

    def draw(self, count: int, random: RandomStream) -> Draw:
        network, statistics = self.source.draw(count, random)
        return network.with_min_rate(self.min_rate), statistics

    def draws(self, split: Split, count: int, seed: int) -> Iterator[Draw]:
        for network, statistics in self.source.draws(split, count, seed):
            yield network.with_min_rate(self.min_rate), statistics
