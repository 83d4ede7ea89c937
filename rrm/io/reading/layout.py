"""The channels of a file, with their axes in the order of `Network`."""

from dataclasses import dataclass

import numpy as np

from rrm.core import InputError
from rrm.io.reading.axes import (
    OF_ONE_CHANNEL,
    Axes,
    AxisOrder,
    arrange,
    is_network,
    named_shape,
    with_unit_axes,
    written,
)
from rrm.io.variables import FileVariables, Index, Variable


@dataclass
class Layout:
    """The channels, always with a sample axis.

    Attributes:
        values: Real `[B, T, R]`, or complex `[B, T, R, Nt]` or `[B, T, R, Nr, Nt]`. A sparse
            network has E for `T, R`.
        order: The axes as the file has them.
        edges: `(tx, rx)`, counted from 0.
        edge_sample: Each edge's sample, if the samples list their own edges; then B is 1.
    """

    values: np.ndarray
    known: np.ndarray | None
    order: AxisOrder
    num_transmitters: int
    num_receivers: int
    num_samples: int
    edges: tuple[np.ndarray, np.ndarray] | None = None
    edge_sample: np.ndarray | None = None
    first_link: int = 0

    @property
    def kind(self) -> str:
        """The argument of `Network` that takes `values`."""
        if not np.iscomplexobj(self.values):
            return "gains"
        return "mimo_channels" if "rx_antenna" in self.order.axes else "channels"

    @property
    def batched(self) -> bool:
        return "sample" in self.order.axes or self.edge_sample is not None

    @property
    def samples_last(self) -> bool:
        axes = self.order.axes
        links = [index for index, name in enumerate(axes) if name in ("tx", "rx", "cell", "edge")]
        return "sample" in axes[min(links, default=0) :]


def matrix_layout(
    file: FileVariables,
    variable: Variable,
    values: np.ndarray,
    order: AxisOrder,
    serving: Variable | None,
) -> Layout:
    shape, doubt = named_shape(variable.name, values, order.axes, serving, variable.cell_axes)
    arranged = arrange(variable.name, values.reshape(shape), order.axes)
    samples, transmitters, receivers = arranged.shape[:3]
    if serving is None and not is_network(order.axes, shape, None):
        fault = (
            "does not have one cell for each transmitter"
            if "cell" in order.axes
            else "is not square"
        )
        raise InputError(
            f"{variable.name} has shape {list(values.shape)}, which as {written(order.axes)} "
            f"{fault}: {transmitters} transmitters and {receivers} receivers; "
            "check axes=, or give each receiver's transmitter in serving="
        )
    known = read_known(file, variable, order.axes, arranged.shape[:3])
    order = order._replace(doubt=order.doubt or doubt)
    return Layout(arranged, known, order, transmitters, receivers, samples)


def read_known(
    file: FileVariables, beside: Variable, axes: Axes, shape: Index
) -> np.ndarray | None:
    """The mask `known`, whose axes are the channels' without the antennas."""
    if (variable := file.find("known", beside)) is None:
        return None
    mask = variable.load()
    variable.reject(mask, (mask != 0) & (mask != 1), "known must be 0 or 1")
    for dropped in ((*OF_ONE_CHANNEL, "sample"), OF_ONE_CHANNEL):
        own = tuple(axis for axis in axes if axis not in dropped)
        for named in with_unit_axes(mask.shape, len(own)):
            arranged = arrange(variable.name, mask.reshape(named) != 0, own)
            if arranged.shape in (shape, (1, *shape[1:])):
                return np.broadcast_to(arranged, shape)
    raise InputError(
        f"{variable.name} has shape {list(mask.shape)}, but needs one entry for each channel"
    )
