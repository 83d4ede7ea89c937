"""Variances for estimates that come without any."""

from torch import Tensor, nn

from rrm.core import ChannelGraph
from rrm.core.arrays import squared_magnitude
from rrm.models.mlp import mlp

START = -4.0  # the logarithm of the errors' share before training


class ErrorGuess(nn.Module):
    """Learns an error's variance as a function of its estimate's gain.

    It maps a graph to the same graph with those variances, which the other blocks then allow for.
    The loss on the true channels is all that it learns from.
    """

    def __init__(self, width: int = 16) -> None:
        super().__init__()
        self.mlp = mlp(1, width, 1)

    def forward(self, graph: ChannelGraph) -> ChannelGraph:
        parts = 1 if graph.cluster is None else graph.cluster.shape[1]

        def variance(values: Tensor) -> Tensor:
            gain = squared_magnitude(values) if values.is_complex() else values[:, None]
            gain = gain.unflatten(1, (parts, -1)).mean(2, keepdim=True)
            return gain * (self.mlp(gain.log1p() / 4 - 2) + START).clamp(max=4).exp()

        return graph.with_errors(variance(graph.direct), variance(graph.edges.values))
