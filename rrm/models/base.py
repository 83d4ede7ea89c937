"""What every learned model offers, and its use as a solver."""

import inspect
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from rrm.core import Allocation, ChannelGraph, InputError, Network, UnsupportedError
from rrm.core.problem import power_of
from rrm.core.rates import normalised_sum_rate

ALL_ON_LOGIT, ALL_ON_PENALTY = 3.0, 3e-3


class Model(nn.Module):
    """A policy that maps the known channels to powers or beamformers.

    A subclass writes `forward`. Its constructor's arguments must be plain JSON values: they are
    recorded in `options`, from which a model file rebuilds it. Arguments named `num_links` and
    `num_antennas` are filled in from the scenario.
    """

    name: ClassVar[str] = "model"
    """The label of its rows in results; the class's name in lower case unless set."""
    can_beamform: ClassVar[bool] = False
    subclasses: ClassVar[dict[str, type["Model"]]] = {}
    options: dict[str, Any]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.name = cls.__dict__.get("name", cls.__name__.lower())
        Model.subclasses[f"{cls.__module__}.{cls.__qualname__}"] = cls

    def __new__(cls, *args: Any, **kwargs: Any) -> "Model":
        model = super().__new__(cls)
        model.__dict__["options"] = _constructor_arguments(cls, args, kwargs)
        return model

    def forward(self, graph: ChannelGraph) -> Tensor:
        """Powers in [0, 1], `[B, K]`, or complex beamformers of norm at most 1, `[B, K, Nt]`."""
        raise NotImplementedError

    def check(self, num_links: int, num_antennas: int) -> None:
        """Raise `UnsupportedError` if this model cannot solve networks of this size."""
        if num_antennas > 1 and not self.can_beamform:
            raise UnsupportedError(
                f"{self.name} sets powers only and cannot do beamforming "
                f"({num_antennas} antennas); use wcgcn or pricenet"
            )

    def loss(self, network: Network) -> Tensor:
        """The negative weighted sum rate on the full channel, averaged over the batch.

        At first, raising every power helps, and at a low SNR a sigmoid can saturate at "all on"
        before it tells links apart. A small penalty, zero in any other state, keeps it learning.
        """
        decision = self(network.graph)
        rate = normalised_sum_rate(network.problem, decision).mean()
        if decision.is_complex():
            return -rate
        excess = (torch.logit(decision, 1e-7).mean() - ALL_ON_LOGIT).relu()
        return ALL_ON_PENALTY * rate.detach() * excess.square() - rate

    @classmethod
    def build(cls, num_links: int, num_antennas: int, /, **options: Any) -> "Model":
        """A new model for networks of this size."""
        accepted = inspect.signature(cls.__init__).parameters
        sizes = {"num_links": num_links, "num_antennas": num_antennas}
        model = cls(**{key: size for key, size in sizes.items() if key in accepted} | options)
        model.check(num_links, num_antennas)
        return model


class LearnedSolver:
    """A model behind the call that all solvers share."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.name = model.name

    def __call__(self, network: Network) -> Allocation:
        model = self.model
        model.check(network.num_links, network.num_antennas)
        device = next(model.parameters(), network.weights).device
        was_training = model.training
        try:
            if was_training:
                model.eval()
            with torch.no_grad():
                decision = model(network.to(device).graph)
        finally:
            if was_training:
                model.train()
        decision = decision.to(network.device)
        return Allocation.from_normalised(network, decision, self._checked_power(decision, network))

    def _checked_power(self, decision: Tensor, network: Network) -> Tensor:
        """A model that broke the power limit would beat every baseline unfairly."""
        antennas = network.num_antennas
        shape = (network.num_samples, network.num_links, *([antennas] if antennas > 1 else []))
        if decision.shape != shape or decision.is_complex() != (antennas > 1):
            kind = "complex beamformers" if antennas > 1 else "real powers"
            raise InputError(
                f"{self.name} must return {kind} of shape {list(shape)}, "
                f"not {decision.dtype} of shape {list(decision.shape)}"
            )
        power = power_of(decision)
        low, high = map(float, power.aminmax())
        if not (low >= 0 and high <= 1 + 1e-4):
            raise InputError(f"{self.name} returned powers from {low:g} to {high:g}, not in [0, 1]")
        return power

    def __repr__(self) -> str:
        return f"LearnedSolver({self.name}, {self.model.options})"


def _constructor_arguments(
    cls: type[Model], args: tuple[Any, ...], kwargs: dict[str, Any]
) -> dict[str, Any]:
    if cls.__init__ is nn.Module.__init__:
        return {}
    signature = inspect.signature(cls.__init__)
    try:
        bound = signature.bind_partial(None, *args, **kwargs)
    except TypeError as error:
        valid = ", ".join(list(signature.parameters)[1:])
        raise InputError(f"{cls.name} {error}; its options are {valid}") from None
    bound.apply_defaults()
    options: dict[str, Any] = {}
    for key, value in list(bound.arguments.items())[1:]:
        is_rest = signature.parameters[key].kind is inspect.Parameter.VAR_KEYWORD
        options |= value if is_rest else {key: value}
    return options
