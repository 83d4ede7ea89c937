"""The errors of estimated channels in an iteration. `rrm.core.estimates` describes their layout."""

import math

from rrm.kernels.compile import Array, inline, inner
from rrm.kernels.links import rows
from rrm.kernels.links.constants import TINY
from rrm.kernels.links.layout import LANES, Layout
from rrm.kernels.links.tridiagonal import scaled, squared
from rrm.kernels.simd.vector import load, splat, total


@inline
def add_covariance(
    layout: Layout, start: int, end: int, prices: Array, streams: int, matrix: Array
) -> None:
    """Add Σ π C over the blocks `start:end` to the lower triangle of `matrix`."""
    _, panels, width = layout.own_errors.shape
    size = matrix.shape[1] // panels
    for entry in range(panels * width):
        sums = splat(0.0, LANES)
        for block in range(end - start):
            error = load(layout.errors, ((start + block) * panels * width + entry) * LANES, LANES)
            for s in range(streams):
                sums += error * load(prices, (block * streams + s) * LANES, LANES)
        term, first = total(sums), entry // width * size
        if width == 1:
            for a in range(first, first + size):
                matrix[a, a] += term
        else:
            i, j = divmod(entry % width // 2, size)
            matrix[first + i, first + j] += complex(0.0, term) if entry % 2 else complex(term, 0.0)


@inline
def radiate(
    layout: Layout, start: int, end: int, beams: Array, link: int, own_lane: int, sent: Array
) -> None:
    """Add a link's stray power vᴴCv to what each antenna of the row's receivers gets."""
    (signals, panels, width), antennas = layout.own_errors.shape, layout.direct.shape[1]
    size, skipped = (
        beams.shape[1] // panels if panels > 1 else beams.shape[1],
        own_lane if signals else -1,
    )
    for panel in range(panels):
        first = panel * size
        for part in range(width):
            if width == 1:
                moment = 0.0
                for a in range(first, first + size):
                    moment += squared(beams[link, a])
            else:
                i, j = divmod(part // 2, size)
                product = beams[link, first + i] * beams[link, first + j].conjugate()
                moment = product.imag if part % 2 else product.real
            for block in range(end - start):
                entry = ((start + block) * panels + panel) * width + part
                stray = load(layout.errors, entry * LANES, LANES) * moment
                stray = stray * rows.all_lanes_but(skipped - block * LANES)
                for n in range(antennas):
                    rows.add(sent, (block * antennas + n) * antennas + n, stray)


@inner
def expect(
    errors: Array, r: int, factor: float, amplitude: complex, direct: Array, beams: Array, link: int
) -> float:
    """Return S = vᴴMv for M = h hᴴ + `factor` C, and turn h in `direct` into g = Mv / √S."""
    _, panels, width = errors.shape
    size, signal = beams.shape[1] // panels if panels > 1 else beams.shape[1], 0.0
    for panel in range(panels):
        first = panel * size
        for i in range(size):
            product = scaled(beams[link, first + i], errors[r, panel, 0]) if width == 1 else 0j
            for j in range(size if width > 1 else 0):
                entry = 2 * (i * size + j)
                error = complex(errors[r, panel, entry], errors[r, panel, entry + 1])
                product += error * beams[link, first + j]
            product = direct[link, first + i] * amplitude + scaled(product, factor)
            direct[link, first + i] = product
            signal += (beams[link, first + i].conjugate() * product).real
    scale = 1 / math.sqrt(signal) if signal > TINY else 0.0
    for a in range(beams.shape[1]):
        direct[link, a] = scaled(direct[link, a], scale)
    return max(signal, 0.0)
