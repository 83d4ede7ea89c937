"""What a plan is judged by."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import torch
from torch import Tensor

from rrm.core.allocation import Allocation
from rrm.core.errors import InputError, require_choice, require_number
from rrm.core.fingerprint import as_json, attributes_of, code_of
from rrm.core.network import Network
from rrm.core.rates import rates as rates_of

SOFTNESS = 20.0  # the exponent of the soft minimum
LEAST_RATE = 1e-12  # keeps logarithms and their gradients finite
NO_GRADIENT = (
    "has no gradient; compute it from rates and power with torch operations, "
    "without NumPy, item() or detach()"
)


class Objective(ABC):
    """A function of the receivers' rates and powers to maximise. A subclass writes `value`."""

    name: ClassVar[str]
    """Its label in results; the class's name in lower case unless set."""
    reference: ClassVar[str] = "best_known"
    """The solver that counts as 100%."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.name = cls.__dict__.get("name", cls.__name__.lower())
        # A built-in's shortcuts describe its own value, not that of a subclass.
        if "value" in cls.__dict__ or "smooth_value" in cls.__dict__:
            for member in ("smooth_value", "marginals", "reference"):
                owner = next(base for base in cls.__mro__ if member in vars(base))
                if owner is not cls and owner.__module__ == __name__:
                    setattr(cls, member, vars(Objective)[member])

    @abstractmethod
    def value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        """One number a sample, from rates in bit/s/Hz and powers in the user's unit, `[B, R]`."""

    def smooth_value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        """What training climbs: `value`, unless its gradient is a poor guide."""
        return self.checked_value(rates + LEAST_RATE, power, network)

    def checked_value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        """`value`, or an error that says what is wrong with it."""
        value = self.value(rates, power, network)
        if not isinstance(value, Tensor) or not value.is_floating_point():
            found = value.dtype if isinstance(value, Tensor) else type(value).__name__
            raise self._fault(f"must return a real torch tensor, not {found}")
        if value.shape != rates.shape[:1]:
            raise self._fault(
                f"must return one number a sample, {list(rates.shape[:1])}, not "
                f"{list(value.shape)}; rates are [sample, user], so reduce the last axis only"
            )
        # Rates that are NaN already, as in a diverged training run, are not this objective's fault.
        if value.isnan().any() and not rates.isnan().any():
            # Such as a weight of 0 times log 0, which has a limit.
            limit = self.value(rates.clamp(min=LEAST_RATE), power, network)
            value = torch.where(value.isnan(), limit, value)
            if value.isnan().any():
                raise self._fault("returned NaN; it must cope with a rate, power or weight of 0")
        return value

    def marginals(self, rates: Tensor, power: Tensor, network: Network) -> tuple[Tensor, Tensor]:
        """What a bit more of each rate is worth, and what a unit of each power costs; `[B, R]`."""
        with torch.inference_mode(False), torch.enable_grad():
            inputs = [x.detach().clone().requires_grad_() for x in (rates, power)]
            try:
                total = self.smooth_value(inputs[0], inputs[1], _differentiable(network)).sum()
            except RuntimeError as error:
                if "requires grad" not in str(error):
                    raise
                raise self._fault(NO_GRADIENT) from error
            if not total.requires_grad:
                raise self._fault(NO_GRADIENT)
            weight, gain = torch.autograd.grad(total, inputs, materialize_grads=True)
        if not (weight.sum() + gain.sum()).isfinite() and rates.isfinite().all():
            raise self._fault("has a gradient that is NaN or infinite at some rates or powers")
        return weight, -gain

    @property
    def settings(self) -> dict[str, Any]:
        """What tells this objective from others, as JSON, for caches and stored files.

        A user's objective adds a digest of its code, so that an edit counts as another objective.
        """
        settings = {**as_json(attributes_of(self)), "name": self.name}
        built_in = type(self) in OBJECTIVES.values()
        return settings if built_in else {**settings, "code_digest": code_of(type(self))}

    def _fault(self, rule: str) -> InputError:
        return InputError(f"{type(self).__name__}.value {rule}")


def _differentiable(network: Network) -> Network:
    """Autograd cannot keep tensors that were made in inference mode."""
    return network._map(torch.clone) if network.weights.is_inference() else network


@dataclass(frozen=True)
class SumRate(Objective):
    """Σ w r."""

    name = "sum_rate"
    reference = "wmmse"

    def value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        return (network.weights * rates).sum(-1)

    def smooth_value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        return self.value(rates, power, network)

    def marginals(self, rates: Tensor, power: Tensor, network: Network) -> tuple[Tensor, Tensor]:
        return network.weights.to(rates.dtype), torch.zeros_like(power)


@dataclass(frozen=True)
class ProportionalFair(Objective):
    """exp(Σ w log r / Σ w): the geometric mean of the rates, so that ratios mean something."""

    name = "proportional_fair"

    def value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        weights = network.weights.to(rates.dtype)
        logs = torch.where(weights > 0, rates, 1).log()
        return ((weights * logs).sum(-1) / weights.sum(-1).clamp(min=1e-30)).exp()

    def smooth_value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        return self.value(rates + LEAST_RATE, power, network)

    def marginals(self, rates: Tensor, power: Tensor, network: Network) -> tuple[Tensor, Tensor]:
        rates, weights = rates.detach() + LEAST_RATE, network.weights.to(rates.dtype)
        scale = self.value(rates, power, network) / weights.sum(-1).clamp(min=1e-30)
        return scale[:, None] * weights / rates, torch.zeros_like(power)


@dataclass(frozen=True)
class MaxMin(Objective):
    """min r / w, over the receivers that have a weight."""

    name = "max_min"

    def value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        return self._shares(rates, network).amin(-1)

    def smooth_value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        logs = self._shares(rates + LEAST_RATE, network).log()
        return ((-SOFTNESS * logs).logsumexp(-1) / -SOFTNESS).exp()

    @staticmethod
    def _shares(rates: Tensor, network: Network) -> Tensor:
        counted = network.weights > 0
        shares = torch.where(counted, rates / torch.where(counted, network.weights, 1), torch.inf)
        return torch.where(counted.any(-1, keepdim=True), shares, torch.finfo(shares.dtype).tiny)


@dataclass(frozen=True)
class EnergyEfficiency(Objective):
    """Σ w r / (inefficiency Σ p + p_circuit), in the unit of the network's `p_max`.

    Attributes:
        inefficiency: The power drawn for each unit that is radiated.
        p_circuit: The power that the whole network draws besides.
    """

    name = "energy_efficiency"
    inefficiency: float = 4.0
    p_circuit: float = 1.0

    def __post_init__(self) -> None:
        require_number("objective.inefficiency", self.inefficiency, 0)
        require_number("objective.p_circuit", self.p_circuit, 1e-30)

    def value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        drawn = self.inefficiency * power.sum(-1) + self.p_circuit
        return (network.weights * rates).sum(-1) / drawn

    def marginals(self, rates: Tensor, power: Tensor, network: Network) -> tuple[Tensor, Tensor]:
        drawn = self.inefficiency * power.detach().sum(-1, keepdim=True) + self.p_circuit
        weight = network.weights.to(rates.dtype) / drawn
        efficiency = (weight * rates.detach()).sum(-1, keepdim=True)
        return weight, (self.inefficiency * efficiency / drawn).expand_as(power)


@dataclass(frozen=True)
class LeastPower(Objective):
    """-Σ p, in the unit of the network's `p_max`. Without minimum rates, silence is best."""

    name = "least_power"

    def value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        return -power.sum(-1)

    def marginals(self, rates: Tensor, power: Tensor, network: Network) -> tuple[Tensor, Tensor]:
        return torch.zeros_like(rates), torch.ones_like(power)


OBJECTIVES: dict[str, type[Objective]] = {
    kind.name: kind for kind in (SumRate, ProportionalFair, MaxMin, EnergyEfficiency, LeastPower)
}


def as_objective(objective: Objective | str) -> Objective:
    if isinstance(objective, Objective):
        return objective
    if isinstance(objective, type) and issubclass(objective, Objective):
        raise InputError(f"objective must be an instance: write {objective.__name__}()")
    require_choice("objective", objective, OBJECTIVES)
    return OBJECTIVES[objective]()


def utility(
    network: Network, allocation: Allocation, objective: Objective | str = "sum_rate"
) -> Tensor:
    """The objective's value, one a sample; higher is better."""
    batch = network.with_sample_axis()
    rates = rates_of(network, allocation).reshape(batch.weights.shape)
    power = allocation.user_power(network).to(rates).expand_as(rates)
    value = as_objective(objective).checked_value(rates, power, batch)
    return value if network.batched else value[0]
