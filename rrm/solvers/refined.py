"""Any solver as WMMSE's warm start."""

from rrm.core import Allocation, Network, Solver
from rrm.solvers.wmmse import WMMSE


class Refined:
    """`solver`, then `iterations` of WMMSE. These see every channel, known or not."""

    def __init__(self, solver: Solver, iterations: int) -> None:
        self.solver = solver
        self.wmmse = WMMSE(iterations)
        self.name = f"{solver.name}+wmmse{iterations}"

    def __call__(self, network: Network) -> Allocation:
        return self.wmmse.refine(network, self.solver(network))
