"""A model of your own. In this folder, run: rrm-train model=link_mlp"""

import torch
from torch import Tensor, nn

from rrm.core import ChannelGraph
from rrm.models.base import Model


class LinkMLP(Model):
    """Each link sets its power from its weight, its gain, and the harm it does and suffers."""

    name = "link_mlp"

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.mlp = nn.Sequential(nn.Linear(4, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, graph: ChannelGraph) -> Tensor:
        edges, zeros = graph.edges, torch.zeros_like(graph.direct)
        caused = zeros.index_add(0, edges.tx, edges.values)
        suffered = zeros.index_add(0, edges.rx, edges.values)
        gains = torch.stack([graph.direct, caused, suffered], dim=1).log1p() / 5
        features = torch.cat([gains, graph.weights[:, None]], dim=1)  # [links of the batch, 4]
        return graph.unflatten(self.mlp(features)[:, 0].sigmoid())  # powers in [0, 1], [B, K]
