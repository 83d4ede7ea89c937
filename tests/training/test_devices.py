"""Training on a device that has no float64, as Apple's MPS has none.

The stand-in is called "meta", since torch knows that name on any machine. Its tensors wrap CPU
tensors, and like those of MPS they refuse doubles, NumPy and operands from the CPU.
"""

import copy
import warnings
from contextlib import nullcontext

import pytest
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.accelerators import CPUAccelerator
from pytorch_lightning.strategies import SingleDeviceStrategy
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map_only

from rrm.kernels import policy
from rrm.models import REGNN, WCGCN, Model
from rrm.models.pricenet import PriceNet
from rrm.models.steered_pricing import SteeredPricing
from rrm.scenarios import D2D
from rrm.training import NetworkDataModule, PolicyModule
from rrm.training.callbacks import KeepBest

DEVICE, CPU = torch.device("meta"), torch.device("cpu")


class OnDevice(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, held):
        if held.dtype in (torch.float64, torch.complex128):
            raise TypeError("this device has no float64")
        self = cls._make_wrapper_subclass(
            cls, held.shape, held.stride(), held.storage_offset(), dtype=held.dtype, device=DEVICE
        )
        self.held = held
        return self

    @classmethod
    def __torch_dispatch__(cls, func, types, args=(), kwargs=None):
        return dispatch(func, args, kwargs or {})


def dispatch(func, args, kwargs):
    tensors = [x for x in tree_leaves((args, kwargs)) if isinstance(x, torch.Tensor)]
    wrapped = any(isinstance(x, OnDevice) for x in tensors)
    target = kwargs.get("device") or (DEVICE if wrapped else CPU)
    mixed = wrapped and any(x.ndim and x.is_floating_point() and x.is_cpu for x in tensors)
    if mixed and func is not torch.ops.aten.copy_.default:
        raise RuntimeError(f"{func} got tensors of two devices")
    inner, options = tree_map_only(OnDevice, lambda x: x.held, (args, kwargs))
    result = func(*inner, **options | ({"device": CPU} if "device" in options else {}))
    if inner and result is inner[0]:
        return args[0]
    return tree_map_only(torch.Tensor, OnDevice, result) if target == DEVICE else result


class Dispatch(TorchDispatchMode):
    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        return dispatch(func, args, kwargs or {})


class Constructors(TorchFunctionMode):
    """These two make a meta tensor without asking the dispatcher."""

    def __torch_function__(self, func, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        if func in (torch.tensor, torch.as_tensor) and kwargs.get("device") == DEVICE:
            return func(*args, **kwargs | {"device": CPU}).to(DEVICE)
        return func(*args, **kwargs)


class Accelerator(CPUAccelerator):
    def setup_device(self, device):
        pass


class Normalised(Model):
    """It needs doubles, and has running statistics."""

    def __init__(self):
        super().__init__()
        self.norm, self.head = torch.nn.BatchNorm1d(1), torch.nn.Linear(1, 1)

    def forward(self, graph):
        data = graph.network.problem.direct_gains.double().log().float()
        return self.head(self.norm(data.reshape(-1, 1))).sigmoid().view_as(data)


@pytest.mark.parametrize(
    ("make", "needs_cpu"),
    [
        (REGNN, False),
        (WCGCN, False),
        (lambda: PriceNet(num_layers=2), False),
        (Normalised, True),
        (lambda: SteeredPricing(num_layers=2), True),
    ],
)
def test_a_device_without_doubles_trains_as_the_cpu_does(make, needs_cpu, monkeypatch):
    monkeypatch.setattr("rrm.core.arrays.SINGLE_PRECISION_DEVICES", (DEVICE.type,))
    monkeypatch.setattr(torch, "autocast", lambda _, enabled: nullcontext())  # it knows no "meta"
    torch.manual_seed(0)
    model = make()
    with policy.plain():  # as on any other device
        expected = outcome(copy.deepcopy(model), CPU)
    with Dispatch(), Constructors(), warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = outcome(model, DEVICE)
    assert found == pytest.approx(expected, rel=1e-2)
    assert sum("runs on the CPU" in str(warning.message) for warning in said) == needs_cpu


def outcome(model, device):
    data = NetworkDataModule(D2D(num_links=4, side=100), 4, val_samples=4, test_samples=4)
    module, quiet = PolicyModule(model), ("progress_bar", "model_summary", "checkpointing")
    trainer = Trainer(
        max_steps=3,
        strategy=SingleDeviceStrategy(device, Accelerator()),
        callbacks=[KeepBest()],
        logger=False,
        inference_mode=False,
        **{f"enable_{name}": False for name in quiet},
    )
    trainer.fit(module, data)
    figures = {name: float(x) for name, x in trainer.callback_metrics.items()}
    figures["state"] = sum(float(x.abs().sum()) for x in model.state_dict().values())
    return figures | trainer.test(module, data, verbose=False)[0]
