"""HDF5, and MATLAB v7.3, which is HDF5 with reversed axes. Only data inside the file is read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rrm.core import InputError
from rrm.io import limits
from rrm.io.formats.cell_arrays import cell_array, listed, struct, struct_array
from rrm.io.formats.matlab_files import NUMERIC_CLASSES
from rrm.io.variables import FileVariables, SparseMatrix, Variable, matlab_place, reporting_damage

COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
ELSEWHERE = "points to data stored elsewhere, which is never followed"
OCTAVE_MARK = "OCTAVE_NEW_FORMAT"


@contextmanager
def open_hdf5(path: Path, is_matlab: bool) -> Iterator[FileVariables]:
    with reporting_damage("the file"):
        file = h5py.File(path, "r")
    with file:
        with reporting_damage("the file"):
            lister = _Lister(file, path.stat().st_size, is_matlab)
            kind = "MATLAB v7.3" if is_matlab else "HDF5"
            if any(OCTAVE_MARK in item.attrs for item in _members(file).values()):
                lister, kind = _OctaveLister(file, lister.file_bytes, True), "Octave's HDF5"
            variables = lister.variables()
        yield FileVariables(kind, variables, lister.is_matlab, size=lister.file_bytes)


def write_hdf5(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file[name] = str(array) if array.dtype.kind == "U" else array


class _Lister:
    def __init__(self, file: h5py.File, file_bytes: int, is_matlab: bool) -> None:
        self.file, self.file_bytes, self.is_matlab = file, file_bytes, is_matlab

    def variables(self) -> list[Variable]:
        links: dict[str, Any] = {}
        self.file.visititems_links(links.__setitem__)  # descends through hard links only
        found = self._attributes("", self.file)
        whole: set[str] = set()
        for name, link in links.items():
            if name.startswith("#") or name.rpartition("/")[0] in whole:
                continue  # "#refs#" holds the insides of MATLAB's cell arrays
            if not isinstance(link, h5py.HardLink):
                found.append(Variable.unusable(name, f"is a link that {ELSEWHERE}"))
                continue
            if isinstance(item := self.file[name], h5py.Dataset):
                found.append(listed(self._item(name, item), self.file_bytes))
            elif "MATLAB_sparse" in item.attrs or _is_struct_array(item):
                whole.add(name)
                found.append(self._item(name, item))
            found += self._attributes(f"{name}/", item)
        return found

    def _item(self, name: str, item: Any) -> Variable:
        if isinstance(item, h5py.Dataset):
            is_cell = _matlab_class(item) == "cell"
            return self._cells(name, item) if is_cell else self._dataset(name, item)
        if "MATLAB_sparse" in item.attrs:
            return self._sparse(name, item, int(item.attrs["MATLAB_sparse"]), ("jc", "ir", "data"))
        members = _members(item).items()
        if _is_struct_array(item):
            return struct_array(name, {key: self._cells(name, field) for key, field in members})
        return struct(name, {key: partial(self._cell, name, field) for key, field in members})

    def _attributes(self, prefix: str, item: h5py.Group | h5py.Dataset) -> list[Variable]:
        """Numbers such as `noise` are often kept as attributes."""
        is_group = isinstance(item, h5py.Group)
        return [
            Variable.of(prefix + name, np.asarray(item.attrs[name]))
            for name in item.attrs
            if not self.is_matlab
            and (item.get(name, getlink=True) is None if is_group else _is_scalar(item, name))
            and item.attrs.get_id(name).dtype.kind in "biufc"
        ]

    def _dataset(self, name: str, dataset: h5py.Dataset) -> Variable:
        if dataset.is_virtual or dataset.external:
            return Variable.unusable(name, ELSEWHERE)
        dtype = dataset.dtype.base  # each element may be an array itself
        parts = next((pair for pair in COMPLEX_FIELDS if {*pair} == {*(dtype.names or ())}), None)
        if (kind := _matlab_class(dataset)) not in NUMERIC_CLASSES:
            return Variable.unusable(name, f"must be a numeric array, not a MATLAB {kind}")
        if _is_empty(dataset):
            return Variable.unusable(name, "is empty")
        if parts is None and dtype.kind not in "biufc":
            return Variable.unusable(name, f"must hold numbers, not {dtype.name}")
        element = dataset.dtype.shape
        shape = (dataset.shape + element)[:: -1 if self.is_matlab else 1]

        def read() -> np.ndarray:
            limits.check_array(name, shape, dtype.itemsize, self.file_bytes)
            chunk = (dataset.chunks or ()) + element
            limits.check_array(f"a chunk of {name}", chunk, dtype.itemsize, self.file_bytes)
            array = np.asarray(dataset[()])
            if parts is not None:
                joined = np.empty(array.shape, np.result_type(dtype[parts[0]], np.complex64))
                joined.real, joined.imag = array[parts[0]], array[parts[1]]
                array = joined
            return array.T if self.is_matlab else array

        return Variable(name, shape, read, matlab_place(name) if self.is_matlab else None)

    def _cells(self, name: str, references: h5py.Dataset) -> Variable:
        if references.is_virtual or references.external:
            return Variable.unusable(name, ELSEWHERE)
        if _is_empty(references):
            return Variable.unusable(name, "is empty")
        return cell_array(
            name,
            references.shape[::-1],
            lambda: [self._cell(name, self.file[item]) for item in references[()].ravel()],
        )

    def _cell(self, name: str, item: Any) -> Variable | None:
        return None if _is_empty(item) else self._item(name, item)

    def _sparse(self, name: str, group: Any, rows: int, keys: tuple[str, str, str]) -> Variable:
        """Compressed columns; `keys` name the columns' starts, the rows and the entries."""
        members = _members(group)
        none = Variable.unusable(name, "is a sparse matrix with no entries in this file")
        parts = [self._dataset(name, members[key]) if key in members else none for key in keys]

        def read() -> SparseMatrix:
            starts, indices, entries = (part.load().ravel() for part in parts)
            if starts[0] != 0 or starts[-1] != len(entries) or (starts[1:] < starts[:-1]).any():
                raise InputError(f"{name} is a damaged sparse matrix")
            columns = np.searchsorted(starts, np.arange(len(entries)), side="right") - 1
            return SparseMatrix(indices, columns, entries)

        columns = max(parts[0].shape or (1,)) - 1
        return Variable(name, (rows, columns), read, matlab_place(name), sparse=True)


class _OctaveLister(_Lister):
    """`save -hdf5` makes each variable a group of its `type` and its `value`, axes reversed."""

    def variables(self) -> list[Variable]:
        return list(self._fields("", self.file))

    def _fields(self, prefix: str, group: h5py.Group) -> Iterator[Variable]:
        for key, item in _members(group).items():
            if OCTAVE_MARK not in item.attrs:
                continue
            kind, value = self._unwrapped(item)
            if kind == "scalar struct":
                yield from self._fields(f"{prefix}{key}/", value)
            else:
                yield listed(self._item(prefix + key, item), self.file_bytes)

    def _unwrapped(self, group: h5py.Group) -> tuple[str, Any]:
        members = _members(group)
        kind = members["type"]
        is_plain = kind.shape == () and not (kind.is_virtual or kind.external)
        return kind[()].decode() if is_plain else "", members["value"]

    def _cell(self, name: str, item: Any) -> Variable | None:
        return None if _is_empty(self._unwrapped(item)[1]) else self._item(name, item)

    def _item(self, name: str, item: Any) -> Variable:
        kind, value = self._unwrapped(item)
        if isinstance(value, h5py.Dataset):
            if "string" in kind or "range" in kind:
                return Variable.unusable(name, f"is an Octave {kind}, not a matrix of numbers")
            return self._dataset(name, value)
        members = _members(value)
        if kind.startswith("sparse"):
            rows = int(self._dataset(name, members["nr"]).load())
            return self._sparse(name, value, rows, ("cidx", "ridx", "data"))
        if kind == "scalar struct":
            return struct(name, {key: partial(self._cell, name, members[key]) for key in members})
        if kind == "struct":
            return struct_array(name, {key: self._item(name, members[key]) for key in members})
        if kind != "cell":
            return Variable.unusable(name, f"must be a numeric array, not an Octave {kind}")
        shape = tuple(self._dataset(name, members.pop("dims")).load().tolist()[::-1])
        keys = sorted(members, key=lambda key: int(key[1:]))
        return cell_array(name, shape, lambda: [self._cell(name, members[key]) for key in keys])


def _members(group: h5py.Group) -> dict[str, Any]:
    """What a group holds itself, leaving out links to elsewhere."""
    own = (key for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink))
    return {key: group[key] for key in own}


def _is_struct_array(group: h5py.Group) -> bool:
    """Its fields are arrays of references that, unlike cell arrays, have no class."""
    return _matlab_class(group) == "struct" and any(
        getattr(field, "dtype", None) == h5py.ref_dtype and "MATLAB_class" not in field.attrs
        for field in _members(group).values()
    )


def _matlab_class(dataset: h5py.Dataset) -> str:
    kind = dataset.attrs.get("MATLAB_class", "double")
    return kind.decode() if isinstance(kind, bytes) else kind


def _is_empty(dataset: h5py.Dataset) -> bool:
    marks = (dataset.attrs.get(mark) for mark in ("MATLAB_empty", "OCTAVE_EMPTY_MATRIX"))
    return getattr(dataset, "shape", ()) is None or any(marks)


def _is_scalar(dataset: h5py.Dataset, attribute: str) -> bool:
    return dataset.attrs.get_id(attribute).shape == ()
