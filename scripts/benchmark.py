"""Time the solvers and the training beside their peers, in one run. Use an idle machine."""

import argparse
import platform
import re
import shutil
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import torch
from benchmarks import commands, growth, quality, scheduling, solvers, steps, training
from benchmarks.timing import Bench

from rrm.io.atomic import write_text

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "performance.md"
# Each part returns the Markdown that stands between its two comments in docs/performance.md.
PARTS = {
    "pairs": lambda bench: solvers.table(bench, solvers.pairs()),
    "wcgcn": lambda bench: solvers.table(bench, solvers.wcgcn(bench)),
    "cells": lambda bench: solvers.table(bench, solvers.cells()),
    "antennas": solvers.antennas,
    "ofdm": lambda bench: solvers.table(bench, solvers.ofdm(bench)),
    "scheduling": scheduling.run,
    "bands": growth.bands,
    "cell_free": lambda bench: solvers.table(bench, solvers.cell_free(bench)),
    "max_min": lambda bench: solvers.table(bench, solvers.max_min(bench)),
    "steps": steps.run,
    "training": training.run,
    "commands": commands.run,
    "growth": growth.run,
    "quality": quality.run,
}
NEEDS = {"ofdm": "sionna", "scheduling": "sionna", "max_min": "cvxpy"}


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    return (
        f"The figures are from {torch.get_num_threads()} threads "
        f"({names[0] if names else platform.processor()}, "
        f"{torch.backends.cpu.get_cpu_capability()}), under torch {version('torch')} and "
        f"Numba {version('numba')}."
    )


def with_sections(page: str, sections: dict[str, str]) -> str:
    for name, text in sections.items():
        parts = re.split(f"<!-- /?{name} -->", page)
        if len(parts) != 3:
            raise SystemExit(f"the page needs <!-- {name} --> and <!-- /{name} --> once each")
        page = f"{parts[0]}<!-- {name} -->\n\n{text}\n\n<!-- /{name} -->{parts[2]}"
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--skip", nargs="+", choices=PARTS, default=[])
    parser.add_argument("--quick", action="store_true", help="few repeats and smaller sizes")
    parser.add_argument("--output", type=Path, default=Path("outputs/benchmark"))
    parser.add_argument("--publish", action="store_true", help="update docs/ and results/")
    options = parser.parse_args()

    sections = {"machine": machine()}
    for name in options.only:
        if name in options.skip:
            continue
        if name in NEEDS and not find_spec(NEEDS[name]):
            print(f"\nSkipping {name}, which needs {NEEDS[name]}: pip install -e '.[benchmark]'")
            continue
        print(f"\nTiming {name}...", flush=True)
        sections[name] = PARTS[name](Bench(options.output, options.quick))
        print(sections[name])
        write_text(options.output / "benchmark.md", "\n\n".join(sections.values()) + "\n")
        if options.publish:  # part by part, so that a run that is cut short loses nothing
            write_text(PAGE, with_sections(PAGE.read_text(encoding="utf-8"), sections))
            if name == "quality":
                shutil.copy(options.output / f"{quality.PLOT}.png", ROOT / "results")
    print(f"\nWritten to {options.output}")


if __name__ == "__main__":
    main()
