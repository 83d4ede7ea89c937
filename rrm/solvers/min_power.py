"""The least total power that meets the minimum rates."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from rrm.core import Network
from rrm.core.arrays import power_of
from rrm.core.errors import UnsupportedError, require_number
from rrm.core.power_control import PowerControl
from rrm.core.problem import Problem, direction_of
from rrm.solvers import duality
from rrm.solvers.exact import ExactSolver
from rrm.solvers.max_min_beams import MaxMinBeams
from rrm.solvers.powers.admission import admit

FIRST_SCALE = 1e-4  # Σ μ over the power of the first plan


@dataclass(frozen=True)
class MinPower(ExactSolver):
    """The global minimum of Σ p such that each user gets its `min_rate`, within every limit.

    With one antenna, the powers `[B, L]` solve p = γ (noise + cross p) for the SINRs γ that the
    rates take (Foschini and Miljanic, 1993). Estimated gains count with their expected values.

    Beams `[B, L, Nt]` need exact channels and one antenna at each receiver. Their directions are
    the MMSE filters of an uplink, which alternate with that uplink's least powers λ
    (Rashid-Farrokhi, Liu and Tassiulas, 1998). Limits that bind get multipliers μ, as
    `rrm.solvers.duality` describes, and no plan spends less than Σ λ - Σ μ.

    Attributes:
        tolerance: For beams, it stops when a plan is this close to that bound, relative to it.
        iterations: Or after this many.
    """

    name = "min_power"
    tolerance: float = 1e-6
    iterations: int = 500

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("min_power's tolerance", self.tolerance, 0, 1)

    def decide(self, network: Network) -> Tensor:
        """Power counts in the network's unit, in which the transmitters' limits may differ."""
        problem = network.problem
        unit = network.normalisation.power(torch.ones_like(problem.weights)).flatten(1)
        return self.solve_in_blocks(replace(problem, weights=unit))

    def solve(self, problem: Problem) -> Tensor:
        return self.solve_in_blocks(replace(problem, weights=torch.ones_like(problem.weights)))

    def solve_block(self, problem: Problem) -> Tensor:
        """Minimises Σ w p, where the links of a transmitter have the same weight."""
        if problem.min_rate is None:
            raise UnsupportedError("it needs a min_rate")
        if problem.num_antennas == 1:
            control = PowerControl.of(problem)
            return control.least_power(admit(control, problem.min_rate))
        problem = duality.dense_downlink(problem)
        beams, aims = MaxMinBeams().admitted(problem)
        cheapest = self._lowered(problem, aims, _just_enough(problem, beams, aims))
        return _just_enough(problem, cheapest, aims)

    def _lowered(self, problem: Problem, aims: Tensor, start: Tensor) -> Tensor:
        """The cheapest beams for the rates `aims`, from beams that reach them within the limits."""
        cost = problem.weights.double()
        cost = torch.where(cost > 0, cost, 1)  # a sleeping transmitter has no channels
        base = cost.new_ones(problem.num_samples, problem.num_transmitters)
        base = base.scatter(1, problem.transmitter, cost)[..., None]
        best, spent = start.clone(), (cost * power_of(start)).sum(1)
        start_load, directions = problem.budget.load(start), direction_of(start)
        # μ is a scale times shares, since the loads answer to the scale far more slowly.
        scale = duality.Multipliers.at(FIRST_SCALE * spent[:, None])
        shares = duality.Multipliers.at(torch.ones_like(start_load) / start_load.shape[1])
        samples = torch.arange(problem.num_samples, device=problem.device)
        for _ in range(self.iterations):
            prices = base[samples] + duality.antenna_prices(problem, scale.values * shares.values)
            gains, totals = duality.gains_along(problem, directions), list[Tensor]()
            for _ in range(2):
                noise = duality.link_prices(problem, prices, directions)
                uplink = duality.under_one_limit(gains.mT, noise).least_power(aims[samples])
                directions = duality.mmse_filters(problem, uplink, prices)
                gains = duality.gains_along(problem, directions)
                totals.append(uplink.sum(1))
            power = duality.under_one_limit(gains).least_power(aims[samples])
            beams = directions * power.sqrt()[..., None]
            load, before = problem.budget.load(beams), start_load[samples]

            # Beams that reach their SINRs form a convex set, so a mixture keeps every aim.
            share = torch.where(load > 1, (1 - before) / (load - before), 1).amin(1).clamp(0, 1)
            mixed = start[samples] + share[:, None, None] * (beams - start[samples])
            total = (cost[samples] * power_of(mixed)).sum(1)
            better = total < spent[samples]
            best[samples[better]], spent[samples[better]] = mixed[better], total[better]

            # The uplink's total falls quadratically, so its last fall exceeds all that are left.
            fall = (totals[0] - totals[1]).abs()
            gap = (spent[samples] - totals[1] + scale.values[:, 0]).abs() + fall
            unsettled = gap > self.tolerance * spent[samples]
            if not unsettled.any():
                break
            mean = (shares.values * load).sum(1, keepdim=True)
            scale = scale.updated(mean)[unsettled]
            shares = shares.updated(load / mean).normalised()[unsettled]
            samples, problem = samples[unsettled], problem[unsettled]
            directions = directions[unsettled]
        return best


def _just_enough(problem: Problem, beams: Tensor, aims: Tensor) -> Tensor:
    """The beams at the least powers that give the rates `aims`."""
    power = duality.control_along(problem, beams).least_power(aims)
    return direction_of(beams) * power.sqrt()[..., None]
