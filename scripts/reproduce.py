"""Run the paper's experiments, then rebuild docs/results.md and the report.

Finished runs are skipped, broken ones resume, and tables that need the same model share it.
"""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from published import publish
from results_page import write_page

from rrm.reporting.report import write_report

RUNS = Path("outputs/paper")
REPORT = RUNS / "report"
TRAIN = Path(sys.executable).with_name("rrm-train")
EXPERIMENTS = [
    *(f"table{number}" for number in range(1, 8)),
    *("figure3", "robustness", "sample_efficiency", "channel_models"),
    *("paper_recipe", "ablation", "ablation_beams", "figure4"),
]
NEEDS_IDLE_MACHINE = "figure4"


def run(experiment: str) -> bool:
    folder, log = RUNS / experiment, RUNS / f"{experiment}.log"
    options = [f"experiment={experiment}", f"hydra.sweep.dir={folder}", "skip_finished=true"]
    options += [f"model_store={RUNS / 'models'}"]
    print(f"{experiment}: running, with its output in {log}", flush=True)
    with log.open("a") as output:
        failed = subprocess.call([TRAIN, "-m", *options], stdout=output, stderr=output)
    print(f"{experiment}: {'FAILED' if failed else 'finished'}", flush=True)
    if not failed:
        publish(folder)
    return not failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="experiments at once")
    options = parser.parse_args()
    RUNS.mkdir(parents=True, exist_ok=True)

    together = [name for name in options.only if name != NEEDS_IDLE_MACHINE]
    with ThreadPoolExecutor(options.jobs) as pool:
        succeeded = list(pool.map(run, together))
    if NEEDS_IDLE_MACHINE in options.only:
        succeeded.append(run(NEEDS_IDLE_MACHINE))
    if not all(succeeded):
        sys.exit("some experiments failed; see their logs, and run this again to continue")
    print(f"Page:    {write_page()}")
    write_report([RUNS], REPORT)
    for experiment in options.only:
        write_report([RUNS / experiment], REPORT / experiment, experiment)
    print(f"Reports: {REPORT}/report.html and {REPORT}/EXPERIMENT/report.html")


if __name__ == "__main__":
    main()
