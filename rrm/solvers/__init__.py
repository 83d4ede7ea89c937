"""Classical algorithms, one a file."""

from rrm.solvers.base import ClassicalSolver
from rrm.solvers.fplinq import FPLinQ
from rrm.solvers.full_power import FullPower
from rrm.solvers.local_search import LocalSearch
from rrm.solvers.random_power import RandomPower
from rrm.solvers.refined import Refined
from rrm.solvers.strongest import Strongest
from rrm.solvers.wmmse import WMMSE
from rrm.solvers.wmmse_best import BestOfWMMSE
from rrm.solvers.wmmse_converged import ConvergedWMMSE

CLASSICAL: dict[str, type[ClassicalSolver]] = {
    WMMSE.name: WMMSE,
    ConvergedWMMSE.name: ConvergedWMMSE,
    BestOfWMMSE.name: BestOfWMMSE,
    LocalSearch.name: LocalSearch,
    Strongest.name: Strongest,
    FPLinQ.name: FPLinQ,
    FullPower.name: FullPower,
    RandomPower.name: RandomPower,
}

__all__ = [
    "CLASSICAL",
    "WMMSE",
    "BestOfWMMSE",
    "ClassicalSolver",
    "ConvergedWMMSE",
    "FPLinQ",
    "FullPower",
    "LocalSearch",
    "RandomPower",
    "Refined",
    "Strongest",
]
