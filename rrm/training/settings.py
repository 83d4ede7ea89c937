"""The checked form of the `data`, `trainer` and `evaluation` sections of a config."""

from dataclasses import dataclass, field
from typing import Any

import torch

from rrm.core import InputError
from rrm.core.errors import require_choice, require_count
from rrm.training.components import section


@dataclass(frozen=True)
class DataSettings:
    batch_size: int = 64
    train_size: int | None = None
    val_samples: int = 256
    test_samples: int | None = 1000
    """None for the whole test split of a file."""

    def __post_init__(self) -> None:
        for name in ("batch_size", "val_samples"):
            require_count(f"data.{name}", getattr(self, name))
        for name in ("train_size", "test_samples"):
            if getattr(self, name) is not None:
                require_count(f"data.{name}", getattr(self, name))


@dataclass(frozen=True)
class TrainerSettings:
    max_steps: int
    val_check_interval: int
    checkpoint_every_n_steps: int
    log_every_n_steps: int
    keep: str = "last"
    accelerator: str = "cpu"
    devices: int = 1

    def __post_init__(self) -> None:
        require_count("trainer.max_steps", self.max_steps, 0)
        for name in ("val_check_interval", "checkpoint_every_n_steps", "log_every_n_steps"):
            require_count(f"trainer.{name}", getattr(self, name))
        require_count("trainer.devices", self.devices)
        require_choice("trainer.keep", self.keep, ("last", "best"))
        require_choice("trainer.accelerator", self.accelerator, ("cpu", "gpu"))
        if self.accelerator == "gpu" and torch.cuda.device_count() < self.devices:
            raise InputError(
                f"trainer=gpu needs {self.devices} CUDA device(s), "
                f"but torch finds {torch.cuda.device_count()}"
            )


@dataclass(frozen=True)
class EvaluationSettings:
    label: str | None = None
    baselines: list[str] = field(default_factory=list)
    baseline_options: dict[str, dict[str, Any]] = field(default_factory=dict)
    solvers: dict[str, dict[str, Any]] = field(default_factory=dict)
    refine: int = 0
    seed: int | None = None
    cache_dir: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.baselines, list):
            names = [] if self.baselines is None else [self.baselines]
            object.__setattr__(self, "baselines", names)
        for name in ("baseline_options", "solvers"):
            for label, options in section(f"evaluation.{name}", getattr(self, name)).items():
                section(f"evaluation.{name}.{label}", options)
        require_count("evaluation.refine", self.refine, 0)
        if self.seed is not None:
            require_count("evaluation.seed", self.seed, 0)


def require_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value
