import pytest
import torch

from rrm.training.optimizers import SOAP


@pytest.mark.parametrize("shape", [(), (3,), (3, 4), (2, 3, 2)])
def test_complex_weights_reach_the_minimum_beside_real_ones_of_their_shape(shape):
    generator = torch.Generator().manual_seed(0)
    aims = [torch.randn(shape, dtype=x, generator=generator) for x in (torch.cfloat, torch.float)]
    weights = [torch.zeros_like(aim, requires_grad=True) for aim in aims]
    optimizer = SOAP(weights, lr=0.1)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, 200)
    for _ in range(200):
        optimizer.zero_grad()
        sum((x - aim).abs().square().sum() for x, aim in zip(weights, aims, strict=True)).backward()
        optimizer.step()
        schedule.step()
    torch.testing.assert_close(weights, aims, atol=1e-2, rtol=0)
