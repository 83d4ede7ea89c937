"""Checkpoints at intervals, at the end, and on a request to stop."""

from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.plugins import CheckpointIO

from rrm.core import InputError
from rrm.io.atomic import atomic_path
from rrm.training.module import Diverged
from rrm.training.signals import Stopped, StopRequest

FORMAT = 1


class CheckpointFiles(CheckpointIO):
    """Writes atomically, and reads tensors and plain values only."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, *_: Any, **__: Any) -> None:
        with atomic_path(path) as temporary, temporary.open("wb") as file:
            torch.save({**checkpoint, "rrm_format": FORMAT}, file)

    def load_checkpoint(self, path: Any, *_: Any, **__: Any) -> dict[str, Any]:
        try:
            checkpoint = torch.load(path, map_location="cpu", weights_only=True)
            version = int(checkpoint["rrm_format"])
        except Exception as error:  # torch reports damage in many ways
            raise InputError(
                f"{path} is damaged or holds more than weights; delete it to train from the start"
            ) from error
        if version > FORMAT:
            raise InputError(
                f"{path} has format {version}, but this rrm reads up to {FORMAT}; upgrade it"
            )
        return checkpoint

    def remove_checkpoint(self, path: Any) -> None:
        Path(path).unlink(missing_ok=True)


class Checkpoints(Callback):
    """Keeps one checkpoint, the latest. It must come after the callbacks whose state it saves."""

    def __init__(self, path: Path, interval: int, stop: StopRequest) -> None:
        self.path, self.interval, self.stop = path, interval, stop

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.stop.install()
        self.stop.deferred = True

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        signal = self.stop.signal
        if trainer.world_size > 1:  # all ranks must stop at the same step
            heard = torch.tensor(signal, device=module.device)
            torch.distributed.all_reduce(heard, torch.distributed.ReduceOp.MAX)
            signal = int(heard)
        step = trainer.global_step
        if signal or step % self.interval == 0 or step == trainer.max_steps:
            self._save(trainer, module)
        if signal:
            raise Stopped(128 + signal)

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.stop.deferred = False
        if self.stop.signal:
            raise Stopped(128 + self.stop.signal)

    def _save(self, trainer: Trainer, module: LightningModule) -> None:
        if not all(parameter.isfinite().all() for parameter in module.parameters()):
            raise Diverged(f"a weight is not finite after step {trainer.global_step}")
        trainer.save_checkpoint(self.path, weights_only=False)
        for logger in trainer.loggers:
            logger.save()
