"""Restarted coordinate search over a grid of power levels, for one antenna."""

import math

import numpy as np
from numba import prange

from rrm.kernels.compile import Array, inner, serial, threaded
from rrm.kernels.rows import Rows
from rrm.kernels.simd.elementary import log
from rrm.kernels.simd.vector import load, store

NUM_LEVELS = 32
LEVELS = np.array([0, *10 ** (-0.2 * np.arange(NUM_LEVELS - 1))], np.float32)  # off, 0 to -60 dB
MAX_SWEEPS = 20
# Below this share of a receiver's interference, a channel's harm is taken to be linear.
WEAK = 0.01


@threaded
def search(rows: Rows, power: Array, restarts: int, seed: int) -> None:
    """Replace `power` `[B, K]` by the best local optimum found."""
    for b in prange(len(power)):
        sample = Rows(rows.values[b], rows.start, rows.rx, rows.direct[b], rows.weights[b])
        _restart(sample, power[b], restarts, seed)


@serial
def _restart(sample: Rows, best: Array, restarts: int, seed: int) -> None:
    """Start from `best`, then by turns from a random schedule and from a kick to the best yet."""
    np.random.seed(seed)
    links = len(best)
    power, noise, order = np.empty(links), np.empty(links), np.arange(links)
    utility, levels = np.empty(NUM_LEVELS, np.float32), LEVELS.copy()
    record = -1.0
    for restart in range(restarts + 1):
        share_on = np.random.random() ** 2
        for k in range(links):
            if restart % 2:
                power[k] = np.random.random() < share_on
            elif restart and np.random.random() * links < 4:
                power[k] = best[k] < 0.5
            else:
                power[k] = best[k]
        for _ in range(MAX_SWEEPS):
            for k in range(links):
                other = int(np.random.random() * (k + 1))
                order[k], order[other] = order[other], order[k]
            _interfere(sample, power, noise)
            if not _sweep(sample, power, noise, order, levels, utility):
                break
        _interfere(sample, power, noise)
        objective = 0.0
        for k in range(links):
            objective += sample.weights[k] * math.log1p(sample.direct[k, 0] * power[k] / noise[k])
        if objective > record:
            record = objective
            for k in range(links):
                best[k] = power[k]


@inner
def _interfere(sample: Rows, power: Array, noise: Array) -> None:
    noise[:] = 1
    for j in range(len(power)):
        _add(sample, j, power[j], noise)


@inner
def _add(sample: Rows, j: int, change: float, noise: Array) -> None:
    if change == 0:
        return
    start, rx = sample.start, sample.rx
    own, gains = noise[j], sample.values[start[j] : start[j + 1]]
    if len(rx):
        for e in range(len(gains)):
            noise[rx[start[j] + e]] += gains.flat[e] * change
    else:
        for e in range(len(gains)):
            noise[e] += gains.flat[e] * change
    noise[j] = own


@inner
def _sweep(
    sample: Rows, power: Array, noise: Array, order: Array, levels: Array, utility: Array
) -> bool:
    """Give each link in turn its best level, with one level a lane. True if any link changed."""
    values, start, rx, direct, weights = sample
    changed = False
    level = load(levels, 0, NUM_LEVELS)
    for j in order:
        gained = log(1 + level * (direct[j, 0] / noise[j])) * weights[j]
        linear_cost = 0.0
        for e in range(start[j], start[j + 1]):
            k = rx[e] if len(rx) else e - start[j]
            if power[k] == 0 or k == j:
                continue
            gain, signal = values[e, 0], direct[k, 0] * power[k]
            rest = max(noise[k] - gain * power[j], 1.0)
            if gain < WEAK * rest:
                linear_cost += gain * weights[k] * signal / (rest * (rest + signal))
            else:
                gained += log(1 + signal / (rest + level * gain)) * weights[k]
        store(utility, 0, gained - level * linear_cost)
        choice = 0
        for index in range(1, NUM_LEVELS):
            if utility[index] > utility[choice]:
                choice = index
        if levels[choice] != power[j]:
            _add(sample, j, levels[choice] - power[j], noise)
            power[j] = levels[choice]
            changed = True
    return changed
