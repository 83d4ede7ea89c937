import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from rrm.core import InputError
from rrm.io import read_file


def save_v73(path, arrays):
    """As MATLAB's `save -v7.3` lays a file out."""

    def stored(array):
        if not np.iscomplexobj(array):
            return array
        pairs = np.empty(array.shape, [("real", array.real.dtype), ("imag", array.real.dtype)])
        pairs["real"], pairs["imag"] = array.real, array.imag
        return pairs

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            if scipy.sparse.issparse(array):
                group, columns = file.create_group(name), array.tocsc()
                group.attrs["MATLAB_sparse"] = np.uint64(array.shape[0])
                group["data"] = stored(columns.data)
                group["ir"], group["jc"] = columns.indices.astype("u8"), columns.indptr.astype("u8")
            else:
                file[name] = stored(np.atleast_2d(array).T)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


SAVERS = {
    "npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "h5": save_hdf5,
    "v6.mat": scipy.io.savemat,
    "v7.mat": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "v73.mat": save_v73,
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
