"""MATLAB's v5 format, which `save -v6` and `-v7` write.

SciPy parses it, but trusts every size and type code that it meets. So each variable is unpacked
within the limits and has its framing checked first.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from rrm.core import InputError
from rrm.io import limits
from rrm.io.formats import cell_arrays
from rrm.io.variables import FileVariables, SparseMatrix, Variable, matlab_place, reporting_damage

NUMERIC_CLASSES = {"double", "single", "logical"}
NUMERIC_CLASSES |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}

HEADER_BYTES = 128
MATRIX, COMPRESSED = 14, 15
PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
SPARSE_CLASS, NUMBER_CLASSES, OPAQUE_CLASS = 5, range(6, 16), 17
COMPLEX_FLAG = 0x800
MAX_WRITTEN_BYTES = 2 << 30


def open_matlab(path: Path) -> FileVariables:
    with reporting_damage("the file"):
        file = _MatFile(path)
        variables = [variable for span in file.spans() for variable in file.variables(*span)]
    return FileVariables("MATLAB v5", variables, is_matlab=True, size=file.size)


def write_matlab(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    for name, array in arrays.items():
        if array.nbytes >= MAX_WRITTEN_BYTES:
            raise InputError(f"a .mat file cannot hold {name}, which is over 2 GiB; use .h5")
    with path.open("wb") as file:
        scipy.io.savemat(file, dict(arrays), oned_as="column", long_field_names=True)


class _MatFile:
    def __init__(self, path: Path) -> None:
        self.path, self.size = path, path.stat().st_size
        self.header = self._bytes(0, HEADER_BYTES)
        if len(self.header) < HEADER_BYTES:
            raise InputError("the file is cut short inside its header")
        self.order = "<" if self.header[-2:] == b"IM" else ">"

    def spans(self) -> Iterator[tuple[int, int]]:
        """Where each variable starts, and its length."""
        start = HEADER_BYTES
        while start < self.size:
            length = 8 + self._tag(self._bytes(start, 8))[1]
            if start + length > self.size:
                raise InputError(f"the file is cut short inside the variable at byte {start}")
            yield start, length
            start += length

    def variables(self, start: int, length: int) -> list[Variable]:
        opening = self._unpack(start, min(length, 1 << 16), 1 << 12)
        if struct.unpack_from(f"{self.order}I", opening, 16)[0] & 0xFF == OPAQUE_CLASS:
            return []  # a table, a string or another object, which SciPy cannot list
        declared = 8 + self._tag(opening)[1]
        [(name, shape, kind)] = scipy.io.whosmat(io.BytesIO(self.header + opening[:declared]))
        read = partial(self._load, name, start, length, declared)
        if name == "__function_workspace__":
            return []
        if kind == "struct" and shape == (1, 1):
            return list(_fields(name, read(), self.size))
        if kind in ("cell", "struct"):
            cells = cell_arrays.cell_array(name, shape, lambda: _elements(name, read()))
            return [cell_arrays.listed(cells, self.size) if kind == "cell" else cells]
        if kind == "sparse":
            return [Variable(name, shape, lambda: _entries(read()), matlab_place(name), True)]
        if kind not in NUMERIC_CLASSES:
            return [Variable.unusable(name, f"must be a numeric array, not a MATLAB {kind}")]

        def read_numbers() -> np.ndarray:
            limits.check_array(name, shape, 4 if kind == "single" else 8, self.size)
            array = read()
            return array.toarray() if scipy.sparse.issparse(array) else array  # a sparse logical

        return [Variable(name, shape, read_numbers, matlab_place(name))]

    def _load(self, name: str, start: int, length: int, declared: int) -> Any:
        limits.check_bytes(name, declared, self.size)
        element = self._unpack(start, length, declared, whole=True)
        self._check_framing(memoryview(element)[8:])
        return scipy.io.loadmat(io.BytesIO(self.header + element))[name]

    def _unpack(self, start: int, length: int, most: int, whole: bool = False) -> bytes:
        stored = self._bytes(start, length)
        if self._tag(stored)[0] != COMPRESSED:
            return stored
        stream = zlib.decompressobj()
        element = stream.decompress(stored[8:], most + 8)
        if whole and not stream.eof:  # the checksum is at the end
            raise ValueError("its length is not the one declared")
        return element

    def _check_framing(self, matrix: memoryview) -> None:
        """Every part lies inside its parent, and no shape outgrows the bytes that hold it."""
        parts, at = [], 0
        while at + 8 <= len(matrix):
            kind, length = self._tag(matrix[at : at + 8])
            if kind >> 16:  # up to four bytes share the tag's eight
                kind, length, body = kind & 0xFFFF, 0, matrix[at + 4 : at + 8]
            else:
                body = matrix[at + 8 : at + 8 + length]
            if len(body) < length or (kind != MATRIX and kind not in PLAIN_TYPES):
                raise ValueError("a part has an impossible type or length")
            if kind == MATRIX:
                self._check_framing(body)
            parts.append((kind, body))
            at += 8 + length + -length % 8
        if not parts:
            return
        flags = struct.unpack_from(f"{self.order}I", parts[0][1])[0]
        array_class = flags & 0xFF
        if array_class in (SPARSE_CLASS, *NUMBER_CLASSES):
            expected = (6 if array_class == SPARSE_CLASS else 4) + bool(flags & COMPLEX_FLAG)
            if len(parts) != expected or any(kind == MATRIX for kind, _ in parts):
                raise ValueError("an array lacks a part")
        if array_class not in (SPARSE_CLASS, OPAQUE_CLASS):
            shape = np.frombuffer(parts[1][1], f"{self.order}u4").tolist()
            if math.prod(shape) > len(matrix):
                raise ValueError(f"it declares the shape {shape}")

    def _tag(self, data: bytes | memoryview) -> tuple[int, int]:
        """An element's type and length."""
        return struct.unpack_from(f"{self.order}II", data)

    def _bytes(self, start: int, length: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(start)
            return file.read(length)


def _fields(name: str, value: Any, file_bytes: int) -> Iterator[Variable]:
    if isinstance(value, bytes | str) or value is None:
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}/{field}", np.asarray(value).flat[0][field], file_bytes)
    else:
        variable = _member(name, value) or Variable.unusable(name, "is empty")
        yield variable if value.dtype.names else cell_arrays.listed(variable, file_bytes)


def _member(name: str, value: Any) -> Variable | None:
    if scipy.sparse.issparse(value):
        return Variable(name, value.shape, partial(_entries, value), matlab_place(name), True)
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufcOV":
        return Variable.unusable(name, "must be a numeric array")
    if value.size == 0:
        return None
    if value.dtype.kind in "biufc":
        return Variable.of(name, value, matlab_place(name))
    if value.dtype.names and value.size == 1:
        return _elements(name, value)[0]
    return cell_arrays.cell_array(name, value.shape, partial(_elements, name, value))


def _elements(name: str, array: np.ndarray) -> list[Variable | None]:
    """The cells of a cell array, or the structs of a struct array."""
    items = np.asarray(array).ravel("F")
    if (keys := array.dtype.names) is None:
        return [_member(name, item) for item in items]
    fields = ({key: partial(_member, name, item[key]) for key in keys} for item in items)
    return [cell_arrays.struct(name, own) for own in fields]


def _entries(matrix: Any) -> SparseMatrix:
    if matrix.format == "csc":
        matrix.check_format(full_check=True)
    matrix = matrix.tocoo()
    return SparseMatrix(matrix.row, matrix.col, matrix.data)
