"""The search: climb from each start until the plan stands still, finish it, and keep the best."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from torch import Tensor

from rrm.core.progress import tracked
from rrm.solvers.search.candidate import Candidate
from rrm.solvers.search.finish import finished
from rrm.solvers.search.goal import Goal
from rrm.solvers.search.steering import Steering

ROUND = 5  # steps between two looks at the plan
# A climb is given up if this many more rounds at its present pace would not reach the best plan.
HORIZON = 20


@dataclass(frozen=True)
class Start(ABC):
    """Where a climb begins. A subclass sets `name` and writes `beams`.

    Attributes:
        steps: The most that the climb may take. With 0 the start is ranked as it is.
        tolerance: The climb stops when a round of steps changes its plan by less than this share.
    """

    name: ClassVar[str]
    steps: int = field(default=100, kw_only=True)
    tolerance: float = field(default=1e-5, kw_only=True)

    @property
    def label(self) -> str:
        """What a plan says of the start that it came from."""
        return self.name

    @abstractmethod
    def beams(self, goal: Goal, best: Candidate | None) -> Tensor | None:
        """Complex beams `[B, L, n]` for `goal.problem`; `best` is the best candidate so far.

        A start that has nothing to offer returns None, or zeros for some of the samples.
        """


def search(goal: Goal, starts: Sequence[Start]) -> Candidate:
    """The best candidate of any start, for each sample. The first start must offer beams.

    A start does not depend on those after it, so a longer list never gives a worse plan.
    """
    best = None
    for number, start in enumerate(tracked("candidates", starts)):
        if (beams := start.beams(goal, best)) is not None:
            best = _climb(goal, start, number, beams, best)
    assert best is not None
    return best


def _climb(
    goal: Goal, start: Start, number: int, beams: Tensor, earlier: Candidate | None
) -> Candidate:
    """The best candidate on the way up from `beams`, or the `earlier` one where that is better.

    A sample stops when a round changes its plan by less than the tolerance, or when it has too
    little pace left to catch up.
    """
    iteration = goal.links.start(beams)
    trial = goal.candidate(iteration, number)
    best = trial if earlier is None else earlier.or_better(trial)
    if start.steps == 0:
        return best
    # A demand that no plan has met so far would only distort the others' rates.
    aim = goal if earlier is None else goal.met_by(best)
    active = offered = beams.flatten(1).any(1) | (earlier is None)
    steering = Steering(aim, iteration)
    for done in tracked("pricing", range(0, start.steps, ROUND)):
        if len(samples := active.nonzero()[:, 0]) == 0:
            break
        count = min(ROUND, start.steps - done)
        for at_once in [count] if aim.is_sum_rate else [1] * count:
            iteration.pricing(at_once, steering.advise(iteration), samples)
        before, trial = trial, goal.candidate(iteration, number)
        best, scale = best.or_better(trial), trial.utility.abs() + 1e-300
        pace = (trial.utility - before.utility).abs() / scale
        if not aim.is_sum_rate:  # the weights may still be on their way
            pace = pace.fmax((trial.rates - before.rates).abs().sum(1) / trial.rates.sum(1))
        active = active & (pace > start.tolerance)
        if earlier is not None:
            active &= pace * HORIZON > ((earlier.utility - trial.utility) / scale).clamp(max=1)
    if goal.can_finish:
        beams = iteration.beams
        for each in [aim] if aim is goal else [aim, goal]:  # further demands may fit by now
            beams = finished(each, beams) * offered[:, None, None]
            best = best.or_better(goal.candidate(goal.links.start(beams), number))
    return best
