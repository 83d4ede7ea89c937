"""Recognise a file by its first bytes, whatever its extension."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from rrm.core import InputError
from rrm.io.formats.json_files import open_json
from rrm.io.formats.numpy_files import open_npy, open_npz
from rrm.io.formats.text.tables import open_text
from rrm.io.options import ReadOptions
from rrm.io.variables import FileVariables

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "this is a Python pickle, which is never loaded; save the arrays with numpy.savez"
    ),
    (b"\xd0\xcf\x11\xe0",): "this is an Excel workbook; save the sheet as CSV",
    (b"\x1f\x8b",): "this is a gzip archive; unpack it first",
    (b"# Created by Octave",): "this is Octave's own format; save it with -v7",
}


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any error, on one line."""
    try:
        yield
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from error.__cause__
    except OSError as error:
        raise InputError(printable(f"{path}: {error.strerror or error}")) from error


def printable(text: str) -> str:
    """One line, without control characters."""
    return "".join(character if character.isprintable() else " " for character in text)


def open_variables(path: Path, options: ReadOptions) -> AbstractContextManager[FileVariables]:
    if not path.is_file():
        raise InputError("this is not a regular file" if path.exists() else "no such file")
    with path.open("rb") as file:
        start = file.read(4096)
    suffix = path.suffix.lower()
    if not start:
        raise InputError("the file is empty")
    if start.startswith(b"\x93NUMPY"):
        return nullcontext(open_npy(path))
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return open_npz(path)
    is_matlab = start.startswith(b"MATLAB 7.")  # early v7.3 files say 7.0
    if is_matlab or any(start.startswith(HDF5_SIGNATURE, at) for at in (0, 512, 1024, 2048)):
        from rrm.io.formats.hdf5_files import open_hdf5

        return open_hdf5(path, is_matlab)
    if start.startswith(b"MATLAB 5.0 MAT-file") or start[124:128] in (b"\0\1IM", b"\1\0MI"):
        from rrm.io.formats.matlab_files import open_matlab

        return nullcontext(open_matlab(path))
    for signatures, advice in REFUSED.items():
        if start.startswith(signatures):
            raise InputError(advice)
    if suffix in (".npy", ".npz", ".h5", ".hdf5"):
        raise InputError(f"this does not start as a {suffix} file does; it may be damaged")
    if suffix == ".mat" and b"\0" in start:  # without zeros it may come from `save -ascii`
        raise InputError("this is not a MATLAB v5, v7 or v7.3 file; save it again with -v7")
    return nullcontext(open_json(path) if suffix == ".json" else open_text(path, options))
