"""Who is served, and what to say of those who are not. Users and samples count from 0."""

import warnings

import torch
from torch import Tensor

from rrm.core.allocation import Allocation
from rrm.core.errors import UnsupportedError
from rrm.core.network import Network
from rrm.core.objectives import Objective, SumRate, as_objective
from rrm.core.power_control import PowerControl, blocks
from rrm.core.problem import Problem
from rrm.core.rates import rates as rates_of

TOLERANCE = 1e-6  # the share of a demand that rounding may take
MOST_USERS_NAMED = 12
MOST_SAMPLES_NAMED = 5


class DemandWarning(UserWarning):
    """A plan leaves users below their minimum rate, or a user has no channel at all."""


# Python would show a repeated message only once. Appended, this yields to the user's filters.
warnings.filterwarnings("always", category=DemandWarning, append=True)


def served(rates: Tensor, min_rate: Tensor | float | None) -> Tensor:
    """Whether each rate meets its demand; all true where there are none."""
    if min_rate is None:
        return torch.ones_like(rates, dtype=torch.bool)
    return rates >= min_rate * (1 - TOLERANCE)


def feasible(network: Network) -> Tensor:
    """Whether any plan serves every user, one a sample. The test is exact.

    Raises:
        UnsupportedError: For several antennas or bands, or more than 2000 links.
    """
    problem = network.problem
    if problem.min_rate is None:
        result = torch.ones(problem.num_samples, dtype=torch.bool, device=problem.device)
    else:
        least = problem.min_rate.double() * (1 - TOLERANCE)
        try:
            if problem.bands > 1:
                raise UnsupportedError("it needs a single band")
            parts = [PowerControl.of(problem[b]).feasible(least[b]) for b in blocks(problem)]
        except UnsupportedError as error:
            raise UnsupportedError(f"the exact test of the demands cannot run: {error}") from None
        result = torch.cat(parts)
    return result if network.batched else result[0]


def has_channel(problem: Problem) -> Tensor:
    """Whether each user hears its own transmitter in any band, `[B, U]`."""
    parts = [x for x in (problem.direct, problem.direct_errors) if x is not None]
    shape = (problem.num_samples, problem.bands, problem.num_users, -1)
    return torch.stack([(x != 0).reshape(shape).any((1, 3)) for x in parts]).any(0)


def stranded(network: Network, objective: Objective | str) -> Tensor:
    """The users with no channel who make the objective zero or infinite for any plan, `[B, R]`."""
    batch = network.with_sample_axis()
    heard = has_channel(network.problem)
    if heard.all():
        return ~heard
    rates = heard.to(batch.weights.dtype)
    value = as_objective(objective).value(rates, rates * batch.serving_p_max, batch)
    ruined = (value == 0) | ~value.isfinite()
    return ~heard & (batch.weights > 0) & ruined.reshape(-1, 1)


def describe_stranded(network: Network, objective: Objective | str) -> str | None:
    """A sentence that names the `stranded` users, if there are any."""
    objective = as_objective(objective)
    if type(objective) is SumRate or not (users := stranded(network, objective)).any():
        return None
    return (
        f"No plan can raise {objective.name}, because there is no channel to "
        f"{_name(users, network.batched)}. A weight of 0 leaves a user out."
    )


def describe_shortfall(network: Network, rates: Tensor) -> str | None:
    """Sentences that name the users below `min_rate`, and say whether any plan could serve all."""
    short = ~served(rates, network.min_rate).reshape(network.num_samples, -1)
    if not short.any():
        return None
    failed = short.any(1).nonzero()[:, 0]
    share = f"{int(short.sum())} of {short.numel()} users"
    if network.num_samples > 1:
        share += f", in {len(failed)} of {network.num_samples} samples"
    return (
        f"The plan falls short of min_rate for {share}: {_name(short, network.batched)}. "
        f"{_verdict(network[failed])}"
    )


def warn_if_short(
    network: Network, allocation: Allocation, objective: Objective | str | None = None
) -> None:
    """Issue a `DemandWarning` for missed demands, and one for `stranded` users."""
    messages = [None if objective is None else describe_stranded(network, objective)]
    if network.min_rate is not None:
        with torch.no_grad():
            messages.append(describe_shortfall(network, rates_of(network, allocation)))
    for message in filter(None, messages):
        warnings.warn(message, DemandWarning, stacklevel=3)


def _verdict(failed: Network) -> str:
    try:
        impossible, exact = ~feasible(failed), True
    except UnsupportedError:
        impossible, exact = _beyond_reach(failed.problem), False
    count = int(impossible.sum())
    if count == failed.num_samples:
        return "The demands are infeasible: no plan meets them all."
    rest = "can all be met" if exact else "may be infeasible"
    advice = "; the solver pricing aims at them" if exact else ""
    if count == 0:
        return f"The demands {rest}{advice}."
    return f"The demands are infeasible in {count} of these samples, and {rest} in the others."


def _beyond_reach(problem: Problem) -> Tensor:
    """Whether some user would stay short even alone in the network, `[B]`."""
    assert problem.min_rate is not None
    ceiling = problem.streams * torch.log2(1 + problem.direct_gains[:, :: problem.streams].double())
    return ~served(problem.at_users(ceiling) / problem.bands, problem.min_rate).all(1)


def _name(users: Tensor, batched: bool) -> str:
    """Such as "users 1, 4 of sample 0; user 2 of sample 3", from a mask `[B, R]`."""
    samples = users.any(1).nonzero()[:, 0].tolist()
    parts = []
    for sample in samples[:MOST_SAMPLES_NAMED]:
        numbers = users[sample].nonzero()[:, 0].tolist()
        text = "user " if len(numbers) == 1 else "users "
        text += ", ".join(map(str, numbers[:MOST_USERS_NAMED]))
        if len(numbers) > MOST_USERS_NAMED:
            text += f" and {len(numbers) - MOST_USERS_NAMED} more"
        parts.append(f"{text} of sample {sample}" if batched else text)
    if len(samples) > MOST_SAMPLES_NAMED:
        parts.append(f"others in {len(samples) - MOST_SAMPLES_NAMED} more samples")
    return "; ".join(parts)
