"""Warnings about a file that can be read, but perhaps not as its author meant.

There is one rule: whatever was guessed is said, unless the guess cannot matter. Each warning names
the option that settles it, and none is raised once that option is given.
"""

import re
from collections.abc import Collection, Iterator

import numpy as np

from rrm.core import InputError
from rrm.io.names import ERRORS, LIMITS
from rrm.io.options import ReadOptions
from rrm.io.reading.axes import ORDER, SIONNA, written
from rrm.io.reading.axis_order import ANTENNAS, PAIRS, for_one_transmitter, has_own_names
from rrm.io.reading.layout import Layout
from rrm.io.variables import FileVariables, Variable

# What people call each argument, without underscores or a unit.
LOOKALIKES = {
    "p_max": r"p(max|m|t|tx|tot|total|sum|bs|budget|lim|limit|0)?|maxp|ptmax"
    r"|(max|maximum|total|bs)?(tx|transmit)?(power|pow|pwr)(max|budget|limit|constraint)?",
    "noise": r"n|[np]0|no|pn|sigma(2|n|n2|2n|sq|sqr|square|squared)?|sig2|nvar|.*noise.*",
    "weights": r"w|alpha|omega|priority|priorities|(user|link|rate)?weights?",
    "min_rate": r"r(ate)?(min|th|req)|(min|minimum|target)r(ate)?s?|qos",
    "serving": r"serving(bs|cell|tx)?|assoc|(rxtx|txrx)?association(matrix)?|cell(id|idx|index)",
    "p_max_antenna": r"p(max)?(per)?ant(enna)?",
    "p_max_band": r"p(max)?(per)?(band|subcarrier)",
    "snr": r"snr",
}
UNIT = r"(?P<unit>dbm|dbw|db|mw|w|watts?|lin|linear)?"
MORE_AXES = "; an axis may also be band, time, path (summed), parts (re and im) or cell"
CONVENTIONS = "conjugate=true if your model is y = H v or h^T v, and conjugate=false if it is h^H v"


def about_values(variable: Variable, array: np.ndarray) -> Iterator[str]:
    if variable.key == "channels" and not np.iscomplexobj(array) and array.min() >= 0:
        yield (
            f"{variable.name} holds real, non-negative numbers, which may be power gains, but "
            "they were read as amplitudes and squared; say values=gain or values=amplitude"
        )
    elif not np.iscomplexobj(array) and {"re", "real", "im", "imag"} & {*variable.key.split("_")}:
        yield (
            f"{variable.name} is named as one part of complex numbers, but was read as power "
            "gains; say values=gain or values=amplitude if it is the whole channel"
        )


def about_axes(variable: Variable, layout: Layout) -> Iterator[str]:
    order, shape = layout.order, variable.shape or ()
    if order.doubt:
        yield order.doubt
    axes = ("tx", "rx") if layout.edges else order.axes
    is_square = "tx" in axes and layout.num_transmitters == layout.num_receivers
    # In real gains, or in one matrix, only tx and rx can be mistaken for each other.
    is_plain = (layout.kind == "gains" and not layout.bands) or axes in PAIRS
    if not order.is_assumed or (is_plain and (not is_square or _is_symmetric(layout))):
        return
    source, rows, other = " (Sionna's order)" * (axes == SIONNA), "", ""
    if is_square:
        rows = "transmitters" if axes.index("tx") < axes.index("rx") else "receivers"
        rows = f", so the rows are {rows}"
        other = f", as in axes={written([{'tx': 'rx', 'rx': 'tx'}.get(x, x) for x in axes])}"
    if variable.cell_axes and axes[-2:] == ANTENNAS and shape[-1] == 1:
        other = f", as in axes={written((*axes[:-2], 'antenna'))}"
    elif not (variable.cell_axes or layout.edges):
        other += for_one_transmitter(shape, layout.kind != "gains")
    yield (
        f"{variable.name} {list(shape)} does not say which axis is which, so the order was "
        f"assumed: it was read as {written(axes)}{source}{rows}. "
        f"Say axes={written(axes)} if that is right, and else name each axis{other}"
    )


def about_convention(file: FileVariables, variable: Variable, layout: Layout) -> Iterator[str]:
    """For a file read without `conjugate`. Powers and rates are right either way; beams are not."""
    if layout.kind != "channels" or layout.values.shape[-1] == 1 or not layout.values.imag.any():
        return
    axes = tuple(axis for axis in layout.order.axes if axis != "band")
    is_in_order = list(axes) == [axis for axis in ORDER if axis in axes]
    if not (is_in_order and has_own_names(file, variable)):
        yield (
            f"{variable.name} was taken to mean y = h^H v; for any other model the beams are wrong "
            f"and do not achieve these rates. Say {CONVENTIONS}"
        )


def about_errors(meaning: str, layout: Layout, arrays: dict[str, np.ndarray]) -> Iterator[str]:
    variance = arrays.get("error_variance") if meaning.endswith("_db") else None
    if variance is not None and variance.max() > 1 > layout.values.max():
        yield (
            "the channels are in dB, but error_variance was read as a linear power gain, and is "
            "above every channel; for a gain in dB, use error_variance_db"
        )


def with_advice(message: str, array: np.ndarray, options: ReadOptions) -> str:
    """A message that suggests `axes` also names what else one must know to follow it."""
    if "axes=" not in message:
        return message
    message += MORE_AXES * (array.ndim > 3)
    is_complex = np.iscomplexobj(array) or options.values == "amplitude" or "of parts" in message
    if is_complex and options.conjugate is None:
        message += f". Without an rx_antenna axis, add {CONVENTIONS}"
    return message


def about_unused(file: FileVariables, layout: Layout, given: Collection[str]) -> Iterator[str]:
    """Variables that look like an argument which was left at its default."""
    missing = [name for name in LOOKALIKES if name not in given]
    if not {"noise", *LIMITS}.isdisjoint(given):
        missing.remove("snr")
    for variable in file.unused:
        if variable.key in ("bands", "clusters"):
            option = "bands=F or name a band axis" if variable.key == "bands" else "clusters=NAME"
            yield f"the file's {variable.name} is not used; to solve with them, say {option}"
        if variable.key in ("estimate", "estimates") and any(name in given for name in ERRORS):
            yield (
                f"the file's {variable.name} is not used, so the channels themselves were taken "
                f"for estimates; say variable={variable.name}, or error_variance=0 for exact ones"
            )
        word = variable.key.replace("_", "")
        for name in missing:
            match = re.fullmatch(f"(?P<stem>{LOOKALIKES[name]}){UNIT}", word)
            if match and (values := _few_numbers(file, variable, layout)) is not None:
                unit = re.search("(dbm|dbw|db|mw)?$", word)
                yield from _passed_over(name, variable, values, unit[0] if unit else "")
                break


def _passed_over(name: str, variable: Variable, values: np.ndarray, unit: str) -> Iterator[str]:
    low, high = float(values.min()), float(values.max())
    if name in ("weights", "serving"):
        if values.size == 1 or (name == "weights" and low == high == 1):
            return
    elif variable.key in ("p", "power", "n", "no") and values.size > 1:
        return  # a plan, or a draw of noise
    elif variable.key == "n" and low.is_integer() and low > 0:
        return  # a count
    elif low == high == 1 and not unit and name not in LIMITS[1:]:
        return  # the default itself
    option = f"{name}={variable.name}"
    if name == "snr":
        option = f"p_max={10 ** min(30, low / 10):.6g} if it is in dB"
        option += "" if unit else f", or else p_max={variable.name}"
    elif name in ("noise", *LIMITS):
        if unit == "dbm" or (not unit and (low < 0 or high == 0)):
            option = f"{name}_dbm={variable.name}"
        elif unit:
            option = f"{name}={low / 1000 if unit == 'mw' else 10 ** min(30, low / 10):.6g}"
        elif variable.key in ("sigma", "sigma_n"):
            option += f", or noise={low * low:.6g} if it is a standard deviation"
    default = {"snr": "noise and p_max are 1"}
    default |= {key: f"there is no {key}" for key in ("min_rate", "serving", *LIMITS[1:])}
    span = f"{low:.6g}" + (f" to {high:.6g}" if high > low else "")
    yield (
        f"the file's {variable.name} = {span} is not used, and {default.get(name, f'{name} is 1')}"
        f"; to use it, say {option}"
    )


def _few_numbers(file: FileVariables, variable: Variable, layout: Layout) -> np.ndarray | None:
    """Its finite entries, if it is real and has at most one for each transmitter or receiver."""
    ends = (1, layout.num_transmitters, layout.num_receivers)
    sizes = {count * samples for count in ends for samples in (1, layout.num_samples)}
    if variable.shape is None or not (file.is_table or np.prod(variable.shape) in sizes):
        return None
    try:
        array = variable.load()
    except InputError:
        return None
    array = array[np.isfinite(array)]
    return None if np.iscomplexobj(array) or not array.size else array


def _is_symmetric(layout: Layout) -> bool:
    values = layout.values
    if layout.edges is None:
        # The first sample nearly always settles it.
        return all(_same(part, part.swapaxes(1, 2)) for part in (values[:1], values))
    tx, rx = layout.edges
    forward, back = np.lexsort((rx, tx)), np.lexsort((tx, rx))
    is_mirrored = (tx[forward] == rx[back]).all() and (rx[forward] == tx[back]).all()
    return bool(is_mirrored) and _same(values[:, forward], values[:, back])


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return np.allclose(one, other, rtol=1e-6, atol=0)
