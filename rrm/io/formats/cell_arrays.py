"""MATLAB's cell arrays and struct arrays, and names such as `data{2}.user.H` that reach into them.

What they hold is looked at only when a name asks for it.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from rrm.core import InputError
from rrm.io import limits
from rrm.io.variables import (
    Cells,
    FileVariables,
    Index,
    Member,
    Variable,
    matlab_place,
    reporting_damage,
)

# A field's name, or an index in braces or parentheses.
STEP = re.compile(r"[^./{(]+|[{(][^})]*[})]?")


def cell_array(name: str, shape: Index, read: Callable[[], Sequence[Variable | None]]) -> Variable:
    if math.prod(shape) > limits.MAX_CELLS:
        return Variable.unusable(name, limits.TOO_MANY_CELLS)
    variable = Variable.unusable(name, "must be a numeric array, not cells or structs")
    return replace(variable, cells=Cells(shape, cache(read)))


def struct(name: str, fields: Mapping[str, Member]) -> Variable:
    return Variable(name, None, tuple, fields=fields)


def struct_array(name: str, fields: Mapping[str, Variable]) -> Variable:
    """From one cell array for each field, which is how files keep it."""
    columns = {key: field.cells for key, field in fields.items() if field.cells}
    if not columns:
        return next(iter(fields.values()), Variable.unusable(name, "is empty"))
    shape = next(iter(columns.values())).shape

    def element(at: int) -> Variable:
        return struct(name, {key: partial(cells.at, at) for key, cells in columns.items()})

    return cell_array(name, shape, lambda: list(map(element, range(math.prod(shape)))))


def listed(variable: Variable, size: int) -> Variable:
    """As a file lists it: cells of equally large matrices, such as `H{rx,tx}`, are one array."""
    if (cells := variable.cells) is None:
        return variable
    try:
        with reporting_damage(variable.name):
            stacked = stacked_cells(variable.name, cells.shape, cells.read(), size)
        return replace(stacked, cells=cells)
    except InputError as error:  # it matters only if this is the variable that is wanted
        return Variable.unusable(variable.name, f"cannot be read: {error}")


def stacked_cells(
    name: str, shape: Index, cells: Sequence[Variable | None], size: int, ragged: bool = False
) -> Variable:
    """The cell array's axes come first, and then the matrices'.

    Args:
        cells: In MATLAB's order, the first index fastest. None is an empty one, a zero channel.
        size: Of the file, in bytes.
        ragged: Whether the last axis may differ in length; zeros then fill it up.
    """
    filled = {at: cell for at, cell in enumerate(cells) if cell is not None}
    if not filled or len(cells) != math.prod(shape):
        return Variable.unusable(name, "is empty")
    if unusable := next((cell for cell in filled.values() if cell.shape is None), None):
        return Variable(name, None, unusable.read)
    shapes = list(dict.fromkeys(cell.shape or () for cell in filled.values()))
    inner = max(shapes, key=lambda own: (len(own), own))
    fixed = len(inner) - 1 if ragged else None
    if any(own[:fixed] != inner[:fixed] for own in shapes):
        reason = f"holds matrices of the shapes {list(shapes[0])} and {list(shapes[1])}"
        advice = "take one cell, as in variable=NAME{1}, or fill the smaller ones up with zeros"
        return Variable.unusable(name, f"{reason}; {advice}")
    depth = len(shape) + next(iter(filled.values())).cell_axes
    inner = inner if math.prod(inner) > 1 or depth > len(shape) else ()

    def read() -> np.ndarray:
        limits.check_array(name, shape + inner, 16, size)
        matrices = {at: cell.load() for at, cell in filled.items()}
        result = np.zeros(shape + inner, np.result_type(*{m.dtype for m in matrices.values()}))
        for at, matrix in matrices.items():
            block = matrix.reshape(*inner[:-1], -1) if inner else matrix.reshape(())
            index: tuple[Any, ...] = np.unravel_index(at, shape, order="F")
            result[index + tuple(map(slice, block.shape))] = block
        return result

    def place(index: Index) -> str:
        numbers = [str(at + 1) for at in index]
        cell, entry = (",".join(part) for part in (numbers[:depth], numbers[depth:]))
        return f"{name.replace('/', '.')}{{{cell}}}" + (f"({entry})" if entry else "")

    return Variable(name, shape + inner, read, place, cell_axes=depth)


def reach(file: FileVariables, name: str, ragged: bool = False) -> Variable | None:
    """The variable of this name, which may go through cells and structs as it does in MATLAB.

    A cell array or struct array that has no index adds its axes; a row or a column adds one.
    """
    steps = STEP.findall(name)
    for count in range(len(steps), 0, -1):
        start = name if count == len(steps) else "/".join(steps[:count])
        if file.is_matlab and re.search("[{(]", start):
            continue
        if (root := file.find(start, mark=False)) is None:
            continue
        if root.cells is None and count < len(steps):
            return None
        file.used.add(root.name)
        if root.cells is None or (root.shape is not None and count == len(steps)):
            return root
        with reporting_damage(name):
            found = _inside(root, root.name, steps[count:], file.size, ragged, limits.MAX_CELLS)
        return found or Variable.unusable(name, "is empty")
    return None


def _inside(
    variable: Variable | None, name: str, steps: Sequence[str], size: int, ragged: bool, room: int
) -> Variable | None:
    """`room` is how many more cells may be opened for this one."""
    if variable is None:
        return None
    cells, fields, shown = variable.cells, variable.fields, name.replace("/", ".")
    if steps and steps[0][0] in "{(":
        at = _position(shown, steps[0], cells.shape if cells else (1, 1) if fields else None)
        cell = cells.at(at) if cells else variable
        return _inside(cell, name + steps[0], steps[1:], size, ragged, room)
    if cells is not None:
        if (count := max(1, math.prod(cells.shape))) > room:
            raise InputError(f"{shown} {limits.TOO_MANY_CELLS}")
        found = [_inside(cell, name, steps, size, ragged, room // count) for cell in cells.read()]
        shape = (count,) if count in cells.shape else cells.shape
        first = next(filter(None, found), None)
        return first and stacked_cells(first.name, shape, found, size, ragged)
    if fields is not None:
        keys = {key.lower(): key for key in fields} | {key: key for key in fields}
        if not steps or (key := keys.get(steps[0]) or keys.get(steps[0].lower())) is None:
            raise InputError(
                f"{shown} has the fields {', '.join(fields)}; name one, as in variable={shown}.NAME"
            )
        return _inside(fields[key](), f"{name}/{key}", steps[1:], size, ragged, room)
    if steps:
        raise InputError(f"{shown} is no struct, so it has no field {steps[0]}")
    return replace(variable, name=name, locate=matlab_place(name))


def _position(name: str, index: str, shape: Index | None) -> int:
    """Where `{2}` or `{2,3}` lies among the cells."""
    if shape is None:
        raise InputError(f"{name} is no cell array or struct array, so it has no {index}")
    try:
        at = [int(number) - 1 for number in index.strip("{}()").split(",")]
        return int(np.ravel_multi_index(at, shape if at[1:] else math.prod(shape), order="F"))
    except (ValueError, TypeError):
        message = f"{name} has shape {list(shape)} and counts from 1, so it has no {index}"
        raise InputError(message) from None
