"""WCGCN's messages and their maximum in one pass, with no edge-by-hidden array.

    out[j] = max over j's edges e of relu(relu(node[rx[e]] + edge[e] @ first) @ second + bias)

Widths are multiples of `WIDTH`.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from rrm.kernels.compile import Array, inline, inner, share, threaded
from rrm.kernels.simd.elementary import maximum
from rrm.kernels.simd.tile import ROWS, WIDTH, add_outer, aligned, round_up, store_tile, zero_tile
from rrm.kernels.simd.vector import Vec, load, splat, store, where_greater

BLOCK = 48  # edges at a time: their hidden units and the weights fill the first-level cache
PANEL = BLOCK * WIDTH


class Layer(NamedTuple):
    """A graph's edges, and the two layers that turn each into a message."""

    start: Array  # where each node's edges begin, [N + 1]
    rx: Array  # [E]
    edge: Array  # [E, features]
    node: Array  # [N, H1]: the part of the first layer that depends on the neighbour alone
    first: Array  # [features, H1]
    second: Array  # in `panels`
    bias: Array  # [H2]


def panels(weight: Array) -> Array:
    """The second layer's weight `[H2, H1]`, padded with zeros, as `[H2 / WIDTH, H1, WIDTH]`."""
    width, depth = weight.shape
    packed = aligned(round_up(width, WIDTH) // WIDTH, round_up(depth, WIDTH), WIDTH)
    for panel, first_row in zip(packed, range(0, width, WIDTH), strict=True):
        rows = weight[first_row : first_row + WIDTH]
        panel[:depth, : len(rows)] = rows.T
    return packed


@threaded
def forward(layer: Layer, scratch: Array, out: Array, winner: Array) -> None:
    """Fill `out` `[N, H2]` and `winner`, which is each maximum's place in its row.

    `scratch` is `[threads, H1 + WIDTH, BLOCK]`.
    """
    for part in prange(len(scratch)):
        begin, end = rows_of_part(layer.start, part, len(scratch))
        forward_rows(layer, scratch[part], out, winner, begin, end)


@inner
def rows_of_part(start: Array, part: int, parts: int) -> tuple[int, int]:
    """A range of nodes with an equal share of the edges."""
    low, high = share(start[-1], part, parts)
    end = len(start) - 1 if part == parts - 1 else np.searchsorted(start, high)
    return np.searchsorted(start, low), end


@inline
def hidden_units(layer: Layer, e: int, column: int) -> Vec:
    features, width = layer.first.shape
    value = load(layer.node, layer.rx[np.uint64(e)] * width + column, WIDTH)
    for f in range(features):
        value += load(layer.first, f * width + column, WIDTH) * layer.edge[np.uint64(e), f]
    return maximum(value, 0.0)


@inner
def forward_rows(
    layer: Layer, scratch: Array, out: Array, winner: Array, begin: int, end: int
) -> None:
    """`forward` for a range of nodes. Inference passes an empty `winner`, to skip it."""
    start, depth, width = layer.start, layer.node.shape[1], out.shape[1]
    messages = depth * BLOCK  # where they lie in `scratch`, after the hidden units
    row = begin
    for e0 in range(start[begin], start[end] + 1, BLOCK):
        count = min(BLOCK, start[end] - e0)
        _first_layer(layer, scratch, e0, count)
        j = row
        for column in range(0, width, WIDTH):
            for r in range(0, count, ROWS):
                tile = zero_tile()
                for panel in range(depth // WIDTH):
                    hidden, weights = panel * PANEL + r * WIDTH, column * depth + panel * WIDTH**2
                    for d in range(WIDTH):
                        vector = load(layer.second, weights + d * WIDTH, WIDTH)
                        tile = add_outer(tile, scratch, hidden + d, WIDTH, vector)
                store_tile(scratch, messages + r * WIDTH, tile, False)

            # max(z, -bias) + bias = relu(z + bias). A row that goes on keeps its running maximum.
            offset = load(layer.bias, column, WIDTH)
            j = row
            while j < end:
                place, fresh = j * width + column, start[j] >= e0
                best = 0.0 - offset if fresh else load(out, place, WIDTH)
                low, high = max(start[j] - e0, 0), min(start[j + 1] - e0, count)
                if len(winner):
                    chosen = splat(np.float32(-1), WIDTH) if fresh else load(winner, place, WIDTH)
                    for e in range(low, high):
                        message = load(scratch, messages + e * WIDTH, WIDTH)
                        chosen = where_greater(message, best, e0 + e - start[j], chosen)
                        best = maximum(message, best)
                    store(winner, place, chosen)
                else:
                    for e in range(low, high):
                        best = maximum(load(scratch, messages + e * WIDTH, WIDTH), best)
                if start[j + 1] > e0 + count:
                    store(out, place, best)
                    break
                store(out, place, best + offset)
                j += 1
        row = j


@inner
def _first_layer(layer: Layer, hidden: Array, e0: int, count: int) -> None:
    """The hidden units of `count` edges, in panels `[H1 / WIDTH, BLOCK, WIDTH]`."""
    node, first, neighbours, inputs = layer.node, layer.first, layer.rx[e0:], layer.edge[e0:]
    features, depth = first.shape
    for column in range(0, depth, WIDTH):
        # The usual numbers of features keep their weights in registers.
        if features == 2:
            a, b = load(first, column, WIDTH), load(first, depth + column, WIDTH)
            for e in range(count):
                value = load(node, neighbours[e] * depth + column, WIDTH)
                value = value + a * inputs[e, 0] + b * inputs[e, 1]
                store(hidden, column * BLOCK + e * WIDTH, maximum(value, 0.0))
        elif features == 4:
            a, b = load(first, column, WIDTH), load(first, depth + column, WIDTH)
            c, d = load(first, 2 * depth + column, WIDTH), load(first, 3 * depth + column, WIDTH)
            for e in range(count):
                value = load(node, neighbours[e] * depth + column, WIDTH)
                value = value + a * inputs[e, 0] + b * inputs[e, 1]
                value = value + c * inputs[e, 2] + d * inputs[e, 3]
                store(hidden, column * BLOCK + e * WIDTH, maximum(value, 0.0))
        else:
            for e in range(count):
                store(hidden, column * BLOCK + e * WIDTH, hidden_units(layer, e0 + e, column))
