"""WCGCN's whole forward pass, for when no gradient is needed."""

from typing import NamedTuple

import numpy as np
from numba import prange

from rrm.kernels.compile import Array, inner, threaded
from rrm.kernels.pricenet import lane_mlp
from rrm.kernels.simd.elementary import exp, maximum
from rrm.kernels.simd.tile import WIDTH, get, put
from rrm.kernels.simd.vector import load, splat, sqrt, store
from rrm.kernels.wcgcn.max_message import Layer, forward_rows, rows_of_part


class Weights(NamedTuple):
    """MLP1 is padded to whole vectors; see `max_message`."""

    node: Array  # [inputs + 1, H1]: the first layer's part for the neighbour, then its bias
    edge: Array  # [features, H1]
    second: Array  # [H2 / WIDTH, H1, WIDTH]
    bias: Array  # [H2]
    update: Array  # the addresses of MLP2's weights and biases
    update_widths: Array


@threaded
def solve(
    start: Array,
    rx: Array,
    edge: Array,
    x: Array,
    weights: Weights,
    layers: int,
    projected: Array,
    aggregated: Array,
    scratch: Array,
    units: Array,
) -> None:
    """Run the layers on `x` `[N, F]`, whose last columns are the state that they replace.

    `projected` is `[2, N, H1]`, so that one layer's can be read while the next one's is written.
    """
    parts, no_winners = len(scratch), aggregated[:0]
    for depth in range(layers + 1):
        for part in prange(parts):
            begin, end = rows_of_part(start, part, parts)
            if depth:
                node, first, second = projected[depth % 2], weights.edge, weights.second
                layer = Layer(start, rx, edge, node, first, second, weights.bias)
                forward_rows(layer, scratch[part], aggregated, no_winners, begin, end)
                for row in range(begin, end, WIDTH):
                    _update(weights, x[row : min(row + WIDTH, end)], aggregated[row:], units[part])
            if depth < layers:
                _project(weights.node, x[begin:end], projected[(depth + 1) % 2, begin:end])


@inner
def _project(weights: Array, x: Array, out: Array) -> None:
    inputs, width = x.shape[1], out.shape[1]
    for row in range(len(x)):
        for column in range(0, width, WIDTH):
            value = load(weights, inputs * width + column, WIDTH)
            for i in range(inputs):
                value += load(weights, i * width + column, WIDTH) * x[row, i]
            store(out, row * width + column, value)


@inner
def _update(weights: Weights, x: Array, aggregated: Array, units: Array) -> None:
    """MLP2 and β for up to `WIDTH` nodes."""
    widths, (nodes, inputs) = weights.update_widths, x.shape
    own, heard = units, units[inputs:]
    for lane in range(nodes):
        for i in range(inputs):
            own.flat[i * WIDTH + lane] = x[lane, i]
        for i in range(widths[0] - inputs):
            heard.flat[i * WIDTH + lane] = aggregated[lane, i]
    y, outputs = units[lane_mlp.apply(weights.update, widths, units) :], widths[-1]
    if outputs == 1:
        put(y, 0, 1.0 / (1.0 + exp(0.0 - get(y, 0))))
    else:
        power = splat(np.float32(0), WIDTH)
        for i in range(outputs):
            power += get(y, i) * get(y, i)
        scale = 1.0 / sqrt(maximum(power, 1.0))
        for i in range(outputs):
            put(y, i, get(y, i) * scale)
    for lane in range(nodes):
        for i in range(outputs):
            x[lane, inputs - outputs + i] = y[i, lane]
