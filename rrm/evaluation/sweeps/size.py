"""More links than a model was trained on: in a growing area, or in the same one."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from rrm.core import InputError, UnsupportedError
from rrm.evaluation.evaluator import Evaluator
from rrm.evaluation.sweeps.base import ListSweep, Scored, Solvers, validation_of
from rrm.scenarios import Scenario
from rrm.scenarios.base import MAX_DENSE_CHANNELS


@dataclass
class SizeSweep(ListSweep):
    swept = "num_links"
    num_links: Sequence[int]
    samples: int | Sequence[int]

    @abstractmethod
    def _resized(self, scenario: Scenario, num_links: int) -> Scenario: ...

    def _obstacle(self, scenario: Scenario) -> str | None:
        for num_links in self.num_links:
            try:
                resized = self._resized(scenario, num_links)
            except UnsupportedError as error:
                return str(error)
            except InputError as error:
                return f"at {num_links} links, {error}"
            if resized.dense_entries > MAX_DENSE_CHANNELS and not getattr(resized, "sparse", False):
                return f"a dense network of {num_links} links would not fit in memory"
        return None

    def _score(self, evaluator: Evaluator, rows: Solvers, scenario: Scenario, seed: int) -> Scored:
        done = set()
        for num_links, count in self._points():
            resized = self._resized(scenario, num_links)
            if resized.num_links in done:  # sizes are rounded to whole cells
                continue
            done.add(resized.num_links)
            test = resized.batches("test", count, seed)
            validation = validation_of(resized, count, seed)
            yield resized.size, evaluator.score(rows, test, validation=validation)


@dataclass
class ScaleSweep(SizeSweep):
    """A larger area at the same density: a wider square, or more cells."""

    name = "scale"
    num_links: Sequence[int] = (200, 400, 600, 800, 1000)
    samples: int | Sequence[int] = 10

    def _resized(self, scenario: Scenario, num_links: int) -> Scenario:
        return scenario.at_same_density(num_links)


@dataclass
class DensitySweep(SizeSweep):
    """More links in the same square, or more users in each cell."""

    name = "density"
    num_links: Sequence[int] = (100, 200, 300, 400, 500)
    samples: int | Sequence[int] = 20

    def _resized(self, scenario: Scenario, num_links: int) -> Scenario:
        return scenario.in_same_area(num_links)
