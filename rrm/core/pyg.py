"""Graphs of equal size as one PyTorch Geometric batch, with no copy of their tensors."""

from typing import Any

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

__all__ = ["Data", "batch_of", "to_pyg"]


def to_pyg(graph: Any, batched: bool = True) -> Data:
    """`ChannelGraph.to_pyg` as a function."""
    return graph.to_pyg(batched)


def batch_of(
    per_node: dict[str, Tensor], per_edge: dict[str, Tensor], row_start: Tensor, size: int
) -> Batch:
    """Each graph has `size` nodes, and node j's edges are `row_start[j]:row_start[j + 1]`."""
    nodes = torch.arange(len(row_start), device=row_start.device)
    first_node = nodes[::size].clone()
    batch = Batch(**per_node, **per_edge, batch=nodes[:-1] // size, ptr=first_node)
    # What `Batch.from_data_list` would record, with which `batch[i]` takes a sample out again.
    node_starts, edge_starts = first_node.cpu(), row_start[first_node].cpu()
    batch._num_graphs = len(first_node) - 1
    batch._slice_dict = dict.fromkeys(per_node, node_starts) | dict.fromkeys(per_edge, edge_starts)
    batch._inc_dict = dict.fromkeys(batch._slice_dict) | {"edge_index": node_starts[:-1]}
    return batch
