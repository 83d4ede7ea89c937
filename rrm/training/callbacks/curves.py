"""The loss, the learning rate and the gradient norm, logged now and then."""

from typing import Any, cast

from pytorch_lightning import Callback, LightningModule, Trainer

from rrm.training.metrics import MetricsFile


def log_metrics(trainer: Trainer, metrics: dict[str, float]) -> None:
    """Log straight away; `LightningModule.log` costs a good part of a step."""
    for logger in trainer.loggers:
        logger.log_metrics(metrics, trainer.global_step)


class Curves(Callback):
    """Logs the mean loss of every `interval` steps, and carries the curves across a resume."""

    def __init__(self, interval: int, file: MetricsFile) -> None:
        self.interval, self.file = interval, file
        self.losses: list[float] = []

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        self.losses.append(cast(float, module.loss))
        step = trainer.global_step
        if step % self.interval == 0 or step == trainer.max_steps:
            metrics = {
                "train/loss": sum(self.losses) / len(self.losses),
                "train/gradient_norm": module.gradient_norm,
                "train/lr": trainer.optimizers[0].param_groups[0]["lr"],
            }
            log_metrics(trainer, metrics)
            self.losses = []

    def state_dict(self) -> dict[str, Any]:
        return {"losses": self.losses, "rows": self.file.rows}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.losses, self.file.rows = state["losses"], state["rows"]
