"""Run solvers over batches and set their results side by side, for rrm-solve and rrm-generate."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import zip_longest
from time import perf_counter
from typing import Any

import numpy as np
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from numba.core.event import install_timer
from torch import Tensor

from rrm.cli.progress_bars import progress_bars
from rrm.core import Allocation, InputError, Network, Objective, Solver, SumRate, rates
from rrm.core.demands import DemandWarning, served
from rrm.core.progress import tracked
from rrm.io.writing.network_arrays import Arrays
from rrm.kernels import policy
from rrm.reporting import formatting
from rrm.reporting.yardstick import Yardstick

# A solve this short is repeated for its time, since any one-off set-up would dominate it.
REPEAT_BELOW_S = 1.0
SUM_RATE = SumRate()
# These run for so long that compiling pays even on a small file.
SEARCHES = ("best_known", "wmmse_best", "wmmse_converged")


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's result on all the samples.

    Attributes:
        arrays: What rrm-solve writes, each with a sample axis.
        seconds: In the solver, for all samples, without `compile_seconds`.
        compile_seconds: Spent once in a process, compiling kernels or loading them.
        starts: For each sample, the start that won, if the solver tries several.
    """

    arrays: Arrays
    seconds: float
    compile_seconds: float
    starts: Sequence[str] = ()

    def mean(self, name: str) -> float:
        return float(self.arrays[name].mean())


def objective_of(node: Any) -> Objective:
    """The objective that the config group describes."""
    try:
        objective = instantiate(node, _convert_="all") if "_target_" in (node or ()) else None
    except InstantiationException as error:
        raise InputError(f"objective: {error.__cause__ or error}") from error
    if not isinstance(objective, Objective):
        raise InputError("objective._target_ must name a subclass of rrm.Objective")
    return objective


def compiles(choice: object, solver: Solver, networks: Sequence[Network]) -> bool:
    """The option `compile`. It ignores what is compiled already, so runs give the same digits."""
    if choice == "auto":
        return solver.name in SEARCHES or len(networks) > 1 or not policy.is_small(networks[0])
    if not isinstance(choice, bool):
        raise InputError(f"compile must be auto, true or false, not {choice!r}")
    return choice


def solve(
    solver: Solver,
    batches: Iterable[Network],
    objective: Objective = SUM_RATE,
    start: np.ndarray | None = None,
    count: int = 1,
    compiled: bool = True,
) -> Solution:
    """The caller says who is left short, since only it can number the samples.

    Args:
        start: A precoder for every sample.
        count: How many batches there are, for the progress bar.
        compiled: False for plain PyTorch wherever the solver has it.
    """
    parts, seconds, done = [], 0.0, 0
    compiling: list[float] = []
    starts: list[str] = []
    with progress_bars(), warnings.catch_warnings(action="ignore", category=DemandWarning):
        for network, _ in zip_longest(batches, tracked(f"{solver.name}, batches", range(count))):
            given = {} if start is None else {"start": start[done : done + network.num_samples]}
            done += network.num_samples
            begun = perf_counter()
            with (
                install_timer("numba:compiler_lock", compiling.append),
                nullcontext() if compiled else policy.plain(),
            ):
                allocation = solver(network, **given)
            seconds += perf_counter() - begun
            if not allocation.power.isfinite().all():
                raise InputError(f"{solver.name} found no finite plan; try another solver")
            starts += getattr(allocation, "start", None) or ()
            parts.append(_outcome(network, allocation, objective))
    arrays = {key: np.concatenate([x[key].numpy(force=True) for x in parts]) for key in parts[0]}
    return Solution(arrays, seconds - sum(compiling), sum(compiling), starts)


def solve_timed(
    solver: Solver, batches: Callable[[], Iterable[Network]], **options: Any
) -> Solution:
    first = solve(solver, batches(), **options)
    if first.seconds >= REPEAT_BELOW_S:
        return first
    return replace(first, seconds=solve(solver, batches(), **options).seconds)


def _outcome(network: Network, allocation: Allocation, objective: Objective) -> dict[str, Tensor]:
    user_rates = rates(network, allocation)
    user_power = allocation.user_power(network).to(user_rates)
    outcome = {
        "power": allocation.power,
        "beamformer": allocation.precoder[..., 0],
        "precoder": allocation.precoder,
        "rates": user_rates,
        "sum_rate": (network.weights * user_rates).sum(-1),
        "utility": objective.checked_value(user_rates, user_power, network),
    }
    if network.streams > 1:
        del outcome["beamformer"]
    if network.min_rate is not None:
        outcome["served"] = served(user_rates, network.min_rate)
    return outcome


def solution_columns(
    solutions: Mapping[str, Solution],
    objective: Objective,
    reference: str | None,
    optimum: float | None = None,
) -> dict[str, list[str]]:
    """Each column's heading and its cell for each solution; `reference` names one of them."""
    rows = list(solutions.values())
    utilities = [row.mean("utility") for row in rows]
    columns = {"sum rate\nbit/s/Hz": [_figure(row.mean("sum_rate")) for row in rows]}
    if type(objective) is not SumRate:
        columns[f"utility\n{objective.name}"] = list(map(_figure, utilities))
    if reference is not None:
        base = solutions[reference].mean("utility")
        title = Yardstick(objective.name, reference).reference_title
        if any(row.arrays["utility"].min() < 0 for row in rows):
            differences = [formatting.printed("difference", value - base) for value in utilities]
            columns[f"difference from\n{title}"] = differences
        else:
            columns[f"% of\n{title}"] = _percents(utilities, base)
    if optimum is not None:
        columns["% of\noptimum"] = _percents(utilities, optimum)
    if "served" in rows[0].arrays:
        everyone = [float(row.arrays["served"].all(-1).mean()) for row in rows]
        columns["users\nserved"] = _percents([row.mean("served") for row in rows], 1)
        columns["networks\nall served"] = _percents(everyone, 1)
    return columns


def _figure(value: float) -> str:
    return f"{value:.4f}" if abs(value) >= 0.01 else f"{value:.3g}"


def _percents(values: list[float], base: float) -> list[str]:
    return [formatting.percent(value / base if base else None) for value in values]
