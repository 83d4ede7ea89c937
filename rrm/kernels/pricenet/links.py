"""What each link of a block works out for itself. Arrays have one row of `WIDTH` a quantity."""

import math

import numpy as np

from rrm.kernels.compile import Array, inline, inner
from rrm.kernels.pricenet import constants as c
from rrm.kernels.pricenet.messages import MESSAGE
from rrm.kernels.simd.elementary import clamp, exp, log, maximum
from rrm.kernels.simd.tile import WIDTH, get, put
from rrm.kernels.simd.vector import Vec, splat, sqrt, where_greater

# Rows of `own`, which a block's candidates share. The matched beam comes last.
WEIGHT, GAIN, USEFUL, CONTEXT = range(4)
MATCHED = CONTEXT + c.NUM_CONTEXT
# Rows of `state`. RECEIVED is a whole message, and the hidden channels come last.
LOGIT, POWER, ALIGNMENT, LOADING, RECEIVED = range(5)
HIDDEN = RECEIVED + MESSAGE


@inline
def _power(logit: Vec, own: Array) -> Vec:
    return get(own, USEFUL) / (1.0 + exp(0.0 - logit))


@inline
def price_of(weight: Vec, signal: Vec, noise: Vec) -> Vec:
    return weight / noise * (signal / (noise + signal)) + c.MIN_PRICE


@inline
def signal_of(state: Array, own: Array) -> Vec:
    return get(own, GAIN) * get(state, ALIGNMENT) * get(state, POWER)


@inline
def power_of(channel: Array) -> Vec:
    """From a row of gains, or from real and imaginary parts by antenna."""
    if len(channel) == 1:
        return get(channel, 0)
    power = splat(np.float32(0), WIDTH)
    for row in range(len(channel)):
        power += get(channel, row) * get(channel, row)
    return power


@inner
def introduce(direct: Array, own: Array) -> None:
    """`links_of`, once `own` has the weights."""
    weight, gain = get(own, WEIGHT), power_of(direct)
    put(own, GAIN, gain)
    put(own, USEFUL, where_greater(weight, 0.0, where_greater(gain, c.TINY, 1.0, 0.0), 0.0))
    put(own, WEIGHT, maximum(weight, c.MIN_WEIGHT))
    for row in range(len(own) - MATCHED):
        put(own, MATCHED + row, get(direct, row) / sqrt(maximum(gain, c.TINY)))


@inner
def set_context(incoming: Array, antennas: int, own: Array) -> None:
    """`context_of`, from the sums of 1, level and level², both in `incoming` and in `own`."""
    count = get(own, CONTEXT) + get(incoming, 0)
    mean = (get(own, CONTEXT + 1) + get(incoming, 1)) / maximum(count, 1.0)
    variance = (get(own, CONTEXT + 2) + get(incoming, 2)) / maximum(count, 1.0) - mean * mean
    put(own, CONTEXT, log(1.0 + count) - 3.0)
    put(own, CONTEXT + 1, 2.0 * mean)
    put(own, CONTEXT + 2, 4.0 * sqrt(variance + 0.01) - 2.0)
    put(own, CONTEXT + 3, splat(np.float32(math.log(antennas)), WIDTH))


@inner
def begin(state: Array, own: Array, beam: Array, is_random: bool) -> None:
    """The state before the first layer, once its last row has the start."""
    for row in range(len(state) - 1):
        one = row == ALIGNMENT or (is_random and row == len(state) - 2)
        put(state, row, splat(np.float32(one), WIDTH))
    put(state, LOGIT, get(state, len(state) - 1) * c.START_SPREAD)
    put(state, POWER, _power(get(state, LOGIT), own))
    for row in range(len(beam)):
        put(beam, row, get(own, MATCHED + row))


@inline
def _message(lead: Vec, second: Vec, hidden: Array, rows: Array) -> None:
    put(rows, 0, lead)
    put(rows, 1, lead * second)
    for row in range(2, MESSAGE):
        put(rows, row, lead * get(hidden, row - 2))


@inner
def sent(state: Array, own: Array, rows: Array) -> None:
    """The message that travels with the interference: p · (1, w, hidden channels)."""
    _message(get(state, POWER), get(own, WEIGHT), state[HIDDEN:], rows)


@inner
def charged(state: Array, own: Array, rows: Array) -> None:
    """The message that travels back: π · (1, 1 / I, other hidden channels)."""
    noise = 1.0 + get(state, RECEIVED)
    price = price_of(get(own, WEIGHT), signal_of(state, own), noise)
    _message(price, 1.0 / noise, state[HIDDEN + c.HEARD :], rows)


@inner
def features(state: Array, own: Array, paid: Array, x: Array) -> None:
    """The input of the MLP; `paid` has the sums over the prices of the victims."""
    weight, power = get(own, WEIGHT), get(state, POWER)
    noise, cost = 1.0 + get(state, RECEIVED), get(paid, 0) + c.TINY
    per_noise, per_cost = 1.0 / noise, 1.0 / cost
    sinr, relative_cost = get(own, GAIN) * get(state, ALIGNMENT) * per_noise, cost / weight
    benefit, dominance = sinr / (1.0 + sinr * power), get(paid, 1) * per_cost
    put(x, 0, noise)
    put(x, 1, 1.0 + sinr * power)
    put(x, 2, 1.0 + sinr)
    put(x, 3, 1.0 + relative_cost)
    put(x, 4, 1.0 + relative_cost * power)
    put(x, 5, 1.0 + dominance)
    put(x, 6, (relative_cost + c.SOFT) / (benefit + c.SOFT))
    put(x, 7, (get(state, RECEIVED + 1) / weight + 1.0) * per_noise)
    put(x, 8, get(state, ALIGNMENT) + c.SOFT)
    for row in range(c.NUM_LOGS):
        put(x, row, clamp(log(get(x, row)), -c.MAX_LOG, c.MAX_LOG) * c.LOG_SCALE)
    put(x, 9, get(state, LOGIT) * c.LOG_SCALE)
    put(x, 10, power)
    put(x, 11, (benefit - relative_cost) / (benefit + relative_cost + c.SOFT))
    put(x, 12, dominance * power)
    for row in range(c.NUM_CONTEXT):
        put(x, c.NUM_LOGS + c.NUM_BOUNDED + row, get(own, CONTEXT + row))
    for row in range(c.HEARD):
        put(x, c.NUM_FEATURES - c.SENT + row, get(state, RECEIVED + 2 + row) * per_noise)
    for row in range(c.TOLD):
        put(x, c.NUM_FEATURES - c.TOLD + row, get(paid, 2 + row) * per_cost)
    for row in range(len(state) - HIDDEN):
        put(x, c.NUM_FEATURES + row, get(state, HIDDEN + row))


@inner
def take_step(state: Array, own: Array, y: Array, after: Array, prices: Array) -> None:
    """Apply the MLP's output; `after` may be `state`. For beams, set λ and the loading too."""
    for row in range(len(state) - HIDDEN):
        put(after, HIDDEN + row, get(state, HIDDEN + row) + get(y, c.NUM_CONTROLS + row))
    logit = clamp(get(state, LOGIT) + get(y, 0) * c.STEP, c.MIN_LOGIT, c.MAX_LOGIT)
    power, alignment = _power(logit, own), get(state, ALIGNMENT)
    put(after, LOGIT, logit)
    put(after, POWER, power)
    put(after, ALIGNMENT, alignment)
    if len(own) > MATCHED:
        weight, gain, noise = get(own, WEIGHT), get(own, GAIN), 1.0 + get(state, RECEIVED)
        put(prices, 0, price_of(weight, gain * alignment * power, noise) * factor_of(get(y, 1)))
        put(after, LOADING, weight * gain / (noise + gain * power) * factor_of(get(y, 2)))


@inline
def factor_of(control: Vec) -> Vec:
    return exp(clamp(control * c.STEP, -c.MAX_LOG, c.MAX_LOG))
