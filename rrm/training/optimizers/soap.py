"""The SOAP optimiser, with which these small models get further than with Adam."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor


class SOAP(torch.optim.Optimizer):
    """Adam in the eigenbasis of each weight matrix's gradient covariances (arXiv:2409.11321).

    Parameters of one shape are stacked and updated together, since a step on small matrices costs
    mostly call overhead. Axes longer than `max_side` keep their basis, as in plain Adam. A
    complex matrix counts as a real one with twice the columns.

    Args:
        betas: Decay of the mean gradient, and of its second moments.
        refresh_every: Steps between eigendecompositions.
    """

    def __init__(
        self,
        params: Iterable[Tensor],
        lr: float = 1e-2,
        betas: tuple[float, float] = (0.9, 0.99),
        eps: float = 1e-12,
        weight_decay: float = 0.0,
        refresh_every: int = 20,
        max_side: int = 256,
    ) -> None:
        defaults = {"lr": lr, "betas": tuple(betas), "eps": eps, "weight_decay": weight_decay}
        super().__init__(params, defaults | {"refresh_every": refresh_every, "max_side": max_side})

    @torch.no_grad()
    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = None if closure is None else closure()
        for group in self.param_groups:
            by_shape = defaultdict(list)
            for parameter in group["params"]:
                by_shape[parameter.shape, parameter.dtype].append(parameter)
            for parameters in by_shape.values():
                grads = [torch.zeros_like(p) if p.grad is None else p.grad for p in parameters]
                grad, state = torch.stack(grads), self.state[parameters[0]]
                if grad.is_complex():
                    parts = _direction(state, torch.view_as_real(grad).flatten(-2), group)
                    steps = torch.view_as_complex(parts.reshape(*grad.shape, 2))
                else:
                    steps = _direction(state, grad, group)
                if group["weight_decay"]:
                    torch._foreach_mul_(parameters, 1 - group["lr"] * group["weight_decay"])
                torch._foreach_add_(parameters, steps.unbind(), alpha=-group["lr"])
        return loss


def _direction(state: dict[str, Any], grad: Tensor, group: dict[str, Any]) -> Tensor:
    beta1, beta2 = group["betas"]
    sides = {"left": 1, "right": 2} if grad.ndim == 3 else {}
    sides = {side: axis for side, axis in sides.items() if grad.shape[axis] <= group["max_side"]}
    if not state:
        state.update(step=0, mean=torch.zeros_like(grad), square=torch.zeros_like(grad))
        for side, axis in sides.items():
            state[side] = grad.new_zeros(len(grad), grad.shape[axis], grad.shape[axis])
    state["step"] += 1
    step = int(state["step"])

    for side, axis in sides.items():
        factor = grad.transpose(1, axis)
        state[side].baddbmm_(factor, factor.mT, beta=beta2, alpha=1 - beta2)
        if step <= 10 or step % group["refresh_every"] == 0:
            _refresh_basis(state, side, axis)

    def rotate(x: Tensor, back: bool = False) -> Tensor:
        if "left" in sides:
            x = (state["left_basis"] if back else state["left_basis"].mT) @ x
        if "right" in sides:
            x = x @ (state["right_basis"].mT if back else state["right_basis"])
        return x

    state["mean"].lerp_(grad, 1 - beta1)
    state["square"].lerp_(rotate(grad).square(), 1 - beta2)
    size = (state["square"] / (1 - beta2**step)).sqrt_().add_(group["eps"])
    return rotate((rotate(state["mean"]) / size).div_(1 - beta1**step).clamp_(-1, 1), back=True)


def _refresh_basis(state: dict[str, Any], side: str, axis: int) -> None:
    covariance = state[side].cpu().double()  # not every device has doubles
    trace = covariance.diagonal(dim1=1, dim2=2).sum(1)[:, None, None]
    identity = torch.eye(covariance.shape[1])
    # Dead units give exactly repeated eigenvalues of zero, on which the solver can stall.
    basis = torch.linalg.eigh(covariance / (trace + 1e-300) + 1e-12 * identity)[1]
    basis = basis.to(state[side].dtype).to(state[side].device).contiguous()
    if (old := state.get(f"{side}_basis")) is not None:
        overlap = (basis.mT @ old).square()  # carries the second moments into the new basis
        state["square"] = overlap @ state["square"] if axis == 1 else state["square"] @ overlap.mT
    state[f"{side}_basis"] = basis
