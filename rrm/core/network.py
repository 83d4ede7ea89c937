"""Interference networks in the user's units."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from rrm.core import arrays
from rrm.core.arrays import ArrayLike
from rrm.core.errors import InputError, require_count
from rrm.core.graph import ChannelGraph
from rrm.core.problem import Problem

# Beyond 150 dB, the products that solvers form leave the range of single precision.
MAX_SNR = 1e15

_PER_SAMPLE = (
    "channels",
    "gains",
    "weights",
    "noise",
    "p_max",
    "known",
    "tx_position",
    "rx_position",
)


class Network:
    """K interfering links, or a batch of such networks. Treat it as read-only.

    Link k is transmitter k to receiver k, and receiver k gets `h[j, k]^H v[j]` from transmitter j.
    Every argument may start with a sample axis, and is kept as an attribute of the same name.

    Args:
        channels: Complex amplitudes, `[K, K, Nt]` as `[transmitter, receiver, antenna]`. A plain
            `[K, K]` matrix is one antenna.
        gains: In place of `channels`, real power gains `|h|²` for one antenna, `[K, K]`.
        weights: The weight of each link's rate, `[K]`; 1 by default.
        noise: Noise power at each receiver, a scalar or `[K]`, in the unit of `p_max`.
        p_max: Power limit of each transmitter, a scalar or `[K]`.
        known: The channels that a learned model may see, `[K, K]`; all by default.
        tx_position: Transmitter coordinates in metres, `[K, 2]` or `[K, 3]`. No solver uses them.
        rx_position: Receiver coordinates, likewise.

    Example:
        >>> net = Network(gains=[[1e-9, 1e-12], [2e-12, 3e-9]], noise=1e-13, p_max=0.1)
        >>> net.num_links
        2
    """

    channels: Tensor | None
    gains: Tensor | None
    weights: Tensor
    noise: Tensor
    p_max: Tensor
    known: Tensor | None
    tx_position: Tensor | None
    rx_position: Tensor | None
    edges: tuple[Tensor, Tensor] | None
    """`(tx, rx)` of a sparse network, sorted; `channels`, `gains` and `known` follow its order."""

    def __init__(
        self,
        channels: ArrayLike | None = None,
        *,
        gains: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        noise: ArrayLike = 1.0,
        p_max: ArrayLike = 1.0,
        known: ArrayLike | None = None,
        tx_position: ArrayLike | None = None,
        rx_position: ArrayLike | None = None,
    ) -> None:
        self.edges = None
        shape = self._set_values(channels, gains, ("K", "K"))
        if shape[-1] != shape[-2]:
            name = "gains" if channels is None else "channels"
            hint = "" if channels is None else "; channels end in the antenna axis"
            raise InputError(
                f"{name} must be square, but has {shape[-2]} transmitters "
                f"and {shape[-1]} receivers{hint}"
            )
        self._set_known(known, shape, 2)
        self._set_links((*shape[:-2], shape[-1]), weights, noise, p_max, tx_position, rx_position)

    @classmethod
    def from_edges(
        cls,
        tx: ArrayLike,
        rx: ArrayLike,
        channels: ArrayLike | None = None,
        *,
        gains: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        noise: ArrayLike = 1.0,
        p_max: ArrayLike = 1.0,
        known: ArrayLike | None = None,
        tx_position: ArrayLike | None = None,
        rx_position: ArrayLike | None = None,
        num_links: int | None = None,
    ) -> Self:
        """A sparse network. It is solved and scored on its listed channels only; the rest are 0.

        Args:
            tx: Each channel's transmitter, `[E]`, counted from 0.
            rx: Each channel's receiver, `[E]`; `tx == rx` are the direct links.
            channels: `[E]`, `[E, Nt]` or `[B, E, Nt]`.
            gains: In place of `channels`, `[E]` or `[B, E]`.
            known: `[E]` or `[B, E]`.
            num_links: One more than the highest link number by default.
        """
        self = cls.__new__(cls)
        tx, rx = arrays.as_indices("tx", tx), arrays.as_indices("rx", rx)
        shape = self._set_values(channels, gains, ("E",))
        if not len(tx) == len(rx) == shape[-1]:
            raise InputError(
                f"tx, rx and the channels must be equally long, not {len(tx)}, {len(rx)} "
                f"and {shape[-1]}"
            )
        listed = int(max(tx.max(), rx.max())) + 1
        num_links = listed if num_links is None else num_links
        require_count("num_links", num_links, listed)
        self._set_known(known, shape, 1)
        self._set_edges(tx.to(self.device), rx.to(self.device), num_links)
        self._set_links((*shape[:-1], num_links), weights, noise, p_max, tx_position, rx_position)
        return self

    @classmethod
    def from_problem(
        cls, problem: Problem, tx_position: Tensor | None = None, rx_position: Tensor | None = None
    ) -> Self:
        """Wrap a normalised batch, with no copies and no checks. Generators use this."""
        self = cls.__new__(cls)
        values = problem.values
        self.channels, self.gains = (values, None) if values.is_complex() else (None, values)
        self.weights, self.known, self.edges = problem.weights, problem.known, problem.edges
        self.noise = self.p_max = problem.weights.new_ones(()).expand_as(problem.weights)
        self.tx_position, self.rx_position = tx_position, rx_position
        self.__dict__["problem"] = problem
        return self

    @classmethod
    def concatenate(cls, networks: Sequence["Network"]) -> "Network":
        """One batch from dense networks of one size. It keeps the positions that all have."""
        parts = [network.to_dense()._with_sample_axis() for network in networks]
        if len({(part.gains is None, part._values.shape[1:]) for part in parts}) != 1:
            raise InputError("only networks of one size and one kind of channel can be joined")
        joined = cls.__new__(cls)
        joined.edges = None
        for name in _PER_SAMPLE:
            tensors = [getattr(part, name) for part in parts]
            if name == "known" and any(mask is not None for mask in tensors):
                tensors = [
                    part._values.new_ones(part._values.shape[:3], dtype=torch.bool)
                    if mask is None
                    else mask
                    for part, mask in zip(parts, tensors, strict=True)
                ]
            complete = all(tensor is not None for tensor in tensors)
            setattr(joined, name, torch.cat(tensors) if complete else None)
        return joined

    @property
    def batched(self) -> bool:
        """Whether the network has a sample axis, and so its allocations and rates too."""
        return self.weights.ndim == 2

    @property
    def num_samples(self) -> int:
        return self.weights.shape[0] if self.batched else 1

    @property
    def num_links(self) -> int:
        return self.weights.shape[-1]

    @property
    def num_antennas(self) -> int:
        return 1 if self.channels is None else self.channels.shape[-1]

    @property
    def is_sparse(self) -> bool:
        return self.edges is not None

    @property
    def device(self) -> torch.device:
        return self._values.device

    @cached_property
    def problem(self) -> Problem:
        """This network at unit noise and unit power limits, always with a sample axis."""
        net = self._with_sample_axis()
        values = net._values
        if not ((net.noise == 1).all() and (net.p_max == 1).all()):
            values = net._normalised_values()
        if values.is_complex() and values.shape[-1] == 1:
            values = arrays.squared_magnitude(values[..., 0])
        return Problem(values.contiguous(), net.weights.contiguous(), net.known, net.edges)

    @cached_property
    def graph(self) -> ChannelGraph:
        """All that a learned model may see of this network."""
        return ChannelGraph(self.problem)

    def to(self, device: torch.device | str) -> "Network":
        if torch.device(device) == self.device:
            return self
        moved = self._map(lambda tensor: tensor.to(device))
        if self.edges is not None:
            moved.edges = (self.edges[0].to(device), self.edges[1].to(device))
        return moved

    def to_dense(self) -> "Network":
        if self.edges is None:
            return self
        dense = self._with_sample_axis()._map(lambda tensor: tensor)
        for name in ("channels", "gains", "known"):
            if (tensor := getattr(dense, name)) is not None:
                setattr(dense, name, self.problem.scatter(tensor))
        dense.edges = None
        return dense if self.batched else dense[0]

    def __getitem__(self, samples: int | slice | Sequence[int] | Tensor) -> "Network":
        """Some of the samples. A single number drops the sample axis."""
        return self._with_sample_axis()._map(lambda tensor: tensor[samples])

    def __repr__(self) -> str:
        samples = f"samples={self.num_samples}, " if self.batched else ""
        edges = f", edges={len(self.edges[0])}" if self.edges else ""
        return f"Network({samples}links={self.num_links}, antennas={self.num_antennas}{edges})"

    @property
    def _values(self) -> Tensor:
        values = self.gains if self.channels is None else self.channels
        assert values is not None
        return values

    def _map(self, change: Callable[[Tensor], Tensor]) -> "Network":
        result = Network.__new__(Network)
        result.edges = self.edges
        for name in _PER_SAMPLE:
            tensor = getattr(self, name)
            setattr(result, name, None if tensor is None else change(tensor))
        return result

    def _with_sample_axis(self) -> "Network":
        return self if self.batched else self._map(lambda tensor: tensor[None])

    def _normalised_values(self) -> Tensor:
        values, p_max, noise = self._values, self.p_max.double(), self.noise.double()
        if values.is_complex():
            p_max, noise = p_max.sqrt()[..., None], noise.sqrt()[..., None]
        # The two factors may each lie outside the range of single precision; their ratio may not.
        unit = noise.amax(1, keepdim=True)
        sent, heard = (p_max / unit).to(values.real.dtype), (unit / noise).to(values.real.dtype)
        if self.edges is None:
            return values * sent[:, :, None] * heard[:, None]
        return values * sent[:, self.edges[0]] * heard[:, self.edges[1]]

    def _set_values(
        self, channels: ArrayLike | None, gains: ArrayLike | None, axes: tuple[str, ...]
    ) -> tuple[int, ...]:
        """Store the channels or the gains, and return their shape without the antenna axis."""
        if (channels is None) == (gains is None):
            raise InputError("give either channels (complex amplitudes) or gains (real powers)")
        self.channels = self.gains = None
        if channels is None:
            name, values = "gains", arrays.as_non_negative("gains", gains)
            self.gains = values
        else:
            name, values = "channels", arrays.as_numbers("channels", channels, real=False)
            values = values.to(torch.promote_types(values.dtype, torch.complex64))
            self.channels = values = values[..., None] if values.ndim == len(axes) else values
            axes = (*axes, "Nt")
        if values.ndim not in (len(axes), len(axes) + 1) or values.numel() == 0:
            raise InputError(
                f"{name} must have the shape [{', '.join(axes)}], with an optional sample axis "
                f"first and no empty axis, not {list(values.shape)}"
            )
        return tuple(values.shape if channels is None else values.shape[:-1])

    def _set_known(self, known: ArrayLike | None, shape: tuple[int, ...], axes: int) -> None:
        self.known = None
        if known is not None:
            mask = arrays.as_mask("known", known).to(self.device)
            if mask.shape not in (shape, shape[-axes:]):
                raise InputError(
                    f"known has shape {list(mask.shape)}, but needs one entry for each channel: "
                    f"{list(shape)}"
                )
            self.known = mask.expand(shape).contiguous()

    def _set_edges(self, tx: Tensor, rx: Tensor, num_links: int) -> None:
        key = tx * num_links + rx
        if not (key[1:] > key[:-1]).all():
            key, order = key.sort()
            repeated = key[1:][key[1:] == key[:-1]]
            if len(repeated):
                source, target = divmod(int(repeated[0]), num_links)
                raise InputError(f"the edge from tx {source} to rx {target} is listed twice")
            tx, rx = tx[order], rx[order]
            self.channels = None if self.channels is None else self.channels[..., order, :]
            self.gains = None if self.gains is None else self.gains[..., order]
            self.known = None if self.known is None else self.known[..., order]
        self.edges = (tx, rx)

    def _set_links(
        self,
        shape: tuple[int, ...],
        weights: ArrayLike | None,
        noise: ArrayLike,
        p_max: ArrayLike,
        tx_position: ArrayLike | None,
        rx_position: ArrayLike | None,
    ) -> None:
        def per_link(name: str, tensor: Tensor) -> Tensor:
            return arrays.broadcast(name, tensor.to(self.device), shape, "one value per link")

        def positions(name: str, value: ArrayLike | None) -> Tensor | None:
            if value is None:
                return None
            tensor = arrays.as_numbers(name, value).to(self.device)
            space = 3 if tensor.shape[-1:] == (3,) else 2
            return arrays.broadcast(name, tensor, (*shape, space), "one point per link")

        weights = arrays.as_non_negative("weights", 1.0 if weights is None else weights)
        self.weights = per_link("weights", weights.to(self._values.real.dtype))
        self.noise = per_link("noise", arrays.as_positive("noise", noise))
        self.p_max = per_link("p_max", arrays.as_positive("p_max", p_max))
        self.tx_position = positions("tx_position", tx_position)
        self.rx_position = positions("rx_position", rx_position)

        values = self.problem.values.detach()
        low, high = (torch.view_as_real(values) if values.is_complex() else values).aminmax()
        peak = float(torch.maximum(-low, high))
        if not peak <= (MAX_SNR**0.5 if values.is_complex() else MAX_SNR):
            raise InputError(
                "a channel is more than 150 dB above the noise; "
                "check the units of the channels, noise and p_max"
            )
