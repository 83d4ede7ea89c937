"""Iterative water-filling: each station does what is best for its own users."""

from dataclasses import dataclass

import torch
from torch import Tensor

from rrm.core.arrays import power_of
from rrm.core.errors import UnsupportedError, require_number
from rrm.core.problem import Problem
from rrm.core.rates import interference
from rrm.solvers.base import ClassicalSolver
from rrm.solvers.full_power import normalised
from rrm.solvers.powers.fixed_beams import pairs_along
from rrm.solvers.zero_forcing import RegularisedZeroForcing

BISECTIONS = 60


@dataclass(frozen=True)
class WaterFilling(ClassicalSolver):
    """Each station maximises its own weighted sum rate, and takes interference for noise.

    A link with the weight w and the gain g, which hears noise and interference I, gets the power
    max(w ν - I / g, 0). The water level ν spends the station's power, and is lower in a band whose
    own limit binds (Yu, Ginis and Cioffi, 2002). All stations move half of the way there at once
    (Scutari, Palomar and Barbarossa, 2008). None minds the harm that it does, so the result is an
    equilibrium and in general not an optimum.

    A station with one antenna gives each band to the user with the highest weighted rate at equal
    powers. One with several sends along the beams of `rzf`. Estimates are taken for the truth.

    Attributes:
        iterations: The most rounds.
        tolerance: A sample stops once no power would change by this share of its station's.
    """

    name = "water_filling"
    extensions = ("bands",)
    iterations: int = 100
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("water_filling's tolerance", self.tolerance, 0, 1)

    def solve(self, problem: Problem) -> Tensor:
        if problem.limits is not None and problem.limits.index.shape[2] > 1:
            raise UnsupportedError(
                "water_filling cannot solve networks with clusters or p_max_antenna"
            )
        problem = problem.without_errors()
        links, start = problem.links, RegularisedZeroForcing().solve(problem)
        if start.is_complex():
            beams = normalised(start)
            links = pairs_along(links, beams)
        weights, gains, budget = links.weights.double(), links.direct.double(), problem.budget
        power = response = power_of(start)
        moving = torch.ones_like(power[:, :1], dtype=torch.bool)
        for _ in range(self.iterations):
            heard, chosen = 1 + interference(links, power), weights * gains > 0
            if not start.is_complex():
                same_station = budget.at_links(budget.total(power)) - power
                heard = (heard - gains * same_station).clamp(min=1)
                even = budget.at_links(budget.total(start))
                chosen &= _best_of_array(problem, weights * torch.log1p(gains * even / heard))
            filled = _fill(problem, weights, torch.where(chosen, heard / gains, torch.inf))
            response = torch.where(moving, filled, response)
            moving = moving & ((response - power).abs().amax(1, keepdim=True) > self.tolerance)
            if not moving.any():
                break
            power = (power + response) / 2
        return beams * response.sqrt()[..., None] if start.is_complex() else response


def _best_of_array(problem: Problem, score: Tensor) -> Tensor:
    """Marks the link of each array that has the highest score, `[B, L]`."""
    slots, padded = problem.slots, torch.nn.functional.pad(score, (0, 1), value=-1)
    best = slots.gather(2, padded.gather(1, slots.flatten(1)).view_as(slots).argmax(2, True))
    return torch.zeros_like(padded, dtype=torch.bool).scatter(1, best[..., 0], True)[:, :-1]


def _fill(problem: Problem, weights: Tensor, floor: Tensor) -> Tensor:
    """The powers max(w ν - floor, 0), `[B, L]`, at the highest levels that the limits allow."""
    budget = problem.budget
    if budget.limits is None:
        kinds = problem.at_links(problem.transmitter)[..., None]
    else:
        kinds = budget.at_links(budget.limits.index[:, :, 0])
    power, level_alone = torch.ones_like(floor), ((1 + floor) / weights).nan_to_num(posinf=0)
    for limit in kinds.unbind(2):  # the bands' limits come before the stations', which hold them
        low = torch.zeros_like(budget.load(power))
        high = low.scatter_reduce(1, limit, level_alone, "amax").clamp(min=1e-30)
        low = high.scatter_reduce(1, limit, floor / weights, "amin")
        for _ in range(BISECTIONS):
            middle = (low * high).sqrt()
            trial = (weights * middle.gather(1, limit) - floor).clamp(min=0).minimum(power)
            over = budget.load(trial) > 1 - 1e-14
            low, high = torch.where(over, low, middle), torch.where(over, middle, high)
        power = (weights * high.gather(1, limit) - floor).clamp(min=0).minimum(power)
    return budget.enforce(power)
