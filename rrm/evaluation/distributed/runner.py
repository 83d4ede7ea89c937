"""Agents that hold only their own state and edges, and broadcast one message a round."""

from dataclasses import dataclass, replace
from typing import Protocol

import torch
from torch import Tensor

from rrm.core import Allocation, InputError, Network, UnsupportedError
from rrm.core.problem import Problem, power_of


@dataclass(frozen=True, eq=False)
class LocalView:
    """All that one agent knows, at unit noise and power. Neighbours have no identities.

    Attributes:
        direct: Its own gain, or channel `[Nt]`.
        outgoing: The gain or channel to each neighbour's receiver, `[D]` or `[D, Nt]`.
        incoming: The same from each neighbour's transmitter.
    """

    direct: Tensor
    weight: Tensor
    outgoing: Tensor
    incoming: Tensor


class Agent(Protocol):
    def broadcast(self, round_index: int) -> Tensor:
        """One flat message, the same for every neighbour."""

    def receive(self, round_index: int, messages: Tensor) -> None:
        """Update the state from the message on each edge, `[D, size]`."""

    def decision(self) -> Tensor:
        """A power, or a beamformer `[Nt]`."""


class LocalAlgorithm(Protocol):
    @property
    def rounds(self) -> int: ...

    def observed(self, network: Network) -> Problem:
        """The channels that its agents may measure."""

    def agent(self, view: LocalView) -> Agent: ...


@dataclass(frozen=True)
class Transcript:
    """The result and what it cost.

    Attributes:
        message_sizes: Real numbers in an agent's broadcast, for each round.
        deliveries: Messages received in one round, by all agents together.
    """

    allocation: Allocation
    message_sizes: tuple[int, ...]
    deliveries: int

    @property
    def rounds(self) -> int:
        return len(self.message_sizes)

    def __str__(self) -> str:
        largest = max(self.message_sizes, default=0)
        return (
            f"{self.rounds} rounds; each agent broadcasts at most {largest} "
            f"real number(s) a round and {sum(self.message_sizes)} in all"
        )


@torch.no_grad()
def run_distributed(algorithm: LocalAlgorithm, network: Network) -> Transcript:
    """Run one agent a link, on a single network. This shows equivalence, and is slow."""
    if network.num_samples != 1:
        raise InputError(f"run one network at a time, as network[0], not {network.num_samples}")
    if not network.is_pairs:
        raise UnsupportedError(
            "the distributed runner has one agent for each transmitter-receiver pair, so it "
            "cannot run cells that share a power budget or receivers with several antennas"
        )
    problem = replace(algorithm.observed(network), known=None).to_dense()
    values, weights = problem.values[0], problem.weights[0]
    coupled = (power_of(values) > 0).fill_diagonal_(False)
    neighbours = [row.nonzero()[:, 0] for row in coupled | coupled.T]
    agents = []
    for k, near in enumerate(neighbours):
        view = LocalView(values[k, k].clone(), weights[k].clone(), values[k, near], values[near, k])
        agents.append(algorithm.agent(view))
    sizes = []
    for round_index in range(algorithm.rounds):
        messages = torch.stack([agent.broadcast(round_index) for agent in agents])
        sizes.append(messages.shape[1] * (2 if messages.is_complex() else 1))
        for agent, near in zip(agents, neighbours, strict=True):
            agent.receive(round_index, messages[near])
    decision = torch.stack([agent.decision() for agent in agents])[None]
    deliveries = sum(map(len, neighbours))
    return Transcript(Allocation.from_normalised(network, decision), tuple(sizes), deliveries)
