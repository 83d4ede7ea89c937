"""Scenarios that add something to another scenario's networks."""

import copy
from typing import Any, Self

from rrm.scenarios.base import Scenario


class Wrapper(Scenario):
    """It has the sizes and the settings of `source`, and is resized with it."""

    def __init__(self, source: Scenario) -> None:
        self.source = source

    def around(self, source: Scenario) -> Self:
        """The same addition to another scenario."""
        other = copy.copy(self)
        other.source = source
        return other

    @property
    def batch_limit(self) -> int:
        return self.source.batch_limit

    @property
    def dense_entries(self) -> int:
        return self.source.dense_entries

    @property
    def size(self) -> dict[str, float | None]:
        return self.source.size

    def at_same_density(self, num_links: int) -> Self:
        return self.around(self.source.at_same_density(num_links))

    def in_same_area(self, num_links: int) -> Self:
        return self.around(self.source.in_same_area(num_links))

    def __getattr__(self, name: str) -> Any:
        if name == "source" or name.startswith("__"):  # as while unpickling
            raise AttributeError(name)
        return getattr(self.source, name)


def innermost(scenario: Scenario) -> Scenario:
    """The scenario that places the transmitters and receivers."""
    return innermost(scenario.source) if isinstance(scenario, Wrapper) else scenario
