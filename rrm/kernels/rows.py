"""Dense and sparse channels in one layout: a row of channels for each transmitter."""

from typing import NamedTuple

import numpy as np

from rrm.core.problem import Problem
from rrm.kernels.compile import Array, array


class Rows(NamedTuple):
    """Views of a `Problem`'s memory.

    Attributes:
        values: `[B, E, C]`: one gain (C = 1), or real and imaginary parts by antenna (C = 2 Nt).
        start: Transmitter j's channels are `start[j]:start[j + 1]`, its direct link among them.
        rx: Each channel's receiver, `[E]`; empty if every row lists all receivers in order.
        direct: `[B, K, C]`, in double precision.
        weights: `[B, K]`, in double precision.
    """

    values: Array
    start: Array
    rx: Array
    direct: Array
    weights: Array


def rows_of(problem: Problem) -> Rows:
    samples, links = problem.weights.shape
    direct = array(problem.direct).reshape(samples, links, -1).astype(np.float64)
    return Rows(
        array(problem.values).reshape(samples, -1, direct.shape[2]),
        array(problem.row_start),
        np.empty(0, np.int64) if problem.edges is None else array(problem.edges[1]),
        direct,
        array(problem.weights.double()),
    )
