"""The work of rrm-generate: draw, solve with the baselines, and write."""

from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from rich.console import Console

from rrm.cli.solution_table import as_rows, solution_columns
from rrm.cli.solving import objective_of, solve
from rrm.core import InputError, Network, Objective, Solver, SumRate
from rrm.core.errors import require_choice, require_count
from rrm.evaluation.evaluator import check_baselines
from rrm.io import limits, write_networks
from rrm.io.network_file import arguments_of
from rrm.io.reading.summary import describe_size
from rrm.io.writing.network_arrays import check_fits_table
from rrm.io.writing.writers import TEXT_SUFFIXES, check_output
from rrm.models.loading import load_solver
from rrm.reporting.console import print_table
from rrm.runs.instantiate import Config, build_scenario
from rrm.scenarios import Scenario
from rrm.scenarios.file import FileScenario
from rrm.scenarios.random import SPLITS, Split
from rrm.solvers import WMMSE, Strongest

DEFAULT_SAMPLES = 1000


def generate_file(cfg: DictConfig) -> None:
    config: Any = OmegaConf.to_container(cfg, resolve=True, throw_on_missing=True)
    check_baselines(config["baselines"])
    objective = objective_of(cfg.objective)
    scenario = build_scenario(config["scenario"])
    config |= _chosen_samples(scenario, config)
    output = Path(str(config["output"])).expanduser()
    check_output(output, scenario.file.paths if isinstance(scenario, FileScenario) else ())

    batches = _draw(scenario, config, is_text=output.suffix.lower() in TEXT_SUFFIXES)
    if config["min_rate"] is not None:
        batches = [batch.with_min_rate(config["min_rate"]) for batch in batches]
    if output.suffix.lower() == ".csv":
        check_fits_table(batches)
    names = dict.fromkeys([WMMSE.name, objective.reference, *config["baselines"]])
    solvers = {name: _baseline(name, scenario, objective, config) for name in names}
    solutions = {
        name: solve(solvers[name], batches, objective, count=len(batches)) for name in names
    }
    kept = _kept(batches[0], objective)
    results = {f"{name}_{key}": solutions[name].arrays[key] for name in names for key in kept}
    source = {key: config[key] for key in ("task", "scenario", "split", "seed")}
    source["objective"] = objective.settings
    source["baselines"] = {name: getattr(solvers[name], "settings", {}) for name in names}
    write_networks(output, batches, results, source)

    for heading, line in describe_size(batches).items():
        print(f"{heading:<8}{line}")
    columns = solution_columns(solutions, objective, objective.reference)
    print_table(Console(), "Baselines", as_rows({"baseline": list(names)} | columns))
    print(f"\nWrote {output}")


def _chosen_samples(scenario: Scenario, config: Config) -> Config:
    """`split` and `samples` with their defaults. A split of None is the whole of a file."""
    split, samples = config["split"], config["samples"]
    if isinstance(scenario, FileScenario):
        samples = scenario.num_samples if samples is None else samples
    else:
        samples = DEFAULT_SAMPLES if samples is None else samples
        split = "test" if split is None else split
    require_count("samples", samples)
    require_count("val_samples", config["val_samples"])
    require_count("seed", config["seed"], 0)
    if split is not None:
        require_choice("split", split, SPLITS)
    elif "strongest" in config["baselines"]:
        raise InputError("strongest must be tuned on other samples than these; add split=test")
    return {"split": split, "samples": samples}


def _draw(scenario: Scenario, config: Config, is_text: bool) -> list[Network]:
    if isinstance(scenario, FileScenario):
        scenario.file.require_solvable()
        if config["split"] is None:
            return list(scenario.all_batches(config["samples"]))
        return list(scenario.batches(config["split"], config["samples"], config["seed"]))
    stream = scenario.batches(config["split"], config["samples"], config["seed"])
    first = next(stream)  # it tells whether all will fit in a file
    for name, tensor in arguments_of(first).items():
        size = tensor[0].nbytes * config["samples"]
        limits.check_bytes(f"{name} for {config['samples']:,} samples", size)
        if is_text and name in ("channels", "gains", "mimo_channels"):
            limits.check_text(4 * size)  # about 17 characters for every 4 bytes
    return [first, *stream]


def _baseline(name: str, scenario: Scenario, objective: Objective, config: Config) -> Solver:
    if name != Strongest.name:
        return load_solver(name, seed=config["seed"], objective=objective)
    other: Split = "train" if config["split"] == "validation" else "validation"
    return Strongest.tuned(scenario.batches(other, config["val_samples"], config["seed"]))


def _kept(network: Network, objective: Objective) -> list[str]:
    """Which of a baseline's arrays go into the file."""
    kept = ["sum_rate", "power"]
    if network.num_antennas > 1:
        kept.append("beamformer" if network.streams == 1 else "precoder")
    if type(objective) is not SumRate:
        kept.append("utility")
    return kept if network.min_rate is None else [*kept, "served"]
