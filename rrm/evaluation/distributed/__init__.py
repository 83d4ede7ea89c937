"""Solvers run as distributed local algorithms: the paper's algorithm 1."""

from rrm.evaluation.distributed.runner import LocalAlgorithm, LocalView, Transcript, run_distributed
from rrm.evaluation.distributed.wcgcn import DistributedWCGCN
from rrm.evaluation.distributed.wmmse import DistributedWMMSE

__all__ = [
    "DistributedWCGCN",
    "DistributedWMMSE",
    "LocalAlgorithm",
    "LocalView",
    "Transcript",
    "run_distributed",
]
