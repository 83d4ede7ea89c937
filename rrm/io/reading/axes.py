"""Give named axes to an array, and bring them into the order of `Network`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrm.core import InputError
from rrm.io.variables import Index, Variable

ORDER = ("sample", "tx", "cell", "rx", "edge", "band", "rx_antenna", "antenna", "path", "parts")
SIONNA = ("rx", "rx_antenna", "tx", "antenna", "sample", "sample")

Axes = tuple[str, ...]


class AxisOrder(NamedTuple):
    """The names of an array's axes.

    Attributes:
        basis: How they were settled, for people.
        is_assumed: Whether any of the names is a guess.
        doubt: Anything else that may be wrong, as a sentence.
    """

    axes: Axes
    basis: str
    is_assumed: bool = False
    doubt: str | None = None


def written(axes: Sequence[str]) -> str:
    return f"[{','.join(axes)}]"


def size_of(name: str, axes: Axes, shape: Index) -> int:
    return math.prod(size for axis, size in zip(axes, shape, strict=True) if axis == name)


def is_network(axes: Axes, shape: Index, serving: Variable | None) -> bool:
    """Whether, read in this way, every receiver has a transmitter."""
    transmitters, cells, receivers = (size_of(name, axes, shape) for name in ("tx", "cell", "rx"))
    if serving is not None:
        return serving.shape is None or cells * receivers in (serving.shape or (1,))
    return transmitters == cells if "cell" in axes else transmitters in (1, receivers)


def with_unit_axes(shape: Index, count: int) -> list[Index]:
    """Each shape of `count` axes that dropping axes of length 1, or adding last ones, gives."""
    if len(shape) <= count:
        return [shape + (1,) * (count - len(shape))]
    shapes: set[Index] = {()}
    for size in shape:
        longer = {(*start, size) for start in shapes if len(start) < count}
        shapes = longer | shapes if size == 1 else longer
    return sorted((kept for kept in shapes if len(kept) == count), reverse=True)


def named_shape(
    name: str, array: np.ndarray, axes: Axes, serving: Variable | None = None, cell_axes: int = 0
) -> tuple[Index, str | None]:
    """The array's shape with one axis for each name, and a doubt if that took a guess."""
    stored = f"{name} has shape {list(array.shape)}"
    if not (shapes := with_unit_axes(array.shape, len(axes))):
        raise InputError(f"{stored}, with more axes than {written(axes)}")
    if (shape := _as_sionnas(array.shape, axes)) in shapes:
        return shape, None
    # MATLAB gives a row or a column of cells two axes, where people think of one.
    is_row = cell_axes == 2 and array.ndim > 2 and 1 in array.shape[:2]
    if array.ndim <= len(axes):
        if not is_row or "tx" in axes[:2] or axes[:2] == ("sample", "sample"):
            return shapes[0], None
        return shapes[0], (
            f"{name} is a row or column of cells, but both its axes took a name, so {written(axes)}"
            f" is {list(shapes[0])}; in axes=, name the one of length 1 tx, or both sample"
        )

    def links(shape: Index) -> int:
        """K if this reading is one of pairs, else 0."""
        count = size_of("rx", axes, shape)
        return count if "edge" not in axes and size_of("tx", axes, shape) == count else 0

    # Names may also have been given to the long axes alone, whatever lies between them.
    squeezed = with_unit_axes(array.squeeze().shape, len(axes))[0]
    if not np.iscomplexobj(array):
        shapes = [shape for shape in shapes if size_of("antenna", axes, shape) == 1] or [squeezed]
    if "parts" in axes:
        shapes = [shape for shape in shapes if size_of("parts", axes, shape) == 2]
    shapes = [shape for shape in shapes if is_network(axes, shape, serving)] or [squeezed]
    pairs = [shape for shape in shapes if links(shape) > 1] or [squeezed] * bool(links(squeezed))
    shapes += [shape for shape in pairs if shape not in shapes and serving is None]
    as_row = (math.prod(array.shape[:2]), *array.shape[2:])
    if is_row and as_row in shapes and not pairs:
        shapes = [as_row]
    if len(shapes) == 1:
        return shapes[0], None
    readings = " or ".join(str(list(shape)) for shape in shapes[:4])
    problem = f"{stored}, so {written(axes)} could stand for {readings}"
    remedy = f"name all {array.ndim} in axes=, with sample for each one that is left over"
    if len(pairs) != 1 or serving is not None:
        raise InputError(f"{problem}; {remedy}")
    return pairs[0], f"{problem}; it was read as {list(pairs[0])}, so {remedy}"


def arrange(name: str, array: np.ndarray, axes: Axes) -> np.ndarray:
    """The array in `ORDER`, with the axes that it lacks.

    Several sample axes become one, cells join the receivers, and paths and parts are added up.
    """
    needed = {"sample", "band", "antenna", *axes, *(() if "edge" in axes else ("tx", "rx"))}
    sizes = {axis: size_of(axis, axes, array.shape) for axis in ORDER if axis in needed}
    if "cell" in sizes:
        sizes["rx"] *= sizes.pop("cell")
    if sizes.get("parts", 2) != 2:
        raise InputError(f"the parts axis of {name} must have length 2, not {sizes['parts']}")
    if not np.iscomplexobj(array) and sizes.pop("antenna") * sizes.pop("rx_antenna", 1) > 1:
        raise InputError(
            f"{name} holds real powers, which cannot have an antenna axis; "
            "use values=amplitude if they are amplitudes"
        )
    order = sorted(range(len(axes)), key=lambda at: ORDER.index(axes[at]))
    array = array.transpose(order).reshape(*sizes.values())
    array = array[..., 0] + 1j * array[..., 1] if "parts" in axes else array
    return array.sum(-1) if "path" in axes else array


def aligned(array: np.ndarray, axes: Axes, sizes: dict[str, int]) -> np.ndarray | None:
    """The array with the axes of `sizes`, if `axes` can name its own so that it has these sizes.

    It is the same for all samples or bands if it has no axis for them.
    """
    names = tuple("rx" if axis == "cell" else axis for axis in axes)
    order = sorted(range(len(axes)), key=lambda at: ([*sizes].index(names[at]), axes[at] != "cell"))
    for shape in with_unit_axes(array.shape, len(axes)):
        own = {axis: size_of(axis, names, shape) for axis in sizes}
        shared = [axis for axis in ("sample", "band") if own.get(axis) == 1]
        if all(own[axis] == size or axis in shared for axis, size in sizes.items()):
            moved = array.reshape(shape).transpose(order).reshape(*own.values())
            return np.broadcast_to(moved, tuple(sizes.values()))
    return None


def _as_sionnas(shape: Index, axes: Axes) -> Index | None:
    """The lengths of the named axes, if the array has six and the names follow Sionna's order."""
    if len(shape) != len(SIONNA) or axes != tuple(a for a in SIONNA[:-1] if a in axes):
        return None
    return tuple(size_of(axis, SIONNA, shape) for axis in axes)
