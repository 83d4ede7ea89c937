"""Max-min fair beams by uplink-downlink duality (Schubert and Boche, 2004; Yu and Lan, 2007)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core.arrays import power_of
from rrm.core.demands import has_channel
from rrm.core.errors import require_number
from rrm.core.power_control import PowerControl
from rrm.core.problem import Problem, direction_of
from rrm.solvers import duality
from rrm.solvers.exact import ExactSolver
from rrm.solvers.powers.admission import admit, repair
from rrm.solvers.powers.balance import Targets, balance

CHECK_EVERY = 5
ROUGH = 0.05  # the tolerance of the inner balances, whose last step squares it


@dataclass(frozen=True)
class MaxMinBeams(ExactSolver):
    """The global optimum of min r / w, over beams `[B, L, Nt]` for receivers with one antenna.

    It holds for pairs, cells and clusters, under limits for stations and antennas, on exact
    channels in one band. Multipliers μ merge the limits into the one limit Σ μ load ≤ 1. That
    problem has the same optimum as the uplink of `rrm.solvers.duality`, whose best beams are MMSE
    filters, and so gives an upper bound. The best powers along those beams give a lower bound.
    Each μ rises while its limit is broken.

    Attributes:
        tolerance: It stops when the two bounds are this close, relative to the upper one, or when
            the lower one stands still this close to the uplink's mean level.
        iterations: Or after this many.
    """

    name = "max_min_beams"
    tolerance: float = 1e-6
    iterations: int = 500

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("max_min_beams's tolerance", self.tolerance, 0, 1)

    def solve_block(self, problem: Problem) -> Tensor:
        problem = duality.dense_downlink(problem)
        weights = problem.weights.double() * has_channel(problem)
        if problem.min_rate is None:
            return self.maximise(problem, Targets(weights, 0 * weights))[0]
        start = self.serve(problem)
        aims = admit(duality.control_along(problem, start), problem.min_rate)
        beams, _ = self.maximise(problem, Targets(weights, aims), start)
        power = repair(duality.control_along(problem, beams), power_of(beams), aims)
        return direction_of(beams) * power.sqrt()[..., None]

    def serve(self, problem: Problem) -> Tensor:
        """Beams that meet the demands if any do, and otherwise an equal share of each."""
        assert problem.min_rate is not None
        demand = problem.min_rate.double() * has_channel(problem)
        return self.maximise(
            duality.dense_downlink(problem), Targets(demand, 0 * demand), enough=1.001
        )[0]

    def maximise(
        self,
        problem: Problem,
        targets: Targets,
        start: Tensor | None = None,
        enough: float = torch.inf,
    ) -> tuple[Tensor, Tensor]:
        """The best beams, and an upper bound on their level. A sample stops at `enough`.

        The floors must be feasible along the directions of `start`.
        """
        best = problem.direct if start is None else start
        best, lower = _balanced(problem, targets, direction_of(best), None)
        upper = torch.full_like(lower, torch.inf)
        samples = torch.arange(problem.num_samples, device=problem.device)
        duals = _Duals.initial(problem, targets, best)
        for _ in range(0, self.iterations, CHECK_EVERY):
            for _ in range(CHECK_EVERY):
                duals, directions = duals.improved(problem, targets)
            bound, mean = duals.levels(problem, targets)
            beams, level = _balanced(problem, targets, directions, duals.downlink)
            # In a large network, faint links keep the bound loose long after the level is found.
            still = (level - lower[samples]).abs() < self.tolerance * level / 100
            upper[samples] = upper[samples].fmin(bound)
            better = level > lower[samples]
            best[samples[better]], lower[samples[better]] = beams[better], level[better]
            goal = torch.where(still, mean.fmin(upper[samples]), upper[samples])
            unsettled = lower[samples] < (goal * (1 - self.tolerance)).clamp(max=enough)
            if not unsettled.any():
                break
            samples, problem = samples[unsettled], problem[unsettled]
            targets, duals = targets[unsettled], duals[unsettled]
        return best, upper


@dataclass(frozen=True, eq=False)
class _Duals:
    """The state of the search.

    Attributes:
        multipliers: μ, which sum to 1.
        uplink: The powers λ of the uplink, `[B, L]`, which sum to 1.
        downlink: The powers under the merged limit.
    """

    multipliers: duality.Multipliers
    uplink: Tensor
    downlink: Tensor

    @classmethod
    def initial(cls, problem: Problem, targets: Targets, beams: Tensor) -> "_Duals":
        """Floors that `beams` can meet are met by its uplink, and so by the filters that follow."""
        ones, directions = torch.ones_like(problem.budget.load(beams)), direction_of(beams)
        multipliers = duality.Multipliers.at(ones / ones.shape[1])
        uplink = _uplink(problem, directions, duality.gains_along(problem, directions), multipliers)
        return cls(multipliers, balance(uplink, targets), power_of(beams))

    def __getitem__(self, samples: Tensor) -> "_Duals":
        return _Duals(*(part[samples] for part in vars(self).values()))

    def levels(self, problem: Problem, targets: Targets) -> tuple[Tensor, Tensor]:
        """The highest level of a link in the uplink, and their mean by power.

        The first is an upper bound: no plan gives every link more than an uplink plan that spends
        the whole merged limit.
        """
        prices = duality.antenna_prices(problem, self.multipliers.values)
        filters = duality.mmse_filters(problem, self.uplink, prices)
        uplink = _uplink(problem, filters, duality.gains_along(problem, filters), self.multipliers)
        levels = targets.exceeded(uplink.rates(self.uplink))
        power = self.uplink * (levels > 0)
        return levels.amax(1), (power * levels).sum(1) / power.sum(1)

    def improved(self, problem: Problem, targets: Targets) -> tuple["_Duals", Tensor]:
        """The next state, and this one's beam directions."""
        prices = duality.antenna_prices(problem, self.multipliers.values)
        directions = duality.mmse_filters(problem, self.uplink, prices)
        gains = duality.gains_along(problem, directions)
        price = duality.link_prices(problem, prices, directions)
        downlink = duality.under_one_limit(gains / price[..., None])
        power = balance(downlink, targets, self.downlink * price, ROUGH) / price

        load = problem.budget.load(directions * power.sqrt()[..., None])
        multipliers = self.multipliers.updated(load).normalised()
        uplink = _uplink(problem, directions, gains, multipliers)
        return _Duals(multipliers, balance(uplink, targets, self.uplink, ROUGH), power), directions


def _uplink(
    problem: Problem, filters: Tensor, gains: Tensor, multipliers: duality.Multipliers
) -> PowerControl:
    prices = duality.antenna_prices(problem, multipliers.values)
    return duality.under_one_limit(gains.mT, duality.link_prices(problem, prices, filters))


def _balanced(
    problem: Problem, targets: Targets, directions: Tensor, start: Tensor | None
) -> tuple[Tensor, Tensor]:
    """The best beams along these directions, and their level."""
    control = duality.control_along(problem, directions)
    power = balance(control, targets, start, 1e-6)
    return directions * power.sqrt()[..., None], targets.reached(control.rates(power))
