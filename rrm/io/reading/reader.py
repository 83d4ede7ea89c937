"""The one reader behind `rrm.read_network`, `scenario=file` and the commands."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rrm.core import InputError, Network
from rrm.io import limits
from rrm.io.formats.detection import naming, open_variables, printable
from rrm.io.network_file import NetworkFile, NetworkWarning, build, describe_crowding, join_sparse
from rrm.io.options import ReadOptions
from rrm.io.reading import doubts, summary
from rrm.io.reading.axes import written
from rrm.io.reading.axis_order import axis_order
from rrm.io.reading.edge_lists import edge_layout, is_edge_list
from rrm.io.reading.flat_matrices import flat_axis, unflattened, without_labels
from rrm.io.reading.layout import Layout, matrix_layout
from rrm.io.reading.link_values import LinkValues, Sources
from rrm.io.reading.packed_edges import unpack_edges
from rrm.io.reading.users import chosen_users, with_users
from rrm.io.reading.values import MEANINGS, choose_variable, meaning_of, other_part, to_linear
from rrm.io.variables import FORMAT_KEY, FORMAT_VERSION, FileVariables, Variable, shortened

# The options that leave a file's `optimum` valid.
SAME_PROBLEM = {"variable", "axes", "conjugate", "layout", "first_link", "decimal", "links"}


def read_network(path: str | Path, **options: Any) -> Network:
    """The network, or the batch of networks, in a NumPy, MATLAB, HDF5, JSON or text file.

    A file that uses `Network`'s argument names needs no options; `ReadOptions` lists them.

    Examples:
        >>> read_network("site.mat", axes=["rx", "tx", "sample"], noise_dbm=-100)  # doctest: +SKIP
        Network(samples=20, links=30, antennas=1)
    """
    file = read_file(path, **options)
    for doubt in file.warnings:
        warnings.warn(f"{path}: {doubt}", NetworkWarning, stacklevel=2)
    with naming(Path(path)):
        return join_sparse(file.parts)


def read_file(path: str | Path, **options: Any) -> NetworkFile:
    """Like `read_network`, with an account of what was understood in place of warnings."""
    parsed = ReadOptions.parse(options)
    path = Path(path).expanduser()
    # Values that are not finite get an error with their place, so NumPy need not warn of them.
    with naming(path), np.errstate(all="ignore"), open_variables(path, parsed) as file:
        return _interpret(path, file, parsed)


def _interpret(path: Path, file: FileVariables, options: ReadOptions) -> NetworkFile:
    version = file.whole_number(FORMAT_KEY)
    if version is not None and version > FORMAT_VERSION:
        raise InputError(
            f"this file has format {version}, but this version of rrm reads up to "
            f"{FORMAT_VERSION}; upgrade rrm-gnn"
        )
    stored = choose_variable(file, options.variable, "path" in (options.axes or ())[-1:])
    sources = Sources(file, stored, options)
    layout, serving, meaning, warned = _channels(sources)
    links = LinkValues(sources, layout, serving)
    warned += links.doubts
    if not file.is_ours:
        warned += doubts.about_unused(file, layout, links.arrays)
    users = None if options.users is None else chosen_users(layout, options.users)
    if users is not None:
        layout, links.arrays = with_users(layout, links.arrays, users)
    streams = _streams(sources, layout)
    fill_in = file.is_table or not (stored.sparse or file.unnamed_ends is None)
    parts = _networks(layout, links, streams, fill_in and file.find("num_links") is None)
    optimum = _optimum(file, stored, layout.num_samples, options)

    snr, implausible = summary.judge_snr(parts, "noise" in links.arrays)
    warned += filter(None, [describe_crowding(parts)])
    convention = {"gains": "", "mimo_channels": ", for y = H v"}.get(
        layout.kind, ", for y = h^T v" if options.conjugate else ", for y = h^H v"
    )
    lines = {
        "file": f"{path} ({file.format})",
        "variable": f"{stored.name} {list(stored.shape or ())}",
        "axes": f"{written(layout.order.axes)} ({layout.order.basis})",
        "values": MEANINGS[meaning] + convention,
        **summary.describe_size(parts),
        **summary.describe_links(links),
        "median SNR": snr,
    }
    if users is not None:
        lines["users"] = f"{shortened(list(map(str, users)), 12)} of the file's, counted from 0"
    if file.unused and not file.is_ours:
        lines["not used"] = shortened([variable.name for variable in file.unused], 12)
    return NetworkFile(
        [path, *sources.paths],
        parts,
        {heading: printable(line) for heading, line in lines.items()},
        [printable(doubt) for doubt in warned + implausible],
        optimum,
        "weights" in links.arrays,
        links.first_link,
        [variable.name for variable in file.variables],
        None if users is None else users.tolist(),
    )


def _channels(sources: Sources) -> tuple[Layout, Variable | None, str, list[str]]:
    """The channels in order, the variable `serving`, what the numbers were, and doubts."""
    file, stored, options = sources.file, sources.channels, sources.options
    serving, _ = sources.find("serving")
    if serving is not None and serving.shape is None:
        serving.load()  # which says why it is of no use
    variable = unpack_edges(file, stored, options, serving)
    array = variable.load()
    half = None if np.iscomplexobj(array) else other_part(file, stored)
    try:
        layout, meaning, warned = _arranged(sources, variable, array, serving)
    except InputError as error:
        message = doubts.with_advice(str(error), array, options)
        raise InputError(f"{half}. Alone, {message}" if half else message) from error.__cause__
    warned = [f"only {stored.name} was read, but {half}"] * bool(half) + warned
    warned += doubts.about_axes(stored, layout)
    layout = _with_chosen_antennas(layout, options)
    if options.conjugate is None:
        warned += doubts.about_convention(file, stored, layout)
    return layout, serving, meaning, [doubts.with_advice(text, array, options) for text in warned]


def _arranged(
    sources: Sources, variable: Variable, array: np.ndarray, serving: Variable | None
) -> tuple[Layout, str, list[str]]:
    file, stored, options = sources.file, sources.channels, sources.options
    is_edges, given = is_edge_list(file, variable, options), options.values
    if "parts" in (options.axes or ()):
        if np.iscomplexobj(array) or given not in (None, "amplitude"):
            raise InputError(f"with a parts axis, {variable.name} must hold real amplitudes")
        given = "amplitude"
    if options.layout == "edges" and not is_edges:
        raise InputError("an edge list needs tx, rx and the values, as vectors or three columns")
    flat = None if is_edges or stored.cell_axes else flat_axis(array.shape, options, serving)
    if flat is not None:
        array = without_labels(variable.name, array, flat, options)
    meaning = meaning_of(variable, array, given)
    is_settled = given is not None or file.is_ours
    warned = [] if is_settled else list(doubts.about_values(variable, array))
    values = to_linear(variable, array, meaning)
    if file.whole_number("rrm_single"):  # text has no number types
        values = values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)
    if is_edges:
        first = 0 if stored.sparse else options.first_link
        layout = edge_layout(file, variable, values, options, serving, first)
    else:
        order = axis_order(file, variable, values, options.axes, serving)
        if flat is not None:
            values = unflattened(values, flat, options, file.is_matlab)
            program = "MATLAB" if file.is_matlab else "NumPy"
            order = order._replace(basis=f"as given, unflattened as {program}'s reshape does")
        layout = matrix_layout(file, variable, values, order, serving)
    return layout, meaning, warned


def _with_chosen_antennas(layout: Layout, options: ReadOptions) -> Layout:
    values = layout.values
    antennas = 1 if layout.kind == "gains" else values.shape[-1]
    receivers = layout.num_receivers if options.users is None else 1  # the rest are dropped
    limits.check_network(layout.num_samples, receivers, antennas)
    if (options.antennas or 1) > antennas:
        raise InputError(f"antennas is {options.antennas}, but the file has only {antennas}")
    if layout.kind != "gains":
        values = values[..., : options.antennas]
    # y = H v is y = h^T v for each receive antenna already.
    is_conjugated = options.conjugate and layout.kind == "channels"
    return replace(layout, values=values.conj() if is_conjugated else values)


def _streams(sources: Sources, layout: Layout) -> int:
    if sources.options.streams is not None:
        sources.file.find("streams", sources.channels)  # overridden, which is not unused
        return sources.options.streams
    is_mimo = layout.kind == "mimo_channels"
    stored = sources.file.whole_number("streams", sources.channels) if is_mimo else None
    return 1 if stored is None else stored


def _networks(
    layout: Layout, links: LinkValues, streams: int, dense_if_complete: bool
) -> list[Network]:
    per_channel = {layout.kind: layout.values}
    per_channel |= {} if layout.known is None else {"known": layout.known}
    edges, samples = layout.edges, layout.num_samples
    transmitters, receivers = layout.num_transmitters, layout.num_receivers
    if edges is not None:
        sample = np.zeros_like(edges[0]) if layout.edge_sample is None else layout.edge_sample
        key = edges[0] * receivers + edges[1]
        order = np.argsort(sample * transmitters * receivers + key, kind="stable")
        rows = np.split(order, np.flatnonzero(np.diff(sample[order])) + 1)
        apart = links.file.whole_number("rrm_separate")
        if apart or not all(np.array_equal(key[row], key[rows[0]]) for row in rows[1:]):
            return [
                build(
                    (edges[0][row], edges[1][row]),
                    receivers,
                    {name: array[:, row] for name, array in per_channel.items()}
                    | {name: array[index, None] for name, array in links.arrays.items()},
                    transmitters,
                    streams,
                )
                for index, row in enumerate(rows)
            ]
        is_dense = dense_if_complete and len(rows[0]) == transmitters * receivers
        shape = (samples, transmitters, receivers) if is_dense else (samples, len(rows[0]))
        edges = None if is_dense else (edges[0][rows[0]], edges[1][rows[0]])
        per_channel = {
            name: array[:, order].reshape(shape + array.shape[2:])
            for name, array in per_channel.items()
        }
    arguments = per_channel | links.arrays
    if not layout.batched:
        arguments = {name: array[0] for name, array in arguments.items()}
    return [build(edges, receivers, arguments, transmitters, streams)]


def _optimum(
    file: FileVariables, channels: Variable, samples: int, options: ReadOptions
) -> torch.Tensor | None:
    variable = file.find("optimum", channels)
    changes = [getattr(options, name) for name in set(options.names()) - SAME_PROBLEM]
    if variable is None or variable.shape is None or any(x is not None for x in changes):
        return None
    optimum = variable.load()
    if optimum.size != samples or np.iscomplexobj(optimum):
        raise InputError(f"{variable.name} must be one value for each of the {samples} samples")
    variable.reject(optimum, ~(np.isfinite(optimum) & (optimum >= 0)), "it must be 0 or more")
    return torch.from_numpy(optimum.astype(float).ravel())
