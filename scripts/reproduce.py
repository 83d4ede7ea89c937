"""Run the published experiments, then rebuild the results pages and a report of each experiment.

Finished runs are skipped, broken ones resume, and tables that need the same model share it.
"""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from experiments import EXPERIMENTS, Experiment
from published import publish, runs
from results_page import write_pages
from solver_times import write_times

from rrm.reporting.report import write_report

RUNS = Path("outputs/paper")
REPORT = RUNS / "report"
NEEDS_IDLE_MACHINE = "figure4"
TIMED = ("solvers", "pricenet/cells")


def minutes_left(experiment: Experiment) -> float:
    finished = len(list((RUNS / experiment.name).glob("*/results.json")))
    return experiment.minutes * max(0, 1 - finished / max(len(runs(experiment.name)), 1))


def forecast(chosen: list[Experiment], jobs: int) -> str:
    left = [minutes_left(experiment) for experiment in chosen]
    minutes = max(sum(left) / jobs, *left)  # an experiment runs on one core
    return (
        f"{sum(map(bool, left))} of {len(chosen)} experiments have runs left: about "
        f"{sum(left):.0f} minutes of one core's time, or {minutes:.0f} with {jobs} at once. "
        "You may stop at any time and run this again."
    )


def run(experiment: Experiment) -> bool:
    name, folder = experiment.name, RUNS / experiment.name
    options = [*experiment.overrides, f"hydra.sweep.dir={folder}", "skip_finished=true"]
    if experiment.command == "rrm-train":
        options.append(f"model_store={RUNS / 'models'}")
    log = folder.with_suffix(".log")
    log.parent.mkdir(parents=True, exist_ok=True)
    print(f"{name}: about {minutes_left(experiment):.1f} minutes; output in {log}", flush=True)
    with log.open("a") as output:
        command = Path(sys.executable).with_name(experiment.command)
        failed = subprocess.call([command, "-m", *options], stdout=output, stderr=output)
    print(f"{name}: {'FAILED' if failed else 'finished'}", flush=True)
    return not failed


def main() -> None:
    names = dict.fromkeys(name for x in EXPERIMENTS for name in (x.file, x.name))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="EXPERIMENT")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="experiments at once")
    parser.add_argument("--dry-run", action="store_true", help="only say how long it would take")
    options = parser.parse_args()
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    chosen = [x for x in EXPERIMENTS if x.file in options.only or x.name in options.only]
    print(forecast(chosen, options.jobs), flush=True)
    if options.dry_run:
        return

    together = [x for x in chosen if x.name != NEEDS_IDLE_MACHINE]
    with ThreadPoolExecutor(options.jobs) as pool:
        succeeded = [x for x, done in zip(together, pool.map(run, together), strict=True) if done]
    succeeded += [x for x in chosen if x not in together and run(x)]
    for name in (experiment.name for experiment in succeeded):
        if name in TIMED:
            write_times(RUNS / name)
        publish(RUNS / name, name)
        write_report([RUNS / name], REPORT / name, name)
    if len(succeeded) < len(chosen):
        sys.exit("some experiments failed; see their logs, and run this again to continue")
    print("Pages:  ", *write_pages())
    print(f"Reports: {REPORT}/EXPERIMENT/report.html")


if __name__ == "__main__":
    main()
