"""rrm-train."""

import math
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from rrm.cli.app import command
from rrm.cli.overrides import allow_any_option, expand_shorthands, key_of, on_top_of
from rrm.core import InputError


def _prepare(arguments: list[str]) -> list[str]:
    arguments = expand_shorthands(arguments)
    keys = {key_of(argument) for argument in arguments if argument != "resume=null"}
    if "resume" in keys:
        return allow_any_option(arguments)
    if "scenario.path" in keys and "scenario" not in keys:
        return ["scenario=file", *arguments]
    return arguments


@command("train", _prepare)
def main(cfg: DictConfig) -> float:
    """Returns the validation ratio, which a sweeper maximises."""
    # Imported late, so that --help and a mistyped command answer at once.
    from rrm.cli import jobs
    from rrm.training.run_folder import RunFolder
    from rrm.training.settings import require_flag

    resumed = None if cfg.resume is None else RunFolder(str(cfg.resume))
    with jobs.job_context(cfg, resumed):
        if resumed is None:
            config = jobs.plain_config(cfg)
        elif resumed.read_record().get("kind") != "train":
            raise InputError(f"{resumed} is not a training, so there is nothing to resume")
        else:
            keys = [key for key in _given_keys(cfg) if key not in jobs.CONDUCT]
            config = on_top_of(resumed.read_config(), cfg, keys)
        job = jobs.make_job("train", cfg, config)
        if resumed is not None:
            job.folder, job.continues, job.overwrite = resumed, True, False
        if job.is_done():
            print(f"{job.folder} is already finished.")
            ratio = job.folder.read_record().get("validation_ratio")
            return math.nan if ratio is None else ratio

        from rrm.training.train import train

        store = None if cfg.model_store is None else Path(str(cfg.model_store)).expanduser()
        style = "bar" if jobs.runs_alone() else "lines"
        return train(job, store, style if require_flag("progress", cfg.progress) else None)


def _given_keys(cfg: DictConfig) -> list[str]:
    """The keys that the command line sets, directly or by choosing from a group."""
    keys = [key_of(override) for override in HydraConfig.get().overrides.task]
    if "experiment" in keys:
        return [str(key) for key in cfg]
    return [key for key in keys if key.partition(".")[0] in cfg]
