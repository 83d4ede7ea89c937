"""How time and memory grow with the links and the bands. Memory is that of a new process."""

import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import rrm
from benchmarks import cases
from benchmarks.cases import BEAMFORMING, Arguments
from benchmarks.timing import Bench, duration, times
from rrm.reporting.tables.formats import markdown_grid
from rrm.scenarios import D2D, Cellular, RandomStream, Scenario, WithBands

STATUS = Path("/proc/self/status")
NO_STATUS = "Memory is read from /proc, which only Linux has."
BANDS = (27, 273)
TWENTY_STEPS: Arguments = {"iterations": 20, "tolerance": 0}
SCENARIOS = {
    "pairs": D2D(**BEAMFORMING, sparse=True),
    "cells": Cellular(sparse=True, csi_radius=1000),
}


def run(bench: Bench) -> str:
    if not STATUS.exists():
        return NO_STATUS
    rows = []
    for kind, scenario in SCENARIOS.items():
        for links in [10**4, 10**5, 10**6][: 2 if bench.quick else 3]:
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                rows.append([kind, f"{links:,}", *process.submit(_cells, scenario, links).result()])
    return markdown_grid(["network", "links", "rate a link", "time", "memory added", "peak"], rows)


def bands(bench: Bench) -> str:
    """The same number of steps on few bands and on many."""
    if not STATUS.exists():
        return NO_STATUS
    samples, pricing = 2 if bench.quick else 16, cases.solver("pricing", **TWENTY_STEPS)
    batches = [cases.one_batch("", WithBands(Cellular(), count), samples) for count in BANDS]
    few, many = bench.race({str(i): x.work(pricing) for i, x in enumerate(batches)}).values()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
        small, large = processes.map(_megabytes_added, [x.networks[0] for x in batches])
    return markdown_grid(
        [f"7 cells × 4 users, a batch of {samples}", *(f"{x} bands" for x in BANDS), "ratio"],
        [
            ["time", duration(few), duration(many), times(many / few)],
            ["memory added", f"{small:.0f} MB", f"{large:.0f} MB", times(large / small)],
        ],
    )


def _megabytes_added(arguments: Arguments) -> float:
    pricing = cases.solver("pricing", **TWENTY_STEPS)
    cases.one_batch("", WithBands(Cellular(), 2), 2).work(pricing)()
    idle = _gigabytes("VmRSS")
    pricing(arguments)
    return 1e3 * (_gigabytes("VmHWM") - idle)


def _cells(scenario: Scenario, links: int) -> list[str]:
    solver = rrm.load_solver("pricenet")

    def draw_solve_and_score(size: int) -> tuple[float, float]:
        start = time.perf_counter()
        network = scenario.at_same_density(size).sample(1, RandomStream(0))
        rate = float(rrm.sum_rate(network, solver(network)))
        return time.perf_counter() - start, rate / network.num_links

    draw_solve_and_score(2000)
    idle = _gigabytes("VmRSS")
    seconds, rate = draw_solve_and_score(links)
    peak = _gigabytes("VmHWM")
    seconds = statistics.median([seconds, *(draw_solve_and_score(links)[0] for _ in range(2))])
    return [f"{rate:.3f}", duration(seconds), f"{peak - idle:.2f} GB", f"{peak:.2f} GB"]


def _gigabytes(key: str) -> float:
    return 1024e-9 * int(re.findall(rf"{key}:\s*(\d+)", STATUS.read_text())[0])
