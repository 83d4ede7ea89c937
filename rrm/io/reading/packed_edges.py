"""Edge lists that come as one variable: a sparse matrix, or a table of three columns."""

from typing import Any

import numpy as np

from rrm.core import InputError
from rrm.io import limits
from rrm.io.formats.text.edge_tables import could_be_edges
from rrm.io.names import OWN_NAMES
from rrm.io.options import ReadOptions
from rrm.io.reading.axes import is_network
from rrm.io.variables import FileVariables, Locator, Variable, reporting_damage


def unpack_edges(
    file: FileVariables, variable: Variable, options: ReadOptions, serving: Variable | None
) -> Variable:
    """Split a sparse matrix, or a table of three columns, into `tx`, `rx` and the values."""
    shape = variable.shape or ()
    order = tuple(options.axes or ("tx", "rx"))
    extra: dict[str, Any] = {}
    if variable.sparse:
        if shape[0] != shape[1] and serving is None:
            raise InputError(
                f"{variable.name} is not square: it has shape {list(shape)}; "
                "for cells, give each receiver's transmitter in serving="
            )
        limits.check_network(1, max(shape))
        with reporting_damage(variable.name):
            rows, columns, entries = variable.read()
        if options.axes is None and serving is not None and not is_network(order, shape, serving):
            order = order[::-1]
        sizes = dict(zip(order, map(np.array, shape), strict=False))
        extra = {"num_links": sizes.get("rx"), "num_transmitters": sizes.get("tx")}

        def locator(column: int) -> Locator:
            return lambda at: variable.place((int(rows[at]), int(columns[at])))

    elif len(shape) == 2 and shape[1] == 3 and _is_table_of_edges(file, variable, options):
        rows, columns, entries = variable.load().T

        def locator(column: int) -> Locator:
            return lambda at: variable.place((at[0], column))

    else:
        return variable
    if set(order) != {"tx", "rx"}:
        raise InputError(f"axes must be [tx,rx] or [rx,tx] for {variable.name}")
    prefix = f"{variable.group}/" if variable.group else ""
    added = [Variable.of(prefix + name, array) for name, array in extra.items()]
    for column, (name, array) in enumerate(zip(order, (rows, columns), strict=True)):
        added.append(Variable.of(prefix + name, array, locator(column)))
    replaced = {new.key for new in added}
    file.variables = [v for v in file.variables if v.key not in replaced] + added
    file.unnamed_ends = order
    return Variable.of(variable.name, entries, locator(2))


def _is_table_of_edges(file: FileVariables, variable: Variable, options: ReadOptions) -> bool:
    if file.is_table or any(other.key == "tx" for other in file.variables):
        return False
    if options.layout is not None:
        return options.layout == "edges"
    if variable.cell_axes or set(options.axes or ()) - {"tx", "rx"}:
        return False
    if file.labelled_axes or (variable.key in OWN_NAMES and variable.has_square):
        return False
    if not could_be_edges(variable.load()):
        return False
    if variable.has_square:
        raise InputError(
            f"{variable.name} could be a 3 x 3 matrix or three edges; "
            "say layout=matrix or layout=edges"
        )
    return True
