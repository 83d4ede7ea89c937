"""Networks, allocations, rates and the channel graph."""

from rrm.core.allocation import Allocation, Solver
from rrm.core.errors import InputError, UnsupportedError
from rrm.core.graph import ChannelGraph
from rrm.core.network import Network
from rrm.core.rates import rates, sum_rate

__all__ = [
    "Allocation",
    "ChannelGraph",
    "InputError",
    "Network",
    "Solver",
    "UnsupportedError",
    "rates",
    "sum_rate",
]
