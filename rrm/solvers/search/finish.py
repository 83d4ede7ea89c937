"""Weights get a plan near its target rates, and a linear system puts it exactly on them."""

import torch
from torch import Tensor

from rrm.core.power_control import blocks
from rrm.solvers.powers.admission import admit, repair
from rrm.solvers.powers.balance import Targets, balance
from rrm.solvers.powers.fixed_beams import FixedBeams
from rrm.solvers.search.goal import Goal


def finished(goal: Goal, beams: Tensor) -> Tensor:
    """The same directions, with powers that meet the demands and, for max-min, are balanced.

    A user's links keep their shares of its rate. Demands that the directions cannot meet are
    dropped. Where the objective sees no worth in any rate, the powers are the least that will do.
    """
    problem, parts = goal.problem, []
    for block in blocks(problem):
        fixed = FixedBeams.of(problem[block], beams[block])
        demand = None if goal.demand is None else fixed.at_links(goal.demand[block])
        power, aims = fixed.power, admit(fixed.control, demand, problem.streams)
        if goal.is_max_min:
            power = balance(
                fixed.control, Targets(fixed.at_links(goal.weights[block]), aims), power
            )
        elif goal.ignores_rates:
            power = torch.zeros_like(power)
        if demand is not None:
            power = repair(fixed.control, power, aims)
        parts.append(fixed.at(power))
    return torch.cat(parts)
