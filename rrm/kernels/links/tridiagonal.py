"""Solve (A + μI) u = h for many μ and h, with A Hermitian and positive semi-definite.

A few reflections make A tridiagonal. Each solve is then linear in its size, as in an eigenbasis,
which would take several times as long to find.
"""

import math

import numba

from rrm.kernels.compile import Array, inline
from rrm.kernels.links.constants import TINY

ROUNDING = 2e-16


@inline
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def scaled(z: complex, factor: float) -> complex:
    """Numba would make the factor complex first."""
    return complex(z.real * factor, z.imag * factor)


@inline
def reduce(matrix: Array, trace: float, spare: Array) -> None:
    """From the lower triangle, leave T on the two diagonals and reflection k in row k."""
    size = matrix.shape[1]
    for k in range(size - 2):
        tail = 0.0
        for i in range(k + 2, size):
            tail += squared(matrix[i, k])
        if tail < TINY + (ROUNDING * trace) ** 2:  # as all is beyond the matrix's rank
            for i in range(k + 1, size):
                matrix[k, i] = 0
            continue
        head = matrix[k + 1, k]
        length, norm = math.sqrt(squared(head)), math.sqrt(squared(head) + tail)
        shift = scaled(head, norm / length) if length > 0 else complex(norm)
        scale = 1 / math.sqrt(norm * (norm + length))  # so that the reflection is I - w wᴴ
        matrix[k + 1, k] += shift
        for i in range(k + 1, size):
            matrix[k, i], spare[i] = scaled(matrix[i, k], scale), 0
        matrix[k + 1, k] = -shift
        for i in range(k + 1, size):
            w, total = matrix[k, i], scaled(matrix[k, i], matrix[i, i].real)
            for j in range(k + 1, i):
                total += matrix[i, j] * matrix[k, j]
                spare[j] += matrix[i, j].conjugate() * w
            spare[i] += total
        half = 0.0
        for i in range(k + 1, size):
            half += (matrix[k, i].conjugate() * spare[i]).real / 2
        for i in range(k + 1, size):
            spare[i] -= scaled(matrix[k, i], half)
            w, p = matrix[k, i], spare[i]
            for j in range(k + 1, i + 1):
                matrix[i, j] -= w * spare[j].conjugate() + p * matrix[k, j].conjugate()


@inline
def reflect(matrix: Array, vectors: Array, row: int, back: bool) -> None:
    """Take `vectors[row]` into the basis in which the matrix is tridiagonal, or `back` from it."""
    size = matrix.shape[1]
    for turn in range(size - 2):
        k, overlap = size - 3 - turn if back else turn, 0j
        for i in range(k + 1, size):
            overlap += matrix[k, i].conjugate() * vectors[row, i]
        for i in range(k + 1, size):
            vectors[row, i] -= matrix[k, i] * overlap


@inline
def solve(
    matrix: Array, shift: float, given: Array, solved: Array, row: int, inverse: Array
) -> tuple[float, float, float]:
    """Set `solved[row]` to u = M⁻¹ h, for M = T + shift and h = `given[row]`.

    Returns hᴴu, ‖u‖² and uᴴM⁻¹u. `inverse` is scratch space for the pivots of M = L D Lᴴ.
    """
    size, row = matrix.shape[1], numba.uint32(row)  # which needs no check for a negative index
    last, y = 1 / max(matrix[0, 0].real + shift, shift), given[row, 0]
    inverse[0], solved[row, 0], first = last, y, squared(y) * last
    for i in range(1, size):
        below = matrix[i, i - 1]
        y = given[row, i] - scaled(below, last) * y
        last = 1 / max(matrix[i, i].real + shift - squared(below) * last, shift)
        inverse[i], solved[row, i] = last, y
        first += squared(y) * last
    u = scaled(y, last)
    solved[row, size - 1], second = u, squared(u)
    for i in range(size - 2, -1, -1):
        u = scaled(solved[row, i] - matrix[i + 1, i].conjugate() * u, inverse[i].real)
        solved[row, i] = u
        second += squared(u)
    third = squared(u) * inverse[0].real
    for i in range(1, size):
        u = solved[row, i] - scaled(matrix[i, i - 1], inverse[i - 1].real) * u
        third += squared(u) * inverse[i].real
    return first, second, third
