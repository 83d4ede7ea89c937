"""The time and memory of `pricenet` up to a million sparse links, each size in a new process."""

import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import rrm
from benchmarks.cases import BEAMFORMING
from benchmarks.timing import Bench, duration
from rrm.reporting.tables.formats import markdown_grid
from rrm.scenarios import D2D, Cellular, RandomStream, Scenario

STATUS = Path("/proc/self/status")
SCENARIOS = {
    "pairs": D2D(**BEAMFORMING, sparse=True),
    "cells": Cellular(sparse=True, csi_radius=1000),
}


def run(bench: Bench) -> str:
    if not STATUS.exists():
        return "Memory is read from /proc, which only Linux has."
    rows = []
    for kind, scenario in SCENARIOS.items():
        for links in [10**4, 10**5, 10**6][: 2 if bench.quick else 3]:
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                rows.append([kind, f"{links:,}", *process.submit(_cells, scenario, links).result()])
    return markdown_grid(["network", "links", "rate a link", "time", "memory added", "peak"], rows)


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
