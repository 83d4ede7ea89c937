"""A progress bar that costs a step next to nothing."""

import time
from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer
from rich import progress
from rich.console import Console

from rrm.training.callbacks.validation import Validation

SECONDS_BETWEEN_DRAWS = 0.25


class Progress(Callback):
    """A bar on a terminal; elsewhere, as in a log file, a line at each validation."""

    def __init__(self, validation: Validation, plain: bool = False) -> None:
        self.validation = validation
        console = Console()
        self.bar = progress.Progress(
            progress.TextColumn("Training"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(elapsed_when_finished=True),
            progress.TextColumn("{task.description}"),
            console=console,
            auto_refresh=False,
        )
        self.plain = plain or not console.is_terminal
        self.drawn = 0.0

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.global_step:
            print(f"Continuing from step {trainer.global_step}.", flush=True)
        self.task = self.bar.add_task("", total=trainer.max_steps, completed=trainer.global_step)
        if not self.plain:
            self.bar.start()

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        step, now = trainer.global_step, time.monotonic()
        last = step == trainer.max_steps
        if self.plain:
            if last or step % self.validation.interval == 0:
                print(f"step {step}/{trainer.max_steps}  {self._status(module)}", flush=True)
        elif last or now - self.drawn > SECONDS_BETWEEN_DRAWS:
            self.bar.update(self.task, completed=step, description=self._status(module))
            self.bar.refresh()
            self.drawn = now

    def on_train_end(self, *_: Any) -> None:
        if self.bar.live.is_started:
            self.bar.stop()

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()

    def _status(self, module: LightningModule) -> str:
        ratio = self.validation.ratio
        validation = "" if ratio is None else f"  validation {ratio:.1%} of WMMSE"
        return f"loss {module.loss:.4g}{validation}"
