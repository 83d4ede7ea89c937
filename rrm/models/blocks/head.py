"""From two numbers a link to powers or beams within every limit."""

import torch
from torch import Tensor

from rrm.core import ChannelGraph, InputError
from rrm.models.blocks.channels import ExpectedChannels


def beam_head(graph: ChannelGraph, logits: Tensor) -> Tensor:
    """Beams `[B, L, Nt]`, or powers `[B, L]` for one antenna, from any real numbers `[N, 2]`.

    A link's two numbers x give its power p and the price π of interference at its receiver, each
    as sigmoid(2x)². The beam of link j has the power p_j and points along

        (I + Σ_k π_k G_jk)⁻¹ h_jj,

    where G_jk is h_jk h_jkᴴ plus the covariance of its error. So a model chooses how much each
    receiver is spared, and linear algebra places the nulls. Zeros give a form of regularised zero
    forcing. Transmitters that would break a limit are scaled down.
    """
    require_two_a_link(graph, logits)
    power, price = power_and_price(logits.float())
    directions = graph.derived(ExpectedChannels).directions(price, power.new_ones(1, 1))
    return graph.budget.enforce(decision_of(graph, power, directions))


def power_and_price(logits: Tensor) -> tuple[Tensor, ...]:
    return (2 * logits).sigmoid().square().unbind(1)


def decision_of(graph: ChannelGraph, power: Tensor, directions: Tensor | None) -> Tensor:
    if directions is None:
        return graph.unflatten(power)
    return graph.unflatten(directions * power.clamp(min=1e-24).sqrt()[:, None])


def require_two_a_link(graph: ChannelGraph, numbers: Tensor) -> None:
    if numbers.shape != (graph.num_nodes, 2) or not torch.is_floating_point(numbers):
        raise InputError(
            f"two real numbers a link are needed, [{graph.num_nodes}, 2], "
            f"not {numbers.dtype} of shape {list(numbers.shape)}"
        )
