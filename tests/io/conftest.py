import itertools

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from rrm.core import InputError
from rrm.io import read_file


def stored(array):
    """Reversed, with complex numbers as pairs, as MATLAB and Octave keep arrays in HDF5."""
    array = np.atleast_2d(array).T
    if not np.iscomplexobj(array):
        return array
    pairs = np.empty(array.shape, [("real", array.real.dtype), ("imag", array.real.dtype)])
    pairs["real"], pairs["imag"] = array.real, array.imag
    return pairs


def save_v73(path, arrays):
    """As MATLAB's `save -v7.3` lays a file out."""
    numbers = itertools.count()

    def put(name, array):
        kind = "double"
        if isinstance(array, dict):
            kind = "struct"
            for key, field in array.items():
                put(f"{name}/{key}", field)
        elif getattr(getattr(array, "dtype", None), "names", None):
            kind = "struct"
            for key in array.dtype.names:
                put(f"{name}/{key}", array[key])
                del file[name][key].attrs["MATLAB_class"]
        elif scipy.sparse.issparse(array):
            group, columns = file.create_group(name), array.tocsc()
            group.attrs["MATLAB_sparse"] = np.uint64(array.shape[0])
            group["data"] = stored(columns.data).ravel()
            group["ir"], group["jc"] = columns.indices.astype("u8"), columns.indptr.astype("u8")
        elif np.asarray(array).dtype == object:
            cells = [put(f"#refs#/{next(numbers)}", cell) for cell in array.ravel("F")]
            file[name], kind = np.array(cells, h5py.ref_dtype).reshape(array.T.shape), "cell"
        elif np.size(array) == 0:
            file[name] = np.zeros(2, "u8")
            file[name].attrs["MATLAB_empty"] = np.uint8(1)
        else:
            file[name] = stored(array)
        file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return file[name].ref

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            put(name, array)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_octave(path, arrays):
    """As Octave's `save -hdf5` lays a file out."""

    def put(parent, name, value):
        group, kind = parent.create_group(name), "matrix"
        group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
        if isinstance(value, dict):
            kind, fields = "scalar struct", group.create_group("value")
            for key, field in value.items():
                put(fields, key, field)
        elif getattr(getattr(value, "dtype", None), "names", None):
            kind, fields = "struct", group.create_group("value")
            for key in value.dtype.names:
                put(fields, key, value[key])
        elif scipy.sparse.issparse(value):
            kind, columns = "sparse matrix", value.tocsc()
            group["value/nr"], group["value/nc"] = value.shape
            parts = {"cidx": columns.indptr, "ridx": columns.indices, "data": columns.data}
            group["value"].update({key: part[:, None] for key, part in parts.items()})
        elif np.asarray(value).dtype == object:
            kind, group["value/dims"] = "cell", value.T.shape
            for at, cell in enumerate(value.ravel("F")):
                put(group["value"], f"_{at:02}", cell)
        elif np.size(value) == 0:
            group["value"] = np.zeros(2, int)
            group["value"].attrs["OCTAVE_EMPTY_MATRIX"] = np.uint8(1)
        else:
            group["value"] = stored(value) if np.ndim(value) else value
        group["type"] = np.bytes_(kind)

    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            put(file, name, array)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


SAVERS = {
    "npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "h5": save_hdf5,
    "v6.mat": scipy.io.savemat,
    "v7.mat": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "v73.mat": save_v73,
    "octave.mat": save_octave,
}


@pytest.fixture
def save_as(tmp_path):
    def save(kind, **arrays):
        path = tmp_path / f"site é (1).{kind}"
        SAVERS[kind](path, arrays)
        return path

    return save


@pytest.fixture(params=SAVERS)
def save(request, save_as):
    """Saves named arrays in each binary format in turn."""
    return lambda **arrays: save_as(request.param, **arrays)


@pytest.fixture
def refused():
    """The message with which a file is refused: one line that starts with its name."""

    def message(path, **options):
        with pytest.raises(InputError) as caught:
            read_file(path, **options)
        text = str(caught.value)
        assert text.startswith(f"{path}: ") and "\n" not in text
        return text

    return message


@pytest.fixture
def gains():
    """Four samples of three links."""
    return np.random.default_rng(0).uniform(0.1, 9, (4, 3, 3))


@pytest.fixture
def channels():
    """Four samples of three links with two antennas."""
    return np.random.default_rng(1).normal(size=(4, 3, 3, 2, 2)) @ [1, 1j]
