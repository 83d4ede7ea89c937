"""Proportional fairness for one antenna: a concave program in the logarithms of the powers."""

from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core.budget import PowerBudget
from rrm.core.power_control import PowerControl, sinr_for
from rrm.core.problem import Problem
from rrm.solvers.exact import ExactSolver
from rrm.solvers.powers.admission import admit

MAX_STEPS = 100
MAX_HALVINGS = 30
GAP = 1e-9  # relative, in the geometric mean


@dataclass(frozen=True)
class FairPower(ExactSolver):
    """The global optimum of Σ w log r, for pairs and cells with one antenna.

    In log powers, log SINR is concave, and log r is a rising concave function of it. The budgets
    and minimum rates are convex constraints (Chiang, Tan, Palomar, O'Neill and Julian, 2007). A
    primal-dual interior-point method finds the powers `[B, L]` (Boyd and Vandenberghe, 2004,
    chapter 11). Estimated gains count with their expected values.
    """

    name = "fair_power"

    def solve_block(self, problem: Problem) -> Tensor:
        control = PowerControl.of(problem)
        program = _Program(control, problem.weights.double(), admit(control, problem.min_rate))
        return program.solve()


class _Program:
    """Maximises the mean log rate plus `barrier` times the logarithms of the constraints' slacks.

    The constraints are the T budgets and then the L minimum rates.
    """

    def __init__(self, control: PowerControl, weights: Tensor, aims: Tensor) -> None:
        self.control, self.sinr = control, sinr_for(aims)
        weights = weights * control.alive
        self.weights = weights / weights.sum(1, keepdim=True).clamp(min=1e-300)
        self.active = (weights > 0) | (aims > 0)
        self.binding = torch.cat([control.budget.total(self.active.double()) > 0, aims > 0], 1)
        least = control.least_power(aims)
        inward = control.solve(self.sinr, self.active.double()) * self.active
        room = (1 - control.budget.total(least)) / control.budget.total(inward).clamp(min=1e-300)
        self.start = least + room.amin(1, keepdim=True) / 2 * inward

    def solve(self) -> Tensor:
        power, count = self.start, self.binding.sum(1, keepdim=True).clamp(min=1)
        barrier = 0.1 / count.double()
        duals = barrier / self._slack(power) * self.binding
        for _ in range(MAX_STEPS):
            slack = self._slack(power)
            move, slack_move, slope = self._newton_step(power, slack, duals, barrier)
            power, moved = self._search(power, move, slope, barrier)
            duals = ((barrier - duals * slack_move) / slack).maximum(duals / 100) * self.binding
            centred = (slope < barrier * count / 10) | ~moved
            if (centred & (barrier * count <= GAP)).all():
                break
            barrier = torch.where(centred & (barrier * count > GAP), barrier / 10, barrier)
        return power

    def _slack(self, power: Tensor) -> Tensor:
        excess = power / (self.control.disturbance(power) * self.sinr)
        ratios = torch.cat([1 / self.control.budget.total(power), excess], 1)
        return torch.where(self.binding, ratios.log(), 1)

    def _barrier_value(self, power: Tensor, barrier: Tensor) -> Tensor:
        fairness = torch.xlogy(self.weights, self.control.rates(power)).sum(1, keepdim=True)
        return fairness + barrier * self._slack(power).log().sum(1, keepdim=True)

    def _newton_step(
        self, power: Tensor, slack: Tensor, duals: Tensor, barrier: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The changes in the log powers and slacks, and the slope of the barrier value there."""
        budget = self.control.budget
        assert isinstance(budget, PowerBudget)  # one antenna and one band have no other limits
        sizes = [budget.num_transmitters, power.shape[1]]
        disturbance = self.control.disturbance(power)
        heard = self.control.cross * power[:, None] / disturbance[..., None]
        identity = torch.eye(power.shape[1], dtype=power.dtype, device=power.device)
        jacobian = identity - heard  # of the log SINRs
        share = budget.split(power)

        # The first two derivatives of w log r by the log SINR.
        sinr = torch.where(self.active, power / disturbance, 1)
        elasticity = sinr / (1 + sinr) / sinr.log1p()
        first = self.weights * elasticity
        second = first * (elasticity - 1 / (1 + sinr)).clamp(min=0)

        budget_force, rate_force = (barrier / slack * self.binding).split(sizes, 1)
        budget_dual, rate_dual = duals.split(sizes, 1)
        budget_curvature, rate_curvature = (duals / slack).split(sizes, 1)
        gradient = ((first + rate_force)[:, None] @ jacobian)[:, 0]
        gradient -= budget.at_links(budget_force) * share

        marginal = first + rate_dual
        hessian = jacobian.mT @ (jacobian * (second + rate_curvature)[..., None])
        hessian -= heard.mT @ (heard * marginal[..., None])
        shared = budget.at_links(budget.total(identity * share[:, None]))
        hessian += shared * (share * budget.at_links(budget_curvature - budget_dual))[..., None]
        diagonal = (marginal[:, None] @ heard)[:, 0] + budget.at_links(budget_dual) * share
        hessian.diagonal(dim1=1, dim2=2).add_(diagonal + 1e-14 + ~self.active)

        move = torch.linalg.solve_ex(hessian, gradient).result.nan_to_num(0) * self.active
        sinr_move = (jacobian @ move[..., None])[..., 0]
        slack_move = torch.cat([-budget.total(share * move), sinr_move], 1)
        return move, slack_move, (gradient * move).sum(1, keepdim=True)

    def _search(
        self, power: Tensor, move: Tensor, slope: Tensor, barrier: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Backtracks until the barrier value rises, which it cannot do outside the constraints."""
        before = self._barrier_value(power, barrier)
        length = (5 / move.abs().amax(1, keepdim=True)).clamp(max=1)
        for _ in range(MAX_HALVINGS):
            trial = power * (length * move).exp()
            rose = self._barrier_value(trial, barrier) >= before + 0.01 * length * slope - 1e-14
            if rose.all():
                break
            length = torch.where(rose, length, length / 2)
        return torch.where(rose, trial, power), rose
