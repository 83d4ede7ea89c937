"""What the benchmark's parts share: the turns, the trained models and how times are printed."""

import os
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rrm.evaluation.timing import Work, median_times


@dataclass(frozen=True)
class Bench:
    output: Path
    quick: bool

    def race(self, works: Mapping[str, Work]) -> dict[str, float]:
        """Median seconds. The works take turns, so that a busy spell slows them alike."""
        return median_times(0 if self.quick else 1.2 * len(works), works)

    def wcgcn(self, task: str) -> str:
        """The folder of a WCGCN with the task's own recipe, which only the first run trains."""
        folder = self.output.resolve() / "models" / task
        if not (folder / "model.safetensors").exists():
            options = [f"task={task}", "model=wcgcn", "logger=csv", "callbacks=none"]
            run_command("rrm-train", *options, "overwrite=true", f"hydra.run.dir={folder}")
        return str(folder)


def run_command(name: str, *arguments: str, **environment: str) -> None:
    command = [str(Path(sys.executable).with_name(name)), *arguments]
    subprocess.run(command, env=os.environ | environment, stdout=subprocess.DEVNULL, check=True)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:.3g}×"
