"""WMMSE for small, dense, single-antenna networks, each copied to stay in cache."""

import math

import numpy as np
from numba import prange

from rrm.kernels.compile import Array, inner, threaded
from rrm.kernels.multiplier import clipped
from rrm.kernels.simd import load, splat, store

SMALL_LINKS = 96
LANES = 8
WIDE = 4 * LANES


@threaded
def iterate_small(
    values: Array, weights: Array, beams: Array, samples: Array, iterations: int
) -> Array:
    links = beams.shape[1]
    padded = (links + LANES - 1) // LANES * LANES
    objective = np.empty(len(samples))
    for index in prange(len(samples)):
        b = samples[index]
        memory = np.zeros((2 * links + 6) * padded + LANES)
        skip = -np.int64(memory.ctypes.data // 8) % LANES  # to the start of a cache line
        table = memory[skip : skip + (2 * links + 6) * padded].reshape(2 * links + 6, padded)
        objective[index] = _solve_small(values[b], weights[b], beams[b], table, iterations)
    return objective


@inner
def _solve_small(
    values: Array, weights: Array, beams: Array, table: Array, iterations: int
) -> float:
    links = len(beams)
    outgoing, incoming, rest = table[:links], table[links : 2 * links], table[2 * links :]
    direct, amplitude, power, heard, price, cost = (
        rest[0],
        rest[1],
        rest[2],
        rest[3],
        rest[4],
        rest[5],
    )
    for j in range(links):
        for k in range(links):
            outgoing[j, k] = incoming[k, j] = values[j * links + k, 0]
        direct[j], amplitude[j], power[j] = outgoing[j, j], beams[j, 0], beams[j, 0] ** 2
        outgoing[j, j] = 0
    for _ in range(iterations):
        _combine_rows(outgoing, power, heard)
        for k in range(links):
            signal = direct[k] * power[k]
            price[k] = weights[k] * signal / ((1 + heard[k]) * (1 + heard[k] + signal))
        _combine_rows(incoming, price, cost)
        for j in range(links):
            amplitude[j] = clipped(weights[j] * direct[j] * amplitude[j], (1 + heard[j]) * cost[j])
            power[j] = amplitude[j] ** 2
    _combine_rows(outgoing, power, heard)
    objective = 0.0
    for k in range(links):
        beams[k, 0] = amplitude[k]
        objective += weights[k] * math.log1p(direct[k] * power[k] / (1 + heard[k]))
    return objective


@inner
def _combine_rows(matrix: Array, factors: Array, result: Array) -> None:
    """`factors @ matrix`, on as many columns at once as keep the multipliers busy."""
    count, stride = matrix.shape
    column = 0
    while column + WIDE <= stride:
        wide = splat(0.0, WIDE)
        for j in range(count):
            wide += load(matrix, j * stride + column, WIDE) * factors[j]
        store(result, column, wide)
        column += WIDE
    while column < stride:
        even = odd = splat(0.0, LANES)
        for j in range(0, count - 1, 2):
            even += load(matrix, j * stride + column, LANES) * factors[j]
            odd += load(matrix, (j + 1) * stride + column, LANES) * factors[j + 1]
        if count % 2:
            even += load(matrix, (count - 1) * stride + column, LANES) * factors[count - 1]
        store(result, column, even + odd)
        column += LANES
