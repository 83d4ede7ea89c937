"""What a run is scored on: validation samples, test samples and sweeps."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import torch

from rrm.core import InputError, Network, Solver, sum_rate
from rrm.core.errors import require_count
from rrm.evaluation.evaluator import Evaluator
from rrm.evaluation.results import Results
from rrm.evaluation.scores import REFERENCE
from rrm.evaluation.sweeps import Sweep
from rrm.models.loading import load_solver
from rrm.scenarios import Scenario, Split
from rrm.scenarios.file import FileScenario
from rrm.training.components import Config, build, section, target
from rrm.training.settings import DataSettings, EvaluationSettings


class Assessment:
    """Built before training, so that a bad option costs nothing. It fills `results`.

    Attributes:
        sweeps: The entries of `callbacks` that are sweeps.
        other_callbacks: The rest of them.
    """

    def __init__(self, config: Config, scenario: Scenario) -> None:
        require_count("seed", config["seed"], 0)
        self.scenario = scenario
        self.data = build("data", DataSettings, config["data"])
        available = scenario.num_samples if isinstance(scenario, FileScenario) else None
        self._test_samples = cast(int, self.data.test_samples or available)
        require_count("data.test_samples", self._test_samples)
        self.settings = settings = build("evaluation", EvaluationSettings, config["evaluation"])
        self.seed: int = config["seed"] if settings.seed is None else settings.seed
        cache = None if settings.cache_dir is None else Path(str(settings.cache_dir)).expanduser()
        self.evaluator = Evaluator(
            settings.baselines, settings.refine, self.seed, cache, settings.baseline_options
        )
        callbacks = _build_callbacks(config.get("callbacks") or {})
        self.sweeps = [item for item in callbacks if isinstance(item, Sweep)]
        self.other_callbacks = [item for item in callbacks if not isinstance(item, Sweep)]
        if len({sweep.name for sweep in self.sweeps}) < len(self.sweeps):
            raise InputError("callbacks holds two sweeps of one kind; give one of them all points")
        self.solvers: dict[str, Solver] = {}
        self.results = Results({})

    def load_solvers(
        self, source: str | Path, variants: Mapping[str, Config] | None = None
    ) -> None:
        """Set the rows to score: `source` with each of `variants`, then `evaluation.solvers`.

        Args:
            source: A solver's name or a model file.
            variants: Options of `source`, by the text that follows its label.
        """
        rows: list[tuple[object, Solver]] = []
        for suffix, options in (variants or {"": {}}).items():
            solver = load_solver(source, seed=self.seed, **options)
            label = solver.name if self.settings.label is None else self.settings.label
            rows.append((f"{label}{suffix}", solver))
        # A model that cannot solve these networks is a mistake, and a baseline only an "n/a".
        rows[0][1](next(self._batches("test", 1)))
        for label, options in self.settings.solvers.items():
            options = {"seed": self.seed, **options}
            rows.append((label, load_solver(str(options.pop("solver", source)), **options)))
        self.solvers = {}
        for name, solver in rows:
            if not str(name).strip() or str(name) in self.solvers:
                raise InputError(f"each row needs a label of its own, and {name!r} is not one")
            self.solvers[str(name)] = solver

    def validate(self, solver: Solver) -> tuple[float, float]:
        """The mean sum rate on the validation samples, and its ratio to WMMSE's."""
        rates = [sum_rate(network, solver(network)) for network in self._validation()]
        mean = float(torch.cat(rates).double().mean())
        return mean, mean / self._validation_reference if self._validation_reference else math.nan

    def test(self) -> None:
        scenario = self.scenario
        self.results.test = self.evaluator.score(
            self.solvers,
            self._batches("test", self._test_samples),
            validation=self._validation,
            optimum=scenario.optimum_of("test") if isinstance(scenario, FileScenario) else None,
        )

    def sweep(self, sweep: Sweep) -> None:
        if reason := sweep.skip_reason(self.scenario):
            self.results.skipped[sweep.name] = reason
        else:
            points = sweep.run(self.evaluator, self.solvers, self.scenario, self.seed)
            self.results.sweeps[sweep.name] = points

    @cached_property
    def _validation_reference(self) -> float | None:
        reference = Evaluator(seed=self.seed, cache_dir=self.evaluator.cache_dir)
        return reference.score({}, self._validation())[REFERENCE].sum_rate

    def _validation(self) -> Iterator[Network]:
        return self._batches("validation", self.data.val_samples)

    def _batches(self, split: Split, count: int) -> Iterator[Network]:
        return iter(self.scenario.batches(split, count, self.seed))


def _build_callbacks(nodes: object) -> list[Any]:
    built = []
    for name, node in section("callbacks", nodes).items():
        key = f"callbacks.{name}"
        if node is None or node is False:
            continue
        if "_target_" not in section(key, node):
            raise InputError(
                f"{key} is not among the chosen callbacks; choose with callbacks=[...]"
            )
        built.append(build(key, *target(key, node)))
    return built
