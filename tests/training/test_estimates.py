"""Models decide on estimates and learn from the truth."""

import pytest
import torch

import rrm
from rrm.core.rates import normalised_sum_rate
from rrm.models import REGNN, UWMMSE, WCGCN, Model, PCNet, PriceNet
from rrm.models.solver import LearnedSolver
from rrm.models.steered_pricing import SteeredPricing
from rrm.scenarios import D2D, RandomStream, WithCsi
from rrm.scenarios.csi import Estimated


class OwnLoss(Model):
    def __init__(self):
        super().__init__()
        self.scale = torch.nn.Parameter(torch.ones(()))

    def forward(self, graph):
        return graph.unflatten((self.scale * graph.direct.log1p() / 9).sigmoid())

    def loss(self, network):
        return -normalised_sum_rate(network.problem, self(network.graph)).mean()


@pytest.mark.parametrize("variances", [True, False])
@pytest.mark.parametrize("kind", [WCGCN, PriceNet, SteeredPricing, UWMMSE, REGNN, PCNet, OwnLoss])
def test_the_truth_moves_the_loss_and_only_the_estimate_moves_the_plan(kind, variances):
    network = WithCsi(D2D(5, 200), Estimated(variances=variances)).sample(4, RandomStream(0))
    estimate = {"gains": network.told.gains, "error_variance": network.told.error_variance}
    network = network.with_estimate(**estimate)
    silent = network.replace(gains=0 * network.gains).with_estimate(**estimate)
    torch.manual_seed(0)
    model = kind.build(5, 1)
    solver = LearnedSolver(model)
    assert torch.equal(solver(network).power, solver(silent).power)
    assert rrm.sum_rate(network, solver(network)).min() > 0
    assert model.loss(network) < -1e-3
    assert model.loss(silent).item() == pytest.approx(0, abs=1e-2)
