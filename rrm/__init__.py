"""Learned radio resource management."""

from rrm.core import Allocation, InputError, Network, Solver, rates, sum_rate

__all__ = ["Allocation", "InputError", "Network", "Solver", "rates", "sum_rate"]
