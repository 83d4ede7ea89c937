"""WMMSE stopped early, beside the model: the paper's figure 3."""

from collections.abc import Sequence
from dataclasses import dataclass

from rrm.core.errors import require_count
from rrm.evaluation.evaluator import Evaluator
from rrm.evaluation.sweeps.base import Scored, Solvers, Sweep, per_point, validation_of
from rrm.scenarios import Scenario
from rrm.solvers import WMMSE

STOPPED = "wmmse_from_full_power"


@dataclass
class IterationSweep(Sweep):
    """WMMSE starts from full power, as the models do. The other rows do not vary."""

    name = "iterations"
    iterations: Sequence[int] = (1, 2, 3, 5, 10, 20, 30, 50, 100)
    samples: int | Sequence[int] = 100

    def __post_init__(self) -> None:
        self._check("iterations", self.iterations, self.samples)
        for count in self.iterations:
            require_count("the iterations sweep's iterations", count)

    def _score(self, evaluator: Evaluator, rows: Solvers, scenario: Scenario, seed: int) -> Scored:
        counts = per_point(self.samples, self.iterations)
        for iterations, count in zip(self.iterations, counts, strict=True):
            test = scenario.batches("test", count, seed)
            validation = validation_of(scenario, count, seed)
            rivals = {STOPPED: WMMSE(iterations=iterations, start="full_power")}
            scores = evaluator.score(rows, test, validation=validation, rivals=rivals)
            yield {"iterations": iterations}, scores
