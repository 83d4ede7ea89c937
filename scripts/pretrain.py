"""Rebuild the PriceNet weights that ship in the package, one core for each of the two sets."""

import shutil
import subprocess
import sys
from pathlib import Path

from rrm.models.loading import PRETRAINED

RUNS = Path("outputs/pretrain")
TRAIN = Path(sys.executable).with_name("rrm-train")


def main() -> None:
    trainings = {
        name: subprocess.Popen(
            [
                TRAIN,
                f"experiment=pretrain_{name}",
                f"hydra.run.dir={RUNS / name}",
                "skip_finished=true",
                "progress=false",
            ]
        )
        for name in ("powers", "beams")
    }
    print(f"Training; follow it in {RUNS}/*/metrics.csv", flush=True)
    if failed := [name for name, training in trainings.items() if training.wait()]:
        sys.exit(
            f"pretraining failed for {' and '.join(failed)}; the shipped weights are unchanged"
        )
    for name in trainings:
        print(
            shutil.copyfile(RUNS / name / "model.safetensors", PRETRAINED / f"{name}.safetensors")
        )


if __name__ == "__main__":
    main()
