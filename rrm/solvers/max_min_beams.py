"""Max-min fair beams by uplink-downlink duality (Schubert and Boche, 2004; Yu and Lan, 2007)."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from rrm.core.arrays import power_of
from rrm.core.demands import has_channel
from rrm.core.errors import require_number
from rrm.core.power_control import PowerControl, sinr_for
from rrm.core.problem import Problem, direction_of
from rrm.solvers import duality
from rrm.solvers.exact import ExactSolver
from rrm.solvers.powers.admission import admit, repair
from rrm.solvers.powers.balance import DAMPING, Targets, balance

CHECK_EVERY = 5
REMOVALS_TRIED = 6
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
    version = 2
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
        start, aims = self.admitted(problem)
        beams, _ = self.maximise(problem, Targets(weights, aims), start)
        power = repair(duality.control_along(problem, beams), power_of(beams), aims)
        return direction_of(beams) * power.sqrt()[..., None]

    def serve(self, problem: Problem) -> Tensor:
        """Beams that meet the demands if any do, and otherwise an equal share of each."""
        assert problem.min_rate is not None
        demand = problem.min_rate.double() * has_channel(problem)
        problem = duality.dense_downlink(problem)
        return self.maximise(problem, Targets(demand, 0 * demand), enough=1.001)[0]

    def admitted(self, problem: Problem) -> tuple[Tensor, Tensor]:
        """Beams, and rates `[B, L]` that can be met along them: all the demands, if any plan can.

        Otherwise a tenth of the users leave at a time, until the others fit. Those who take the
        most power are tried, and the choice that helps the others most is kept. That is a
        heuristic, since the largest feasible set is NP-hard to find.
        """
        assert problem.min_rate is not None
        demand, beams = problem.min_rate * has_channel(problem), self.serve(problem)
        aims = admit(duality.control_along(problem, beams), demand)
        rough, trial = replace(self, tolerance=max(self.tolerance, 1e-2)), beams
        samples = torch.arange(problem.num_samples, device=problem.device)
        while True:
            asking = (demand > 0).sum(1, keepdim=True)
            again = asking[:, 0] - 1 > (aims[samples] > 0).sum(1)
            if not again.any():
                return beams, aims
            samples, asking, demand = samples[again], asking[again], demand[again]
            rank = power_of(trial[again]).argsort(1, descending=True).argsort(1)
            first = torch.arange(REMOVALS_TRIED, device=problem.device)[:, None, None] % asking
            staying = (rank < first) | (rank >= first + (asking + 9) // 10)
            options = (demand * staying).flatten(0, 1)
            fewer = replace(problem[samples.repeat(REMOVALS_TRIED)], min_rate=options)
            trial = rough.serve(fewer)
            control = duality.control_along(fewer, trial)
            level = Targets(options, 0 * options).reached(control.rates(power_of(trial)))
            chosen = level.view(REMOVALS_TRIED, -1).argmax(0) * len(samples)
            chosen += torch.arange(len(samples), device=problem.device)
            trial, demand = trial[chosen], options[chosen]
            found = admit(control[chosen], demand)
            more = (found > 0).sum(1) > (aims[samples] > 0).sum(1)
            beams[samples[more]], aims[samples[more]] = trial[more], found[more]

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
                uplink = duals.uplink
                duals, beams, rates = duals.improved(problem, targets)
            # No plan gives every link more than an uplink that spends the whole merged limit.
            levels = targets.exceeded(rates)
            bound, mean = levels.amax(1), (uplink * levels).sum(1) / (uplink * (levels > 0)).sum(1)
            beams, level = _balanced(problem, targets, direction_of(beams), power_of(beams))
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
    """

    multipliers: duality.Multipliers
    uplink: Tensor

    @classmethod
    def initial(cls, problem: Problem, targets: Targets, beams: Tensor) -> "_Duals":
        """Floors that `beams` can meet are met by its uplink, and so by the filters that follow."""
        ones, directions = torch.ones_like(problem.budget.load(beams)), direction_of(beams)
        multipliers = duality.Multipliers.at(ones / ones.shape[1])
        uplink = _uplink(problem, directions, duality.gains_along(problem, directions), multipliers)
        return cls(multipliers, balance(uplink, targets, None, ROUGH))

    def __getitem__(self, samples: Tensor) -> "_Duals":
        return _Duals(*(part[samples] for part in vars(self).values()))

    def improved(self, problem: Problem, targets: Targets) -> tuple["_Duals", Tensor, Tensor]:
        """The next state, and this one's downlink beams and uplink rates."""
        prices = duality.antenna_prices(problem, self.multipliers.values)
        filters = duality.mmse_filters(problem, self.uplink, prices)
        gains = duality.gains_along(problem, filters)
        price = duality.link_prices(problem, prices, filters)
        rates = duality.under_one_limit(gains.mT, price).rates(self.uplink)

        # The downlink reaches the same SINRs at the same cost, which is 1.
        downlink, sinr = duality.under_one_limit(gains), sinr_for(rates) * DAMPING
        power = downlink.solve(sinr, sinr * downlink.noise).abs() * (sinr > 0)
        beams = filters * (power / (price * power).sum(1, keepdim=True)).sqrt()[..., None]

        multipliers = self.multipliers.updated(problem.budget.load(beams)).normalised()
        uplink = balance(_uplink(problem, filters, gains, multipliers), targets, self.uplink, ROUGH)
        return _Duals(multipliers, uplink), beams, rates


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
