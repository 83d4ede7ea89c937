"""Sums over one transmitter's row of channels, a block of lanes at a time."""

import numpy as np

from rrm.kernels.compile import Array, inline
from rrm.kernels.links.layout import LANES
from rrm.kernels.simd.vector import Vec, load, splat, store, total, where_greater

_LANE_NUMBERS = np.arange(LANES, dtype=np.float64)


@inline
def pair(blocks: Array, index: int) -> tuple[Vec, Vec]:
    """The real and imaginary parts of complex entry `index`."""
    return load(blocks, 2 * index * LANES, LANES), load(blocks, (2 * index + 1) * LANES, LANES)


@inline
def put_pair(blocks: Array, index: int, real: Vec, imag: Vec) -> None:
    store(blocks, 2 * index * LANES, real)
    store(blocks, (2 * index + 1) * LANES, imag)


@inline
def combine(
    channels: Array, receiver: Array, combiners: Array, streams: int, antennas: int, out: Array
) -> None:
    """Write the vector channels of a MIMO row's links: a block for each block and stream."""
    size = combiners.shape[1]
    spare = len(out) - 2 * size * LANES
    for block in range(len(channels)):
        for s in range(streams):
            for lane in range(LANES):
                link = receiver[block * LANES + lane] * streams + s
                for i in range(size):
                    out[spare + 2 * i * LANES + lane] = combiners[link, i].real
                    out[spare + (2 * i + 1) * LANES + lane] = combiners[link, i].imag
            for a in range(antennas):
                real = imag = splat(0.0, LANES)
                for i in range(size):
                    x, y = pair(channels, (block * size + i) * antennas + a)
                    u, v = pair(out[spare:], i)
                    real, imag = real + x * u - y * v, imag + x * v + y * u
                put_pair(out, (block * streams + s) * antennas + a, real, imag)


@inline
def covariance(vectors: Array, prices: Array, blocks: int, matrix: Array) -> None:
    """The lower triangle of Σ π h hᴴ."""
    antennas = matrix.shape[1]
    for a in range(antennas):
        for b in range(a + 1):
            real = imag = splat(0.0, LANES)
            for block in range(blocks):
                x, y = pair(vectors, block * antennas + a)
                u, v = pair(vectors, block * antennas + b)
                price = load(prices, block * LANES, LANES)
                real += price * (x * u + y * v)
                imag += price * (y * u - x * v)
            matrix[a, b] = complex(total(real), total(imag) if a != b else 0.0)


@inline
def _arriving(channels: Array, first: int, beams: Array, link: int) -> tuple[Vec, Vec]:
    """hᴴv."""
    real = imag = splat(0.0, LANES)
    for a in range(beams.shape[1]):
        (x, y), weight = pair(channels, first + a), beams[link, a]
        real = real + x * weight.real + y * weight.imag
        imag = imag + x * weight.imag - y * weight.real
    return real, imag


@inline
def all_lanes_but(lane: int) -> Vec:
    """Ones, with a zero in `lane` if the block has it."""
    distance = load(_LANE_NUMBERS, 0, LANES) - lane
    return where_greater(distance * distance, 0.5, 1.0, 0.0)


@inline
def radiate(
    channels: Array, beams: Array, link: int, own_lane: int, size: int, sent: Array
) -> None:
    """Add what a link brings to other receivers of `size` antennas to `sent` `[blocks, size²]`.

    Its own receiver is masked, since subtracting the signal later would cancel at a high SINR.
    """
    antennas = beams.shape[1]
    for block in range(len(channels)):
        foreign = all_lanes_but(own_lane - block * LANES)
        for i in range(size):
            x, y = _arriving(channels, (block * size + i) * antennas, beams, link)
            x, y = x * foreign, y * foreign
            add(sent, (block * size + i) * size + i, x * x + y * y)
            for j in range(i):
                u, v = _arriving(channels, (block * size + j) * antennas, beams, link)
                add(sent, (block * size + i) * size + j, x * u + y * v)
                add(sent, (block * size + j) * size + i, y * u - x * v)


@inline
def add(sums: Array, index: int, term: Vec) -> None:
    store(sums, index * LANES, load(sums, index * LANES, LANES) + term)


@inline
def deliver(sent: Array, receiver: Array, heard: Array) -> None:
    """Move `sent` to the receivers' sums, and leave it zero."""
    entries = heard.shape[1]
    for block in range(len(receiver) // LANES):
        for entry in range(entries):
            place = (block * entries + entry) * LANES
            for lane in range(LANES):
                target = receiver[np.uint64(block * LANES + lane)]
                heard[target, np.uint64(entry)] += sent[np.uint64(place + lane)]
            store(sent, place, splat(0.0, LANES))
