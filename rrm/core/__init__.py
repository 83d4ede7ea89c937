"""Networks, allocations, rates, objectives and the channel graph."""

from rrm.core.allocation import Allocation, Solver
from rrm.core.errors import InputError, UnsupportedError
from rrm.core.graph import ChannelGraph
from rrm.core.network import Network
from rrm.core.objectives import (
    EnergyEfficiency,
    LeastPower,
    MaxMin,
    Objective,
    ProportionalFair,
    SumRate,
    as_objective,
    utility,
)
from rrm.core.rates import rates, sum_rate

__all__ = [
    "Allocation",
    "ChannelGraph",
    "EnergyEfficiency",
    "InputError",
    "LeastPower",
    "MaxMin",
    "Network",
    "Objective",
    "ProportionalFair",
    "Solver",
    "SumRate",
    "UnsupportedError",
    "as_objective",
    "rates",
    "sum_rate",
    "utility",
]
