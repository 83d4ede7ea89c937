"""What rrm-eval scores on: the model's own run, if it has one, under the command line."""

from pathlib import Path
from typing import cast

from hydra import compose
from hydra.core.hydra_config import HydraConfig
from omegaconf import MISSING, DictConfig, OmegaConf

from rrm.cli.arguments import key_of
from rrm.cli.jobs import CONDUCT, on_top_of, plain_config
from rrm.core import InputError
from rrm.core.errors import check_options, require_choice
from rrm.evaluation.suite import score_scenario
from rrm.evaluation.sweeps import Sweep
from rrm.models.loading import load_solver
from rrm.models.solver import LearnedSolver
from rrm.models.stored_objective import StoredObjective
from rrm.models.user_classes import dotted_name
from rrm.runs.folder import RunFolder
from rrm.runs.instantiate import OF_TASK, Config, factory, section
from rrm.runs.provenance import data_digest

WHOLE_FILE = [0, 0, 1]
CELLS = ("cellular", "broadcast", "tr38901")


def source_run(solver: str) -> RunFolder | None:
    """The training run whose model `solver` is."""
    folder = RunFolder(Path(solver).parent)
    return folder if folder.model == Path(solver) and folder.is_run else None


def evaluation_config(cfg: DictConfig, solver: str, run: RunFolder | None) -> Config:
    overrides = HydraConfig.get().overrides.task
    given = {key_of(item): item.partition("=")[2] for item in overrides}
    if "experiment" in given:  # which says it all, in place of the model's run
        config, given["task"] = plain_config(cfg), cfg.task
    else:
        config = _from_source(cfg, solver, None if run is None else run.read_config(), given)
    config["solver"] = solver
    fixed = ("solvers", "scenario", "evaluator", "sweeps")
    check_options("data", score_scenario, section("data", config["data"]), fixed)
    require_choice("split", config["split"], ("auto", "test", "all"))
    if "path" in config["scenario"]:
        _fit_to_file(config, given, run)
    return config


def _from_source(cfg: DictConfig, solver: str, trained: Config | None, given: Config) -> Config:
    config = plain_config(cfg, leave_out="scenario") | _problem(given, solver, trained)
    if "objective" not in given and "objective._target_" not in given:
        config["objective"] = trained["objective"] if trained else _objective_of(solver, config)
    if trained is not None:
        config |= {key: trained[key] for key in ("seed", "evaluation")}
        if "csi" not in given and "csi" in trained:
            config["csi"] = trained["csi"]
        config["data"] = {key: trained["data"][key] for key in config["data"]}
        if "callbacks" not in given and _wants_own_sweeps(given):
            config["callbacks"] = _sweeps_of(trained)
    groups = (*CONDUCT, "task", "scenario", "csi", "objective", "callbacks", "launcher", "solver")
    return on_top_of(config, cfg, [key for key in given if key not in groups])


def _problem(given: dict[str, str], solver: str, trained: Config | None) -> Config:
    """The task and the scenario, before any `scenario.KEY=` is applied."""
    task, choice = given.get("task"), given.get("scenario")
    own: Config = {} if trained is None else trained["scenario"]
    if choice is None and "scenario.path" in given and "path" not in own:
        choice = "file"
    if trained is not None and choice is None and task in (None, trained["task"]):
        return {"task": trained["task"], "scenario": own}

    kept: Config = {}
    if task is None:
        antennas = _antennas_of(solver) or own.get("num_antennas") or 1
        trained_task = (trained or {}).get("task")
        if choice == "cell_free" and trained_task != "ofdm":
            task = "cell_free"
        elif choice in CELLS and trained_task not in ("mimo", "ofdm"):
            task = "downlink"
        elif trained is not None:
            task = trained["task"]
        elif antennas > 1 or given.get("scenario.num_antennas", "1") != "1":
            task = "beamforming"
        else:
            task = "power_control" if choice == "gaussian" else "wsr"
        kept = {"num_antennas": antennas} if antennas > 1 else {}
    elif choice is None and "path" in own:  # another task on the run's file
        choice, kept = "file", {key: x for key, x in own.items() if key not in OF_TASK}
    chosen = compose("eval", [f"task={task}", *([f"scenario={choice}"] if choice else [])])
    scenario = OmegaConf.to_container(chosen.scenario, resolve=True)
    return {"task": task, "scenario": cast(Config, scenario) | kept}


def _antennas_of(source: str) -> int | None:
    """The number of antennas that a model is built for, if it is built for one."""
    solver = load_solver(source)
    return solver.model.options.get("num_antennas") if isinstance(solver, LearnedSolver) else None


def _objective_of(source: str, config: Config) -> Config:
    """The objective that a model file was trained on, as a config node."""
    solver = load_solver(source)
    if not isinstance(solver, LearnedSolver):
        return config["objective"]
    objective = solver.model.objective
    if isinstance(objective, StoredObjective):
        raise InputError(f"{source} was trained for {objective.name}; name it with objective=")
    return {"_target_": dotted_name(type(objective)), **vars(objective)}


def _wants_own_sweeps(given: dict[str, str]) -> bool:
    roots = {key.partition(".")[0] for key in given}
    return "callbacks" in roots or not roots & {"task", "scenario"}


def _sweeps_of(trained: Config) -> Config:
    def is_sweep(name: str, node: Config) -> bool:
        target = factory(name, node).func
        return isinstance(target, type) and issubclass(target, Sweep)

    nodes = (trained.get("callbacks") or {}).items()
    return {name: node for name, node in nodes if node and is_sweep(name, node)}


def _fit_to_file(config: Config, given: dict[str, str], run: RunFolder | None) -> None:
    """A file that the model did not train on is scored whole, and as it is."""
    scenario = config["scenario"]
    if scenario["path"] in (None, MISSING):
        raise InputError("scenario=file needs scenario.path=FILE")
    scenario["path"] = str(Path(str(scenario["path"])).expanduser())
    digest = data_digest(config)
    seen = run is not None and digest is not None and digest == run.read_record().get("data_sha256")
    if run is not None and seen:
        # However the file is named, its test split and its units are the run's.
        own = run.read_config()["scenario"]
        if "scenario.split" in given and scenario["split"] != own["split"]:
            raise InputError(
                "the model trained on this file, so another scenario.split could test it on "
                "training samples; split=all scores every sample regardless"
            )
        fixed = {"path", *(OF_TASK if "task" in given else ())}
        scenario |= {k: own[k] for k in own if k not in fixed and f"scenario.{k}" not in given}
    elif "task" not in given:
        config["task"] = None
        for key, value in (("num_antennas", None), ("weights", "unit")):
            scenario[key] = scenario[key] if f"scenario.{key}" in given else value
    if config["split"] == "auto":
        config["split"] = "test" if seen or "scenario.split" in given else "all"
    if config["split"] == "all":
        scenario["split"] = WHOLE_FILE
        if "data.test_samples" not in given:
            config["data"]["test_samples"] = None
        if "evaluation.baselines" not in given:  # no samples are left to tune Strongest on
            names = config["evaluation"]["baselines"] or []
            config["evaluation"]["baselines"] = [name for name in names if name != "strongest"]
