"""WCGCN's layer with its gradient on the compiled kernels, for training on a CPU."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable
from torch.nn.functional import linear, pad

from rrm.core import ChannelGraph
from rrm.kernels.compile import array, thread_count
from rrm.kernels.simd.tile import WIDTH, aligned
from rrm.kernels.wcgcn import max_message
from rrm.kernels.wcgcn.max_message_gradient import Gradients, backward

# Gradients are summed in this many parts whatever the number of threads, so that they repeat.
BACKWARD_PARTS = 8


class FusedConv:
    """Equal to `WCGCNConv` with max aggregation and two layers in MLP1, on one graph."""

    def __init__(self, mlp1: nn.Sequential, mlp2: nn.Sequential, graph: ChannelGraph, edge: Tensor):
        self.mlp2, self.graph, self.edge = mlp2, graph, edge
        first, second = (layer for layer in mlp1 if isinstance(layer, nn.Linear))
        self.width = second.out_features
        # Hidden units that only fill the last vector have zero weights, and so stay zero.
        more1, more2 = -first.out_features % WIDTH, -second.out_features % WIDTH
        weight1 = pad(first.weight, (0, 0, 0, more1))
        self.node_weight, self.bias1 = weight1[:, : -edge.shape[1]], pad(first.bias, (0, more1))
        self.edge_weight = weight1[:, -edge.shape[1] :].T.contiguous()
        self.weight2 = pad(second.weight, (0, more1, 0, more2))
        self.bias2 = pad(second.bias, (0, more2))
        self.panels = max_message.panels(array(second.weight))
        self.scratch = aligned(thread_count(), len(weight1) + WIDTH, max_message.BLOCK)

    def __call__(self, x: Tensor) -> Tensor:
        node = linear(x, self.node_weight, self.bias1)
        aggregated = _MaxMessage.apply(node, self.edge_weight, self.weight2, self.bias2, self)
        return self.mlp2(torch.cat([x, aggregated[:, : self.width]], dim=1))


class _MaxMessage(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, node: Tensor, first: Tensor, second: Tensor, bias: Tensor, conv: FusedConv
    ) -> Tensor:
        edges = conv.graph.edges
        tensors = edges.row_start, edges.rx, conv.edge, node, first, second, bias
        layer = max_message.Layer(*map(array, tensors))
        out = node.new_empty(len(node), len(second))
        ctx.layer, ctx.winner, ctx.graph = layer, array(torch.empty_like(out)), conv.graph
        in_panels = layer._replace(second=conv.panels)
        max_message.forward(in_panels, conv.scratch, array(out), ctx.winner)
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        layer, parts = ctx.layer, min(BACKWARD_PARTS, ctx.graph.num_samples)
        scratch = aligned(parts, 2, *layer.second.shape, zeroed=False)
        grad_node = torch.zeros(layer.node.shape)
        partial = [torch.zeros(parts, *x.shape) for x in (layer.first, layer.second, layer.bias)]
        grads = Gradients(*map(array, (grad_node, *partial)))
        backward(layer, ctx.winner, array(grad), ctx.graph.num_links, scratch, grads)
        return grad_node, *(part.sum(0) for part in partial), None
