"""More links than a model was trained on: in a growing area, or in the same one."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from rrm.core import InputError, Solver
from rrm.core.errors import require_count
from rrm.evaluation.evaluator import Evaluator
from rrm.evaluation.sweeps.base import Scored, Sweep, per_point, validation_of
from rrm.scenarios import D2D, Gaussian, Scenario
from rrm.scenarios.base import MAX_DENSE_CHANNELS


@dataclass
class SizeSweep(Sweep):
    num_links: Sequence[int]
    samples: int | Sequence[int]

    def __post_init__(self) -> None:
        self._check("num_links", self.num_links, self.samples)
        for count in self.num_links:
            require_count(f"the {self.name} sweep's num_links", count)

    @abstractmethod
    def _resized(self, scenario: D2D | Gaussian, num_links: int) -> Scenario: ...

    def _obstacle(self, scenario: Scenario) -> str | None:
        if not isinstance(scenario, D2D | Gaussian):
            return "this scenario's number of links cannot be changed"
        largest = max(self.num_links)
        sparse = isinstance(scenario, D2D) and scenario.sparse
        if not sparse and largest**2 * scenario.num_antennas > MAX_DENSE_CHANNELS:
            return f"a dense network of {largest} links would not fit in memory"
        try:
            self._resized(scenario, min(self.num_links))
        except InputError as error:
            return f"at {min(self.num_links)} links, {error}"
        return None

    def _score(
        self, evaluator: Evaluator, solvers: Mapping[str, Solver], scenario: Scenario, seed: int
    ) -> Scored:
        assert isinstance(scenario, D2D | Gaussian)
        counts = per_point(self.samples, self.num_links)
        for num_links, count in zip(self.num_links, counts, strict=True):
            resized = self._resized(scenario, num_links)
            side = round(float(resized.side), 1) if isinstance(resized, D2D) else None
            scores = evaluator.score(
                solvers,
                resized.batches("test", count, seed),
                validation=validation_of(resized, count, seed),
            )
            yield {"num_links": num_links, "side_m": side}, scores


@dataclass
class ScaleSweep(SizeSweep):
    """The square grows with the links, at fixed density. `gaussian` just gets more links."""

    name = "scale"
    num_links: Sequence[int] = (200, 400, 600, 800, 1000)
    samples: int | Sequence[int] = 10

    def _resized(self, scenario: D2D | Gaussian, num_links: int) -> Scenario:
        if isinstance(scenario, D2D):
            return scenario.at_same_density(num_links)
        return replace(scenario, num_links=num_links)


@dataclass
class DensitySweep(SizeSweep):
    """More links in the same square."""

    name = "density"
    num_links: Sequence[int] = (100, 200, 300, 400, 500)
    samples: int | Sequence[int] = 20

    def _obstacle(self, scenario: Scenario) -> str | None:
        if isinstance(scenario, Gaussian):
            return "gaussian channels have no area"
        return super()._obstacle(scenario)

    def _resized(self, scenario: D2D | Gaussian, num_links: int) -> Scenario:
        return replace(scenario, num_links=num_links)
