"""Layouts and channel models."""

from rrm.scenarios.base import Scenario
from rrm.scenarios.d2d import D2D
from rrm.scenarios.fixed import FixedSet
from rrm.scenarios.gaussian import Gaussian
from rrm.scenarios.random import RandomStream, Split

__all__ = ["D2D", "FixedSet", "Gaussian", "RandomStream", "Scenario", "Split"]
