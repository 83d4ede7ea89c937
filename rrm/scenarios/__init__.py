"""Layouts and channel models."""

from rrm.scenarios.base import Scenario
from rrm.scenarios.broadcast import Broadcast
from rrm.scenarios.cellular import Cellular
from rrm.scenarios.d2d import D2D
from rrm.scenarios.file import FileScenario
from rrm.scenarios.fixed import FixedSet
from rrm.scenarios.gaussian import Gaussian
from rrm.scenarios.min_rate import WithMinRate
from rrm.scenarios.random import RandomStream, Split
from rrm.scenarios.samples import SampleSet

__all__ = [
    "D2D",
    "Broadcast",
    "Cellular",
    "FileScenario",
    "FixedSet",
    "Gaussian",
    "RandomStream",
    "SampleSet",
    "Scenario",
    "Split",
    "WithMinRate",
]
