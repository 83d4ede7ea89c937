"""Max-min beams for clusters as papers compute them, with a cone solver."""

import numpy as np

from benchmarks.cases import Arguments


def bisection(arguments: Arguments, tolerance: float) -> Arguments:
    """Halve the interval of the common rate until its relative width is `tolerance`.

    Each trial finds the least share of the power limits that gives every user that rate. This is a
    second-order cone program, which cvxpy compiles once for all trials.
    """
    import cvxpy as cp

    points, users, antennas = arguments["channels"].shape
    scaled = arguments["channels"].astype(complex) * np.sqrt(
        arguments["p_max"] / arguments["noise"]
    )
    rows = scaled.conj().swapaxes(0, 1).reshape(users, -1)
    allowed = arguments["clusters"].repeat(antennas, 0)
    beams, root = cp.Variable(allowed.shape, complex=True), cp.Variable()
    margin, heard = cp.Parameter(nonneg=True), rows @ beams
    cones = [
        cp.norm(beams[t * antennas : (t + 1) * antennas], "fro") <= root for t in range(points)
    ]
    for k in range(users):
        others = [heard[k, i] for i in range(users) if i != k]
        cones.append(cp.norm(cp.hstack([*others, 1])) <= margin * cp.real(heard[k, k]))
    if not allowed.all():
        cones.append(beams[~allowed] == 0)
    program = cp.Problem(cp.Minimize(root), cones)

    alone = (np.linalg.norm(scaled, axis=2) * arguments["clusters"]).sum(0) ** 2
    low, high, best = 0.0, np.log2(1 + alone.min()), np.zeros(allowed.shape)
    while high - low > tolerance * high:
        rate = (low + high) / 2
        margin.value = (2**rate - 1) ** -0.5
        if program.solve(solver=cp.CLARABEL) <= 1:
            low, best = rate, beams.value * allowed
        else:
            high = rate
    beamformer = best.T.reshape(users, points, antennas) * np.sqrt(arguments["p_max"])
    return {"beamformer": beamformer, "joint": True}
