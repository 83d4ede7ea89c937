"""WMMSE in batched torch: the path for other devices, and the compiled kernel's reference."""

import torch
from torch import Tensor

from rrm.core.arrays import squared_magnitude
from rrm.core.problem import Problem
from rrm.kernels.links.constants import EIGENVALUE_FLOOR, MAX_STEPS, TOLERANCE
from rrm.kernels.wmmse.small import POWER_FLOOR


def iterate(problem: Problem, start: Tensor, iterations: int) -> Tensor:
    """Powers `[B, K]` or beamformers `[B, K, Nt]` after `iterations` from `start`."""
    dtype = torch.complex128 if problem.num_antennas > 1 else torch.float64
    cross = problem.values.to(dtype, copy=True)
    if problem.edges is None:
        cross.diagonal(dim1=1, dim2=2).zero_()
    else:
        cross[:, problem.edges[0] == problem.edges[1]] = 0
    step = _beam_step if problem.num_antennas > 1 else _power_step
    direct, weights, decision = problem.direct.to(dtype), problem.weights.double(), start.to(dtype)
    for _ in range(iterations):
        decision = step(cross, problem.edges, direct, weights, decision)
    return decision


def _power_step(
    cross: Tensor, edges: tuple[Tensor, Tensor] | None, direct: Tensor, weights: Tensor, p: Tensor
) -> Tensor:
    if edges is None:
        noise = 1 + (p[:, None] @ cross)[:, 0]
    else:
        noise = torch.ones_like(p).index_add(1, edges[1], cross * p[:, edges[0]])
    signal = direct * p
    price = weights * signal / (noise * (noise + signal))
    if edges is None:
        cost = price * direct + (price[:, None] @ cross.mT)[:, 0]
    else:
        cost = (price * direct).index_add(1, edges[0], cross * price[:, edges[1]])
    amplitude = weights * direct * p.sqrt() / (noise * cost).clamp(min=1e-300)
    return torch.threshold(amplitude.clamp(max=1).square(), POWER_FLOOR, 0)


def _beam_step(
    cross: Tensor, edges: tuple[Tensor, Tensor] | None, direct: Tensor, weights: Tensor, v: Tensor
) -> Tensor:
    if edges is None:
        noise = 1 + squared_magnitude((v.conj()[:, :, None] @ cross.mT)[:, :, 0]).sum(1)
    else:
        leaked = squared_magnitude((cross.conj() * v[:, edges[0]]).sum(-1))
        noise = torch.ones_like(weights).index_add(1, edges[1], leaked)
    amplitude = (direct.conj() * v).sum(-1)
    signal = squared_magnitude(amplitude)
    price = weights * signal / (noise * (noise + signal))
    matrix = _outer(direct) * price[..., None, None]
    if edges is None:
        matrix = matrix + (cross * price[:, None, :, None]).mT @ cross.conj()
    else:
        matrix = matrix.index_add(1, edges[0], _outer(cross) * price[:, edges[1], None, None])
    v = solve_within_unit_ball(matrix, direct * (weights * amplitude / noise)[..., None])
    return v * (squared_magnitude(v).sum(-1, keepdim=True) > POWER_FLOOR)


def _outer(h: Tensor) -> Tensor:
    return h[..., :, None] * h.conj()[..., None, :]


def solve_within_unit_ball(matrix: Tensor, vector: Tensor) -> Tensor:
    """(A + μI)⁻¹ b with the least μ ≥ 0 that keeps its norm within 1."""
    trace = matrix.diagonal(dim1=-2, dim2=-1).real.sum(-1, keepdim=True)
    scale = torch.where(trace > 1e-300, 1 / trace, 0)
    eigenvalues, basis = torch.linalg.eigh(matrix * scale[..., None])
    eigenvalues = eigenvalues.clamp(min=EIGENVALUE_FLOOR)
    coordinates = (basis.conj() * (vector * scale)[..., None]).sum(-2)
    size = coordinates.abs()
    is_signal = size >= EIGENVALUE_FLOOR * size.norm(dim=-1, keepdim=True)
    coordinates, size = coordinates * is_signal, size * is_signal
    multiplier = (size - eigenvalues).amax(-1, keepdim=True).clamp(min=0)
    for _ in range(MAX_STEPS):
        terms = (size / (eigenvalues + multiplier)).square()
        power = terms.sum(-1, keepdim=True)
        excess = power.sqrt() - 1
        if excess.max() <= TOLERANCE:
            break
        slope = (terms / (eigenvalues + multiplier)).sum(-1, keepdim=True)
        multiplier = multiplier + torch.where(excess > TOLERANCE, excess * power / slope, 0)
    coordinates = coordinates / ((eigenvalues + multiplier) * power.sqrt().clamp(min=1))
    return (basis * coordinates[..., None, :]).sum(-1)
