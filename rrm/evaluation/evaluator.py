"""Score solvers against WMMSE and other baselines, on the same samples."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor

from rrm.core import Allocation, InputError, Network, Solver, UnsupportedError, sum_rate
from rrm.core.errors import require_choice, require_count
from rrm.evaluation.cache import BaselineCache, fingerprint
from rrm.evaluation.scores import BEST_KNOWN, REFERENCE, Score, summarise
from rrm.solvers import CLASSICAL, WMMSE, ClassicalSolver, Refined, Strongest

# Only with one of these among the rows does the best of all rows say much about the optimum.
STRONG_REFERENCES = ("wmmse_converged", "local_search")

Batches = Callable[[], Iterable[Network]]
Observe = Callable[[Network, int], Network]


@dataclass(frozen=True)
class Evaluator:
    """Scores solvers batch by batch, holding one batch at a time.

    Attributes:
        baselines: Names of classical solvers to add as rows; `wmmse` is always one.
        refine: If above 0, each scored solver gets a further row: that many WMMSE iterations,
            started from its allocation.
        seed: For the baselines' random starts and the bootstrap.
        cache_dir: Where classical solvers' results are kept; None for nowhere.
        solver_options: Options of baselines, such as `{"wmmse_best": {"starts": 20}}`.

    Example:
        >>> from rrm.scenarios import Gaussian
        >>> scores = Evaluator(["full_power"]).score({}, Gaussian().batches("test", 20, seed=0))
        >>> scores["full_power"].ratio < scores["wmmse"].ratio == 1
        True
    """

    baselines: Sequence[str] = ()
    refine: int = 0
    seed: int = 0
    cache_dir: Path | None = None
    solver_options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_count("refine", self.refine, 0)
        require_count("seed", self.seed, 0)
        check_baselines(self.baselines)
        for name, options in self.solver_options.items():
            require_choice("a name in solver_options", name, CLASSICAL)
            if not isinstance(options, Mapping):
                raise InputError(f"solver_options.{name} must map options to values: {options!r}")
            if name == REFERENCE and options:
                raise InputError("wmmse is the reference of every ratio and takes no options")
            self._load(name)  # a bad option should stop a run before it trains

    def score(
        self,
        solvers: Mapping[str, Solver],
        batches: Iterable[Network],
        *,
        validation: Batches | None = None,
        optimum: Tensor | None = None,
        observe: Observe | None = None,
        rivals: Mapping[str, Solver] | None = None,
    ) -> dict[str, Score]:
        """One row for each solver, then for each baseline, always scored on the full channel.

        Args:
            solvers: By the names of their rows. One that differs from a baseline of the same name
                becomes `NAME_scored`.
            batches: The samples.
            validation: Gives other samples, on which Strongest's fraction is chosen.
            optimum: The samples' optimal sum rates, in order; any surplus at the end is ignored.
            observe: From a batch and its number to what `solvers` and `rivals` get to see.
            rivals: Further rows, like `solvers` but never refined.
        """
        baselines, notes = self._baseline_rows(validation)
        solvers = {name: self._tuned(solver, validation) for name, solver in solvers.items()}
        scored = self._scored_rows(solvers, baselines, observe is None) | dict(rivals or {})
        parts: dict[str, list[np.ndarray]] = {name: [] for name in (*scored, *baselines)}
        rows = baselines | scored
        index, sparse = 0, False
        for network in batches:
            truth = _Batch(network, network, self._cache)
            seen = _Batch(network, observe(network, index), self._cache) if observe else truth
            for name in [name for name in parts if name not in notes]:
                try:
                    parts[name].append((seen if name in scored else truth).sum_rates(rows[name]))
                except UnsupportedError as error:
                    notes[name] = str(error)
            # `enumerate`, like these names, would keep this batch alive while the next is drawn.
            index, sparse = index + 1, sparse or network.is_sparse
            del network, truth, seen
        if index == 0:
            raise InputError("there are no samples to score")

        sum_rates = {name: np.concatenate(parts[name]) for name in parts if name not in notes}
        if any(name in sum_rates for name in STRONG_REFERENCES):
            sum_rates[BEST_KNOWN] = np.max(list(sum_rates.values()), axis=0)
        scores = summarise(sum_rates, self.seed, _first(optimum, len(sum_rates[REFERENCE])))
        return {
            name: Score(note=notes[name]) if name in notes else replace(scores[name], sparse=sparse)
            for name in (*parts, *scores)
        }

    @cached_property
    def _cache(self) -> BaselineCache | None:
        return None if self.cache_dir is None else BaselineCache(self.cache_dir)

    def _load(self, name: str) -> Solver:
        accepted = [option.name for option in fields(CLASSICAL[name])]
        options = self.solver_options.get(name, {})
        for option in options:
            if option not in accepted:
                valid = ", ".join(accepted) or "none"
                raise InputError(f"{name} has no option {option!r}; its options: {valid}")
        seed = {"seed": self.seed} if "seed" in accepted else {}
        return CLASSICAL[name](**{**seed, **options})

    def _baseline_rows(
        self, validation: Batches | None
    ) -> tuple[dict[str, Solver], dict[str, str]]:
        """The baselines, and the reason for each that cannot run."""
        rows: dict[str, Solver] = {REFERENCE: WMMSE(seed=self.seed)}
        rows |= {name: self._load(name) for name in self.baselines if name != REFERENCE}
        if "strongest" in rows and "fraction" not in self.solver_options.get("strongest", {}):
            try:
                rows["strongest"] = Strongest.tuned(validation() if validation else ())
            except InputError:  # its text may hold a path, which results.json must not
                return rows, {"strongest": "no validation samples to choose its fraction on"}
        return rows, {}

    def _tuned(self, solver: Solver, validation: Batches | None) -> Solver:
        """Strongest's default fraction is arbitrary, so it is tuned here as it is as a baseline."""
        if solver != Strongest():
            return solver
        return replace(self, baselines=["strongest"])._baseline_rows(validation)[0]["strongest"]

    def _scored_rows(
        self, solvers: Mapping[str, Solver], baselines: Mapping[str, Solver], full_csi: bool
    ) -> dict[str, Solver]:
        rows = {}
        for name, solver in solvers.items():
            if name in (*baselines, BEST_KNOWN) and not (
                full_csi and solver == baselines.get(name)
            ):
                name = f"{name}_scored"
            rows[name] = solver
            if self.refine:
                rows[f"{name}+wmmse{self.refine}"] = Refined(solver, self.refine)
        return rows


def check_baselines(names: Sequence[str]) -> None:
    if isinstance(names, str) or not isinstance(names, Sequence):
        raise InputError(f"baselines must be a list, such as [strongest,fplinq], not {names!r}")
    for name in names:
        require_choice("a baseline", name, CLASSICAL)


@dataclass
class _Batch:
    """Solvers are given `seen`, and scored on `truth`."""

    truth: Network
    seen: Network
    cache: BaselineCache | None

    @cached_property
    def key(self) -> str:
        return fingerprint(self.truth) + ("" if self.seen is self.truth else fingerprint(self.seen))

    def sum_rates(self, solver: Solver) -> np.ndarray:
        if self.cache is None or not isinstance(solver, ClassicalSolver):
            return self._solve(solver)
        samples = self.truth.num_samples
        return self.cache.fetch(self.key, solver.settings, samples, lambda: self._solve(solver))

    def _solve(self, solver: Solver) -> np.ndarray:
        allocation = solver(self.seen)
        if self.seen is not self.truth:
            allocation = Allocation.from_normalised(self.truth, allocation.normalised(self.seen))
        values = sum_rate(self.truth, allocation).reshape(-1).numpy(force=True)
        if not np.isfinite(values).all():
            raise InputError(f"{solver.name} gave a sum rate that is not finite")
        if (allocation.power.to(self.truth.device) > self.truth.p_max * (1 + 1e-3)).any():
            raise InputError(f"{solver.name} exceeded the power limit")
        return values


def _first(optimum: Tensor | None, samples: int) -> np.ndarray | None:
    if optimum is None:
        return None
    if optimum.numel() < samples:
        raise InputError(f"there are {optimum.numel()} optima for {samples} samples")
    return optimum.reshape(-1)[:samples].double().numpy(force=True)
