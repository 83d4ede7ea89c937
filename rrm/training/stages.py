"""The two Lightning stages of a run: fit, then test."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pytorch_lightning import Callback, Trainer
from pytorch_lightning.loggers import Logger
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.warnings import PossibleUserWarning

from rrm.training.callbacks.checkpoints import CheckpointFiles, Checkpoints
from rrm.training.callbacks.curves import Curves
from rrm.training.callbacks.progress import Progress
from rrm.training.callbacks.scoring import RunSweep, ScoreTestSet
from rrm.training.callbacks.validation import Validation
from rrm.training.data import NetworkData
from rrm.training.distributed import StartedRanks
from rrm.training.metrics import MetricsFile
from rrm.training.module import PolicyModule
from rrm.training.plan import Plan
from rrm.training.run_folder import RunFolder
from rrm.training.signals import StopRequest


def fit(
    plan: Plan,
    folder: RunFolder,
    stop: StopRequest,
    loggers: Sequence[Logger] = (),
    progress: str | None = None,
    rank: int = 0,
) -> None:
    """Train `plan.model` in place, from the folder's checkpoint if it has one.

    Args:
        progress: "bar", "lines" or None.
        rank: This process's place in the process group, which must exist for several devices.
    """
    settings, assessment = plan.trainer, plan.assessment
    metrics = MetricsFile(folder.metrics)
    validation = Validation(assessment, settings.val_check_interval, settings.keep == "best")
    callbacks: list[Callback] = [
        Curves(settings.log_every_n_steps, metrics),
        validation,
        *assessment.other_callbacks,
        *([Progress(validation, plain=progress == "lines")] if progress else []),
        Checkpoints(folder.checkpoint, settings.checkpoint_every_n_steps, stop),
    ]
    parallel = settings.devices > 1
    with _quiet():
        trainer = _trainer(
            folder,
            callbacks,
            StartedRanks(rank, settings.devices) if parallel else LightningEnvironment(),
            accelerator=settings.accelerator,
            devices=settings.devices,
            strategy="ddp" if parallel else "auto",
            logger=[metrics, *loggers],
            max_steps=settings.max_steps,
            max_epochs=-1,
            use_distributed_sampler=False,
        )
        checkpoint = folder.checkpoint if folder.checkpoint.is_file() else None
        try:
            trainer.fit(_module(plan), datamodule=_data(plan), ckpt_path=checkpoint)
        finally:
            stop.deferred = False


def score(plan: Plan, folder: RunFolder, loggers: Sequence[Logger] = ()) -> None:
    """Fill `plan.assessment.results`, in this process and on the CPU."""
    assessment = plan.assessment
    sweeps = [RunSweep(assessment, sweep) for sweep in assessment.sweeps]
    callbacks = [ScoreTestSet(assessment), *sweeps, *assessment.other_callbacks]
    with _quiet():
        trainer = _trainer(
            folder,
            callbacks,
            LightningEnvironment(),
            accelerator="cpu",
            devices=1,
            logger=list(loggers) or False,
            inference_mode=False,
        )
        trainer.test(_module(plan), datamodule=_data(plan), verbose=False)


def _module(plan: Plan) -> PolicyModule:
    return PolicyModule(plan.model, plan.recipe, plan.seed)


def _data(plan: Plan) -> NetworkData:
    return NetworkData(plan.scenario, plan.assessment.data, plan.seed)


def _trainer(
    folder: RunFolder, callbacks: list[Callback], environment: LightningEnvironment, **options: Any
) -> Trainer:
    return Trainer(
        default_root_dir=folder.path,
        callbacks=callbacks,
        # Left to itself, Lightning would take a Slurm allocation for a job of its own to requeue.
        plugins=[environment, CheckpointFiles()],
        enable_checkpointing=False,
        enable_model_summary=False,
        enable_progress_bar=False,
        **options,
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide Lightning's tips and notes on hardware, and deprecations within Lightning itself."""
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=PossibleUserWarning)
        warnings.filterwarnings("ignore", message=".*LeafSpec.*")
        warnings.filterwarnings("ignore", message="(GPU|TPU) available but not used")
        yield
