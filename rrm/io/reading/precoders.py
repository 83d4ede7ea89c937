"""An earlier plan, for a solver to start from."""

from pathlib import Path

import numpy as np

from rrm.core import InputError
from rrm.core.allocation import precoder_shape
from rrm.io.formats.detection import naming, open_variables
from rrm.io.network_file import NetworkFile
from rrm.io.options import ReadOptions
from rrm.io.variables import Variable


def read_precoders(source: str, networks: NetworkFile) -> np.ndarray | None:
    """Every sample's precoder, from a plan of rrm-solve or a variable beside the networks.

    None if `source` is neither a file's name nor a variable's.
    """
    path = Path(source).expanduser()
    is_file = source not in networks.variables and bool(path.suffix)
    path = path if is_file else networks.paths[0]
    if not is_file and source.lower() not in map(str.lower, networks.variables):
        return None
    with naming(path), open_variables(path, ReadOptions()) as file:
        names = ("precoder", "beamformer", "power") if is_file else (source,)
        if found := next(filter(None, map(file.find, names)), None):
            return _precoders(found, networks)
        raise InputError("a start needs precoder, beamformer or power, and cannot be CSV")


def _precoders(variable: Variable, networks: NetworkFile) -> np.ndarray:
    array, first = variable.load(), networks.parts[0]
    variable.reject(array, ~np.isfinite(array), "a start must be finite")
    if first.num_antennas == 1 and first.clusters is None and not np.iscomplexobj(array):
        variable.reject(array, array < 0, "a power cannot be negative")
        array = np.sqrt(array)
    needed = (networks.num_samples, *precoder_shape(first[0]))
    band, tx = "band, " * bool(first.bands), "tx, " * (first.clusters is not None)
    for shape in (needed, needed[1:]):
        if array.squeeze().shape == tuple(size for size in shape if size > 1):
            return np.broadcast_to(array.reshape(shape), needed).astype(complex)
    raise InputError(
        f"{variable.name} has shape {list(array.shape)}, but a start needs {list(needed)} "
        f"as [sample, {band}rx, {tx}tx_antenna, stream]; check streams="
    )
