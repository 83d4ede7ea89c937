"""The one search behind `pricing`, `pricenet` and `best_known`: climb from each of some starts."""

from rrm.solvers.search.candidate import Candidate
from rrm.solvers.search.goal import Goal
from rrm.solvers.search.loop import Start, search
from rrm.solvers.search.steering import Steering

__all__ = ["Candidate", "Goal", "Start", "Steering", "search"]
