"""How long `rrm-solve` takes, with no compiled kernel to begin with and then again."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import cases
from benchmarks.timing import Bench, duration, run_command
from rrm.reporting.tables.formats import markdown_grid
from rrm.scenarios import D2D


def run(bench: Bench) -> str:
    commands = {
        "`rrm-solve --help`": "--help",
        "the first `rrm-solve` on 50 links": "input={}",
        "the second": "input={}",
    }
    seconds: dict[str, list[float]] = {label: [] for label in commands}
    for _ in range(1 if bench.quick else 3):
        with TemporaryDirectory() as folder:
            site = Path(folder, "site.npz")
            np.savez(site, **cases.one_by_one("", D2D(num_antennas=2), 1).networks[0])
            for label, argument in commands.items():
                start = time.perf_counter()
                run_command("rrm-solve", argument.format(site), NUMBA_CACHE_DIR=f"{folder}/kernels")
                seconds[label].append(time.perf_counter() - start)
    rows = ([label, duration(float(np.median(x)))] for label, x in seconds.items())
    return markdown_grid(["command", "time"], rows)
