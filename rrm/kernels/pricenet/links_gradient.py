"""The derivatives of `links`. `d` holds the gradients of a block's state, in the same rows."""

import numpy as np

from rrm.kernels.compile import Array, inline, inner
from rrm.kernels.pricenet import constants as c
from rrm.kernels.pricenet.links import (
    ALIGNMENT,
    GAIN,
    HIDDEN,
    LOADING,
    LOGIT,
    MATCHED,
    POWER,
    RECEIVED,
    WEIGHT,
    factor_of,
    price_of,
    signal_of,
)
from rrm.kernels.pricenet.messages import MESSAGE
from rrm.kernels.simd.tile import WIDTH, get, put
from rrm.kernels.simd.vector import Vec, splat, where_greater


@inline
def add(rows: Array, row: int, value: Vec) -> None:
    put(rows, row, get(rows, row) + value)


@inline
def _inside(x: Vec, low: float, high: float, gradient: Vec) -> Vec:
    """What a clamp lets through."""
    return where_greater(x, low, where_greater(high, x, gradient, 0.0), 0.0)


@inline
def _price(weight: Vec, signal: Vec, noise: Vec, d_price: Vec) -> tuple[Vec, Vec]:
    """The gradients of the signal and of the noise."""
    per_total = 1.0 / (noise + signal)
    weighted = d_price * weight * per_total
    return weighted * per_total, (0.0 - weighted) * (signal / noise) * (1.0 / noise + per_total)


@inner
def take_step(
    state: Array, after: Array, own: Array, y: Array, d_lambda: Array, d: Array, d_y: Array
) -> None:
    """Turn `d` from the gradient of the state `after` the step into that of `state`."""
    zero = splat(np.float32(0), WIDTH)
    power, d_power, d_noise, d_alignment = get(after, POWER), get(d, POWER), zero, zero
    put(d_y, 1, zero)
    put(d_y, 2, zero)
    if len(own) > MATCHED:
        weight, gain, noise = get(own, WEIGHT), get(own, GAIN), 1.0 + get(state, RECEIVED)
        direct, d_price = gain * get(state, ALIGNMENT), get(d_lambda, 0) * factor_of(get(y, 1))
        price = price_of(weight, direct * power, noise)
        d_signal, d_noise = _price(weight, direct * power, noise, d_price)
        d_log_loading = get(d, LOADING) * get(after, LOADING)
        d_total = d_log_loading / (noise + gain * power)
        d_power += d_signal * direct - d_total * gain
        d_noise, d_alignment = d_noise - d_total, d_signal * gain * power
        limit = c.MAX_LOG / c.STEP
        put(d_y, 1, _inside(get(y, 1), -limit, limit, d_price * price * c.STEP))
        put(d_y, 2, _inside(get(y, 2), -limit, limit, d_log_loading * c.STEP))
    d_logit = get(d, LOGIT) + d_power * power * (1.0 - power)
    put(d, LOGIT, _inside(get(after, LOGIT), c.MIN_LOGIT, c.MAX_LOGIT, d_logit))
    put(d, POWER, zero)
    put(d, ALIGNMENT, d_alignment)
    put(d, RECEIVED, d_noise)
    put(d_y, 0, get(d, LOGIT) * c.STEP)
    for row in range(len(state) - HIDDEN):
        put(d_y, c.NUM_CONTROLS + row, get(d, HIDDEN + row))


@inner
def features(
    state: Array, own: Array, paid: Array, x: Array, d_x: Array, d: Array, d_paid: Array
) -> None:
    weight, power, alignment = get(own, WEIGHT), get(state, POWER), get(state, ALIGNMENT)
    per_noise, cost = 1.0 / (1.0 + get(state, RECEIVED)), get(paid, 0) + c.TINY
    sinr = get(own, GAIN) * alignment * per_noise
    relative_cost, per_cost = cost / weight, 1.0 / cost
    per_total = 1.0 / (1.0 + sinr * power)
    benefit, dominance = sinr * per_total, get(paid, 1) * per_cost
    limit = c.MAX_LOG * c.LOG_SCALE
    for row in range(c.NUM_LOGS):
        put(d_x, row, _inside(get(x, row), -limit, limit, get(d_x, row) * c.LOG_SCALE))

    d_spent, d_balance = get(d_x, 4) / (1.0 + relative_cost * power), get(d_x, 11)
    d_balance = d_balance / (benefit + relative_cost + c.SOFT)
    d_benefit = d_balance * (1.0 - get(x, 11)) - get(d_x, 6) / (benefit + c.SOFT)
    d_relative_cost = get(d_x, 3) / (1.0 + relative_cost) + get(d_x, 6) / (relative_cost + c.SOFT)
    d_relative_cost += d_spent * power - d_balance * (1.0 + get(x, 11))
    d_dominance = get(d_x, 5) / (1.0 + dominance) + get(d_x, 12) * power
    d_total = (get(d_x, 1) - d_benefit * benefit) * per_total
    d_sinr = get(d_x, 2) / (1.0 + sinr) + d_benefit * per_total + d_total * power
    add(d, LOGIT, get(d_x, 9) * c.LOG_SCALE)
    d_own_power = get(d_x, 10) + get(d_x, 12) * dominance
    add(d, POWER, d_own_power + d_spent * relative_cost + d_total * sinr)
    add(d, ALIGNMENT, get(d_x, 8) / (alignment + c.SOFT) + d_sinr * get(own, GAIN) * per_noise)

    d_log_noise = get(d_x, 0) - get(d_x, 7) - d_sinr * sinr
    d_log_cost = d_relative_cost * relative_cost - d_dominance * dominance
    for row in range(MESSAGE - 2):
        heard, told = c.NUM_FEATURES - c.SENT + row, c.NUM_FEATURES - c.TOLD + row
        put(d, RECEIVED + 2 + row, get(d_x, heard) * per_noise)
        put(d_paid, 2 + row, get(d_x, told) * per_cost)
        d_log_noise -= get(d_x, heard) * get(x, heard)
        d_log_cost -= get(d_x, told) * get(x, told)
    add(d, RECEIVED, d_log_noise * per_noise)
    put(d, RECEIVED + 1, get(d_x, 7) / (get(state, RECEIVED + 1) + weight))
    put(d_paid, 0, d_log_cost * per_cost)
    put(d_paid, 1, d_dominance * per_cost)
    for row in range(len(state) - HIDDEN):
        add(d, HIDDEN + row, get(d_x, c.NUM_FEATURES + row))


@inline
def _message(lead: Vec, second: Vec, hidden: Array, d_message: Array, d_hidden: Array) -> Vec:
    """Adds to the hidden channels' gradients, and returns that of `lead`."""
    d_lead = get(d_message, 0) + get(d_message, 1) * second
    for row in range(MESSAGE - 2):
        d_lead += get(d_message, 2 + row) * get(hidden, row)
        add(d_hidden, row, get(d_message, 2 + row) * lead)
    return d_lead


@inner
def sent(state: Array, own: Array, d_sent: Array, d: Array) -> None:
    add(d, POWER, _message(get(state, POWER), get(own, WEIGHT), state[HIDDEN:], d_sent, d[HIDDEN:]))


@inner
def charged(state: Array, own: Array, d_charged: Array, d: Array) -> None:
    weight, signal, noise = get(own, WEIGHT), signal_of(state, own), 1.0 + get(state, RECEIVED)
    price, told = price_of(weight, signal, noise), HIDDEN + c.HEARD
    d_price = _message(price, 1.0 / noise, state[told:], d_charged, d[told:])
    d_signal, d_noise = _price(weight, signal, noise, d_price)
    add(d, RECEIVED, d_noise - get(d_charged, 1) * price / noise / noise)
    add(d, POWER, d_signal * get(own, GAIN) * get(state, ALIGNMENT))
    add(d, ALIGNMENT, d_signal * get(own, GAIN) * get(state, POWER))
