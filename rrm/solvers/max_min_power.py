"""Max-min fairness for one antenna: the eigenvalue solution."""

from dataclasses import dataclass

from torch import Tensor

from rrm.core.power_control import PowerControl
from rrm.core.problem import Problem
from rrm.solvers.exact import ExactSolver
from rrm.solvers.powers.admission import admit, repair
from rrm.solvers.powers.balance import Targets, balance


@dataclass(frozen=True)
class MaxMinPower(ExactSolver):
    """The global optimum of min r / w, for pairs and cells with one antenna.

    With equal weights, the powers are the Perron vector of cross + noise aᵀ, where a marks the
    links of the transmitter for which the Perron root is largest, and the SINR is the reciprocal
    of that root. Weights and minimum rates make the eigenproblem nonlinear. Newton's method solves
    both kinds in about ten linear systems, where the formula takes an eigenvalue a transmitter.

    The result is the powers `[B, L]`. Estimated gains count with their expected values. The
    eigenvalue solution is that of Tan, Chiang and Srikant (2011).
    """

    name = "max_min_power"

    def solve_block(self, problem: Problem) -> Tensor:
        control = PowerControl.of(problem)
        aims = admit(control, problem.min_rate)
        power = balance(control, Targets(problem.weights.double(), aims))
        return power if problem.min_rate is None else repair(control, power, aims)
