"""The solvers whose weights ship with rrm."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, cast

import torch
from torch import Tensor

from rrm.core import Allocation, MaxMin, Network, Objective, SumRate, UnsupportedError, as_objective
from rrm.core.errors import require_count
from rrm.core.objectives import EnergyEfficiency, ProportionalFair
from rrm.kernels import policy
from rrm.models.base import Model
from rrm.models.files import load_model
from rrm.models.pretrained.unknown import with_unknown_channels
from rrm.models.pricenet import PriceNet
from rrm.models.solver import LearnedSolver
from rrm.models.steered_pricing import Steered, SteeredPricing, start_noise
from rrm.models.steered_pricing.compiled import packed
from rrm.solvers.base import allocation_of
from rrm.solvers.search import Candidate, Goal, Start
from rrm.solvers.search.solver import best_plan
from rrm.solvers.search.starts import (
    Fixed,
    GreedyUsers,
    Random,
    StrongestLink,
    Switched,
    usual_starts,
)

PRETRAINED = Path(__file__).parent

# The message-passing weights have seen this many antennas at most. From the second number on they
# often settle for too few links, so the steered steps make a proposal too.
MOST_PASSING_ANTENNAS, STEERED_FROM_ANTENNAS = 8, 3
# On this many links with their near channels only, plain steps after message passing take three
# times as long as it does, and add a tenth of a percent to the sum rate.
LARGE_LINKS = 500
# A learned plan for exact channels is nearly converged, so its climb stops sooner. The model card
# shows what the plain steps add to it.
TOLERANCE, LEARNED_TOLERANCE = 1e-3, 1e-2
RETRIES = 3


class PriceNetOne:
    """The message-passing network alone, for pairs and the sum rate: one set of weights for
    powers and one for beams. `options` are those of `PriceNet`.
    """

    name = "pricenet-1"

    def __init__(self, objective: Objective | str = "sum_rate", **options: Any) -> None:
        if type(as_objective(objective)) is not SumRate:
            raise UnsupportedError(f"{self.name} knows the sum rate only; use pricenet")
        self.for_powers = LearnedSolver(load_model(PRETRAINED / "powers.safetensors", **options))
        self.for_beams = LearnedSolver(load_model(PRETRAINED / "beams.safetensors", **options))

    @property
    def models(self) -> list[Model]:
        return [self.for_powers.model, self.for_beams.model]

    def model_like(self, model: Model, num_antennas: int) -> Model:
        """The shipped model from which `model` is best fine-tuned."""
        return self.models[num_antennas > 1]

    def __call__(self, network: Network) -> Allocation:
        if not network.is_pairs:
            raise UnsupportedError(f"{self.name} solves pairs, not cells or MIMO; use pricenet")
        return (self.for_powers if network.num_antennas == 1 else self.for_beams)(network)


@dataclass(frozen=True, eq=False)
class Proposal(Start):
    """A candidate of the message-passing model; `proposals` computes them all, once."""

    name = "message passing"
    proposals: Callable[[], Tensor]
    number: int

    def beams(self, goal: Goal, best: Candidate | None) -> Tensor:
        return goal.links.beams(self.proposals()[self.number])


class PretrainedPriceNet(PriceNetOne):
    """For every network and objective: a short search, from learned starts where those pay.

    It sees known channels only, and allows for the others as `with_unknown_channels` describes.

    Args:
        candidates: Each one after the first adds a random start; time grows in proportion.
        steps: The most plain steps after a start; by default it climbs until it has converged.
            With 0, the result is the learned models' alone.
        seed: Of the random starts.
        options: Further ones of `PriceNet`, such as `compiled`.
    """

    name = "pricenet"

    def __init__(
        self,
        objective: Objective | str = "sum_rate",
        candidates: int = 1,
        steps: int | None = None,
        seed: int = 0,
        **options: Any,
    ) -> None:
        super().__init__(candidates=candidates, seed=seed, **options)
        if steps is not None:
            require_count("pricenet's steps", steps, 0)
        self.objective, self.steps = as_objective(objective), steps
        self.candidates, self.seed = candidates, seed
        self._steered, self._for_others = (
            cast(SteeredPricing, load_model(PRETRAINED / f"{name}.safetensors"))
            for name in ("steered", "steered_goals")
        )
        self._mlps = {model: packed(model.layers) for model in (self._steered, self._for_others)}

    @property
    def models(self) -> list[Model]:
        return [*super().models, self._steered, self._for_others]

    def model_like(self, model: Model, num_antennas: int) -> Model:
        if not isinstance(model, SteeredPricing):
            return super().model_like(model, num_antennas)
        return self._steered_for(as_objective(model.objective))

    @torch.no_grad()
    def __call__(self, network: Network) -> Allocation:
        seen = network.told.to("cpu")
        passing = self._passing(seen)
        with policy.threads_for(seen), nullcontext() if passing.compiled else policy.plain():
            if self._passing_suffices(seen):
                plan = passing(seen.graph), [Proposal.name] * seen.num_samples
            else:
                cautious = type(self.objective) is MaxMin or seen.min_rate is not None
                goal = Goal.of(with_unknown_channels(seen, cautious), self.objective)
                plan = best_plan(goal, self.starts(goal, seen))
        return allocation_of(network, *plan, self.objective)

    def starts(self, goal: Goal, network: Network) -> list[Start]:
        """The list for one call. The model card has the measurements behind each choice."""
        further: list[Start] = [Random(self.seed, n) for n in range(1, self.candidates)]
        simple, tolerance = goal.is_sum_rate and _is_simple(network), TOLERANCE
        if self.steps == 0 or simple or _learning_pays(goal):
            first, *others = self.learned_starts(goal, network)
            further = [start for each in others for start in each]
            first += [] if self.steps == 0 else self._unlearned_starts(goal, simple)
            if simple and goal.problem.errors is None:
                tolerance = LEARNED_TOLERANCE
        else:
            first = [*usual_starts(goal, self.seed, RETRIES)][: None if goal.leaves_a_choice else 1]
        effort: dict[str, Any] = {} if self.steps is None else {"steps": self.steps}
        return [
            *(replace(start, tolerance=tolerance, **effort) for start in first),
            *(replace(start, tolerance=TOLERANCE, **effort) for start in further),
        ]

    def learned_starts(self, goal: Goal, network: Network) -> list[list[Start]]:
        """The learned starts of each candidate."""
        passes, model = self._passes(network), self._steered_for(goal.objective)
        proposals = cache(lambda: self._passing(network).propose(network.graph)[0])
        draws = start_noise(self.candidates, goal.problem.num_links, self.seed)
        learned: list[list[Start]] = []
        for number, noise in enumerate(draws):
            learned.append([Proposal(proposals, number)] if passes else [])
            if not passes or network.num_antennas >= STEERED_FROM_ANTENNAS:
                learned[-1].append(Steered(model, noise, self._mlps[model]))
        return learned

    def _unlearned_starts(self, goal: Goal, simple: bool) -> list[Start]:
        """What models miss: one link on, all links nulled, and elsewhere other choices of links."""
        starts: list[Start] = [StrongestLink()]
        if goal.can_null and goal.problem.antennas_reached > 1:
            starts.append(Fixed("zf"))
        if not simple:
            retries = range(RETRIES if goal.is_sum_rate else 2 * RETRIES)
            starts += [GreedyUsers(), *(Switched(self.seed, n, steps=40) for n in retries)]
        return starts

    def _steered_for(self, objective: Objective) -> SteeredPricing:
        """The main weights give up weak users, which ruins max-min and other strict fairness."""
        tolerant = type(objective) in (SumRate, ProportionalFair, EnergyEfficiency)
        return self._steered if tolerant else self._for_others

    def _passing(self, network: Network) -> PriceNet:
        return cast(PriceNet, self.models[network.num_antennas > 1])

    def _passes(self, network: Network) -> bool:
        """Whether this is the kind of problem that the message-passing model knows."""
        simple = network.is_pairs and network.min_rate is None and type(self.objective) is SumRate
        return simple and network.num_antennas <= MOST_PASSING_ANTENNAS

    def _passing_suffices(self, network: Network) -> bool:
        """Whether the list would be that one start with no steps, which needs no search."""
        near = (network.is_sparse or network.known is not None) and network.problem.errors is None
        large = near and network.num_links >= LARGE_LINKS
        no_steps = large if self.steps is None else self.steps == 0
        return no_steps and self._passes(network) and network.num_antennas < STEERED_FROM_ANTENNAS


def _is_simple(network: Network) -> bool:
    """Pairs, or several cells that each have an antenna for each of their users."""
    problem = network.problem
    if problem.is_mimo or problem.limits is not None or problem.num_transmitters == 1:
        return False
    users = 1 if problem.is_pairs else problem.budget.total(torch.ones_like(problem.weights)).max()
    return bool(users <= problem.num_antennas)


def _learning_pays(goal: Goal) -> bool:
    """Where links are to be chosen: for the sum rate, and for proportional fairness over bands."""
    fair_bands = goal.problem.bands > 1 and type(goal.objective) is ProportionalFair
    return goal.leaves_a_choice and goal.demand is None and (goal.is_sum_rate or fair_bands)


PRETRAINED_SOLVERS = {solver.name: solver for solver in (PretrainedPriceNet, PriceNetOne)}
