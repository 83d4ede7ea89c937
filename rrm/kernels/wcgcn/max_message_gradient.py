"""The gradient of `max_message`. Only the edges that win a maximum carry any."""

from typing import NamedTuple

import numpy as np
from numba import prange

from rrm.kernels.compile import Array, inline, inner, share, threaded
from rrm.kernels.simd.tile import WIDTH
from rrm.kernels.simd.vector import Vec, load, splat, store, where_greater
from rrm.kernels.wcgcn.max_message import Layer, hidden_units


class Gradients(NamedTuple):
    """Of a `Layer`'s arrays. All but `node` have a first axis of parts, to be summed over."""

    node: Array
    first: Array
    second: Array  # [parts, H2, H1]
    bias: Array


@threaded
def backward(
    layer: Layer, winner: Array, grad_out: Array, links: int, scratch: Array, grads: Gradients
) -> None:
    """Add to the zeroed gradients. Here `layer.second` is `[H2, H1]`, and not in panels.

    Each part takes whole networks of `links` nodes, so no two write to one row of `grads.node`.
    `scratch` is `[parts, 2, H2, H1]`, for the winning edges' hidden units and their gradients.
    """
    start, parts, longest = layer.start, len(scratch), 0
    for j in range(len(winner)):
        longest = max(longest, start[j + 1] - start[j])
    for part in prange(parts):
        low, high = share(len(winner) // links, part, parts)
        slots, owners = np.full(longest, -1, np.int64), np.empty(len(layer.bias), np.int64)
        own = Gradients(grads.node, grads.first[part], grads.second[part], grads.bias[part])
        for j in range(low * links, high * links):
            count = _find_winners(winner[j], slots, owners)
            _recompute(layer, start[j], owners[:count], scratch[part])
            _through_second(layer.second, winner[j], grad_out[j], slots, scratch[part], own)
            _through_first(layer, start[j], owners[:count], slots, scratch[part], own)


@inner
def _find_winners(winner: Array, slots: Array, owners: Array) -> int:
    """Give each edge that wins a channel a slot; a few edges usually win them all."""
    count = 0
    for c in range(len(winner)):
        e = np.int64(winner[c])
        if e >= 0 and slots[e] < 0:
            slots[e], owners[count] = count, e
            count += 1
    return count


@inner
def _recompute(layer: Layer, e0: int, owners: Array, scratch: Array) -> None:
    hidden, grad_hidden, depth = scratch[0], scratch[1], scratch.shape[2]
    for slot in range(len(owners)):
        for column in range(0, depth, WIDTH):
            store(hidden, slot * depth + column, hidden_units(layer, e0 + owners[slot], column))
            store(grad_hidden, slot * depth + column, splat(np.float32(0), WIDTH))


@inline
def _accumulate(array: Array, index: int, value: Vec) -> None:
    store(array, index, load(array, index, WIDTH) + value)


@inner
def _through_second(
    second: Array, winner: Array, grad_out: Array, slots: Array, scratch: Array, grads: Gradients
) -> None:
    hidden, grad_hidden, depth = scratch[0], scratch[1], scratch.shape[2]
    for c in range(len(winner)):
        if winner[c] < 0:
            continue
        grad, unit, weights = grad_out[c], slots[np.uint64(winner[c])] * depth, c * depth
        grads.bias[c] += grad
        for column in range(0, depth, WIDTH):
            _accumulate(grads.second, weights + column, load(hidden, unit + column, WIDTH) * grad)
            _accumulate(grad_hidden, unit + column, load(second, weights + column, WIDTH) * grad)


@inner
def _through_first(
    layer: Layer, e0: int, owners: Array, slots: Array, scratch: Array, grads: Gradients
) -> None:
    hidden, grad_hidden, depth = scratch[0], scratch[1], scratch.shape[2]
    for slot in range(len(owners)):
        slots[owners[slot]] = -1
        e = np.uint64(e0 + owners[slot])
        for column in range(0, depth, WIDTH):
            unit = load(hidden, slot * depth + column, WIDTH)
            grad = where_greater(unit, 0.0, load(grad_hidden, slot * depth + column, WIDTH), 0.0)
            _accumulate(grads.node, layer.rx[e] * depth + column, grad)
            for f in range(len(grads.first)):
                _accumulate(grads.first, f * depth + column, grad * layer.edge[e, f])
