"""The wireless channel graph convolution network."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import torch
from torch import Tensor

from rrm.core import ChannelGraph, Network, UnsupportedError
from rrm.core.errors import require_choice, require_count, require_number
from rrm.core.network_data import EXTENSIONS
from rrm.core.objectives import MaxMin, as_objective
from rrm.kernels import policy
from rrm.models.base import Model
from rrm.models.blocks import ErrorGuess, PricedPlan
from rrm.models.experience import Experience
from rrm.models.loss import mean_training_value
from rrm.models.mlp import mlp, require_widths
from rrm.models.wcgcn.compiled import final_state
from rrm.models.wcgcn.encoding import ENCODINGS, TINY, Encoder, Features
from rrm.models.wcgcn.feedback import EDGE_FEATURES, NODE_FEATURES, STATE, Feedback
from rrm.models.wcgcn.fused import FusedConv

AGGREGATIONS = ("max", "sum", "mean")
PLAN_FEATURES = 16  # those of `PricedPlan`, and how far the layers have come


class _HardMin(MaxMin):
    """The soft minimum prefers slightly unequal rates, and would spoil a balanced plan."""

    smooth_value = MaxMin.value


class WCGCN(Model):
    """Shen, Shi, Zhang and Letaief (arXiv:2007.07632): one layer, applied `num_layers` times.

        x_i ← β(MLP2(x_i, MAX_{j ∈ N(i)} MLP1(x_j, e_ji)))

    x_i is link i's direct channel, its weight (for one antenna) and its present power or beam,
    which is the part that changes. N(i) are the links that i is known to disturb. β is a sigmoid
    for powers and x / max(‖x‖, 1) for beams.

    Args:
        message_widths: MLP1 after its input; the paper's [32, 32], or [64, 64] for beams, if None.
        update_widths: MLP2's hidden layers; the paper's [16], or [32] for beams, if None.
        aggregation: `max`, `sum` or `mean`.
        encoding: `canonical`, `log` or `plain`; see `rrm.models.wcgcn.encoding`.
        output: What the sigmoid gives for one antenna: the `amplitude`, which resolves the low
            powers that short links need, or the `power`.
        compiled: Use the fused kernel on a CPU, for max aggregation and two message widths.
            Everything else runs on the PyTorch Geometric layer.
        beam_exponent: For several antennas, the last beam's norm is raised to this power. Above 1,
            a link can fall silent without an output of exactly zero.
        feedback: Give each layer the rates and the interference of the plan so far, and form beams
            from two outputs a link; see `rrm.models.wcgcn.feedback`. Cells, fairness and demands
            need this. `encoding`, `output` and `beam_exponent` then play no part.
        prices: With feedback, let the two outputs correct a step of `rrm.models.blocks.PricedPlan`:
            `balance` for max-min, and otherwise `respond`. Bands, clusters and limits for antennas
            need this.
        guess_errors: With feedback, learn the errors' variances if training withholds them.
    """

    can_beamform = True

    def __init__(
        self,
        num_antennas: int = 1,
        num_layers: int = 3,
        message_widths: Sequence[int] | None = None,
        update_widths: Sequence[int] | None = None,
        aggregation: str = "max",
        encoding: str = "canonical",
        output: str = "amplitude",
        compiled: bool = True,
        beam_exponent: float = 1,
        feedback: bool = False,
        prices: bool = False,
        guess_errors: bool = False,
    ) -> None:
        super().__init__()
        require_count("model.num_antennas", num_antennas)
        require_count("model.num_layers", num_layers)
        require_choice("model.aggregation", aggregation, AGGREGATIONS)
        require_choice("model.encoding", encoding, ENCODINGS)
        require_choice("model.output", output, ("amplitude", "power"))
        require_number("model.beam_exponent", beam_exponent, 1)
        if feedback:
            node = STATE + (PLAN_FEATURES if prices else NODE_FEATURES)
            edge, out, width = EDGE_FEATURES, STATE, 32
        elif num_antennas == 1:
            node, edge, out, width = 3, 2, 1, 32
        else:
            node, edge, out, width = 4 * num_antennas, 2 * num_antennas, 2 * num_antennas, 64
        message_widths = [width, width] if message_widths is None else message_widths
        update_widths = [width // 2] if update_widths is None else update_widths
        require_widths("model.message_widths", message_widths)
        require_widths("model.update_widths", update_widths)

        self.num_antennas, self.num_layers = num_antennas, num_layers
        self.aggregation, self.encoding, self.compiled = aggregation, encoding, compiled
        self.squared = output == "amplitude"
        self.beam_exponent, self.feedback = beam_exponent, feedback
        self.prices = feedback and prices
        if self.prices:
            self.extensions = EXTENSIONS
        self.fusable = aggregation == "max" and len(message_widths) == 2
        self.mlp1 = mlp(node + edge, *message_widths, final_relu=True)
        self.mlp2 = mlp(node + message_widths[-1], *update_widths, out)
        if feedback:
            self.trained_on_demands = Experience()
            with torch.no_grad():  # the first plans stay near the start, whatever the depth
                for parameter in self.mlp2[-1].parameters():
                    parameter.mul_(0.1)
        self.guess = ErrorGuess() if feedback and guess_errors else None
        if self.guess:
            self.trained_without_variances = Experience()

    def check(self, num_links: int, num_antennas: int) -> None:
        if num_antennas != self.num_antennas and not self.feedback:
            raise UnsupportedError(
                f"this wcgcn is built for {self.num_antennas} antenna(s), not {num_antennas}"
            )

    def forward(self, graph: ChannelGraph) -> Tensor:
        if self.feedback:
            return self._with_feedback(graph)
        compiled = self.compiled and policy.compiled(graph.device)
        features = graph.derived(Encoder(self.encoding, compiled))
        if compiled and self.fusable and not torch.is_grad_enabled():
            state = final_state(self.mlp1, self.mlp2, self.num_layers, graph, features)
            return graph.unflatten(self.decode(features, state))
        conv = self._conv(graph, features.edge)
        state = features.start
        for _ in range(self.num_layers):
            state = self.normalise(conv(torch.cat([features.node, state], dim=1)))
        return graph.unflatten(self.decode(features, state))

    def loss(self, network: Network) -> Tensor:
        if not self.prices:
            return super().loss(network)
        objective = _HardMin() if self._balances else as_objective(self.objective)
        return -mean_training_value(objective, network, self(network.graph))

    def decode(self, features: Features, state: Tensor) -> Tensor:
        """Powers `[N]` or beamformers `[N, Nt]` from the last layer's output."""
        if self.num_antennas == 1:
            return features.decode(state.square() if self.squared else state)
        if self.beam_exponent != 1:
            power = state.square().sum(-1, keepdim=True).clamp(min=TINY)
            state = state * power ** ((self.beam_exponent - 1) / 2)
        return features.decode(state)

    def normalise(self, y: Tensor) -> Tensor:
        """β, which keeps the power limit."""
        if self.num_antennas == 1:
            return y.sigmoid()
        return y * y.square().sum(-1, keepdim=True).clamp(min=1).rsqrt()

    @property
    def _balances(self) -> bool:
        return type(as_objective(self.objective)) is MaxMin

    def _with_feedback(self, graph: ChannelGraph) -> Tensor:
        demands = self.trained_on_demands(graph.min_rate is not None)
        if self.guess and graph.direct_errors is None and self.trained_without_variances(True):
            graph = self.guess(graph)
        if self.prices:
            return self._with_prices(graph, demands)
        feedback = Feedback(graph, demands)
        state = feedback.start
        for _ in range(self.num_layers):
            node, edge = feedback.features(state)
            state = feedback.advance(state, self._conv(graph, edge)(node))
        return feedback.decision(state)

    def _with_prices(self, graph: ChannelGraph, demands: bool) -> Tensor:
        plan, state = PricedPlan.start(graph), graph.weights.new_zeros(graph.num_nodes, STATE)
        for layer in range(self.num_layers):
            node, edge = plan.features(demands)
            progress = torch.full_like(node[:, :1], 2 * layer / self.num_layers - 1)
            state = self._conv(graph, edge)(torch.cat([node, progress, state], dim=1))
            plan = (plan.balance if self._balances else plan.respond)(state[:, :2])
            state = state.tanh()
        return plan.decision

    def _conv(self, graph: ChannelGraph, edge: Tensor) -> Callable[[Tensor], Tensor]:
        if self.compiled and self.fusable and policy.compiled(graph.device):
            return FusedConv(self.mlp1, self.mlp2, graph, edge)
        from rrm.models.wcgcn.conv import WCGCNConv  # PyG takes seconds to import

        conv: Any = WCGCNConv(self.mlp1, self.mlp2, self.aggregation)
        edge_index = torch.stack([graph.edges.rx, graph.edges.tx])
        return partial(conv, edge_index=edge_index, edge_attr=edge)
