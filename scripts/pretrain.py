"""Rebuild the PriceNet weights that ship in the package, one core for each set."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rrm.models.pretrained import PRETRAINED

RUNS = Path("outputs/pretrain")
TRAIN = Path(sys.executable).with_name("rrm-train")
STAGES = {
    "steered": ["steered", "steered_again", "steered_wide", "steered_last"],
    "steered_goals": ["steered_goals"],
    "powers": ["powers"],
    "beams": ["beams", "beams_crowded"],
}


def train(stages: list[str]) -> bool:
    for stage in stages:
        options = [f"hydra.run.dir={RUNS / stage}", "skip_finished=true", "progress=false"]
        if subprocess.call([TRAIN, f"experiment=pretrain_{stage}", *options]):
            return False
    return True


def main() -> None:
    print(f"Training; follow it in {RUNS}/*/metrics.csv", flush=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        if not all(pool.map(train, STAGES.values())):
            sys.exit("pretraining failed; the shipped weights are unchanged")
    for name, stages in STAGES.items():
        trained = RUNS / stages[-1] / "model.safetensors"
        print(shutil.copyfile(trained, PRETRAINED / f"{name}.safetensors"))


if __name__ == "__main__":
    main()
