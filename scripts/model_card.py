"""Measure the pretrained PriceNet, store the figures in results/, and write its page's tables."""

import argparse
import json
import re
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from model_card_rows import ANTENNAS, CROSS_CHANNELS, SECTIONS, SEED, SNRS_DB, Row

import rrm
from rrm.core import Allocation, Network, Solver
from rrm.evaluation import Evaluator
from rrm.models.pretrained import TOLERANCE, PretrainedPriceNet, Proposal
from rrm.models.steered_pricing import Steered
from rrm.reporting.tables.formats import markdown_grid
from rrm.solvers.search import Goal, Start

ROOT = Path(__file__).parents[1]
FIGURES, PAGE = ROOT / "results" / "model_card.json", ROOT / "docs" / "pricenet.md"
VARIANTS: dict[str, dict[str, Any]] = {
    "learned": {"steps": 0},
    "one": {},
    "many": {"candidates": 16},
}
ITERATIONS = (5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150, 200, 300, 400, 600, 1000, 3000)

Figures = dict[str, Any]


@dataclass(frozen=True)
class HeldToRadius:
    """A classical solver that sees what PriceNet sees."""

    solver: Solver
    name: str = "held"

    def __call__(self, network: Network) -> Allocation:
        return self.solver(network.visible())


class FromLearnedStart(PretrainedPriceNet):
    """The learned start and its plain steps alone, whether or not `pricenet` uses it."""

    def starts(self, goal: Goal, network: Network) -> list[Start]:
        return [replace(x, tolerance=TOLERANCE) for x in self.learned_starts(goal, network)[0]]


def seconds(solver: Solver, network: Network) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        solver(network)
        times.append(time.process_time() - start)
    return min(times)


def at_equal_time(rival: Solver, row: Row, network: Network) -> Any:
    """Untrained pricing, with the fewest iterations that take at least as long as the rival."""
    allowed = seconds(rival, network)
    for iterations in ITERATIONS:
        solver = rrm.load_solver("pricing", objective=row.objective, iterations=iterations)
        if seconds(solver, network) >= allowed:
            break
    return solver


def measure(section: str, row: Row, cache: Path) -> Figures:
    """Each method's mean utility, or for demands the share of networks in which all are met."""
    network, objective = row.draw(), row.objective
    solvers = {
        name: rrm.load_solver("pricenet", objective=objective, **options)
        for name, options in VARIANTS.items()
    }
    figures: Figures = {"name": row.name, "samples": network.num_samples, "effort": row.effort}
    if section in ("cells", "pairs", "objectives", "extensions"):
        solvers["untrained"] = untrained = at_equal_time(solvers["one"], row, network)
        figures["iterations"] = untrained.iterations
    if section == "random":
        solvers = {
            "one": solvers["one"],
            "pricing": rrm.load_solver("pricing", objective=objective),
        }
    if section == "radius":
        rival = "wmmse" if objective == rrm.SumRate() else "pricing"
        solvers["held"] = HeldToRadius(rrm.load_solver(rival, objective=objective, seed=SEED))
    baselines = ["full_power", "zf", *(["best_known"] if row.effort else [])]
    options = {"best_known": {"effort": row.effort}} if row.effort else {}
    evaluator = Evaluator(baselines, 0, SEED, cache, options, objective)
    scores = evaluator.score(solvers, [network])
    for name, score in scores.items():
        value = score.all_served_share if section == "demands" else score.utility
        figures[name] = float(f"{value:.6g}")
    if (interval := scores["one"].ci95) is not None:
        figures["margin"] = round(50 * (interval[1] - interval[0]), 2)
    if row.optimum is not None:
        figures["optimum"] = float(f"{row.optimum.mean():.6g}")
    return figures


def measure_start(row: Row) -> Figures:
    """Mean utilities, and times on one core."""
    network, objective = row.draw(), row.objective
    pricenet, learned = PretrainedPriceNet(objective), FromLearnedStart(objective)
    untrained = at_equal_time(learned, row, network)
    solvers = {"pricing": rrm.load_solver("pricing", objective=objective), "start": learned}
    starts = pricenet.starts(Goal.of(network, objective), network)
    figures: Figures = {"name": row.name, "samples": network.num_samples}
    figures["used"] = isinstance(starts[0], Steered | Proposal)
    figures["iterations"] = untrained.iterations
    for name, solver in (solvers | {"untrained": untrained, "one": pricenet}).items():
        figures[name] = float(f"{rrm.utility(network, solver(network), objective).mean():.6g}")
        figures[f"{name}_seconds"] = float(f"{seconds(solver, network):.3g}")
    return figures


def percent(figures: Figures, reference: str, *methods: str) -> str:
    shares = [
        figures[m] / figures[reference] for m in methods if m in figures and reference in figures
    ]
    return " / ".join(f"{100 * share:.1f}" for share in shares)


def _share(reference: str, *methods: str) -> Callable[[Figures], str]:
    return lambda figures: percent(figures, reference, *methods)


def _of_best(figures: Figures) -> str:
    if "optimum" in figures:
        return f"{percent(figures, 'optimum', 'one', 'many')} of the optimum"
    return percent(figures, "best_known", "one", "many")


def _with_time(method: str) -> Callable[[Figures], str]:
    share = f"{method}_seconds", "pricing_seconds"
    return lambda x: f"{percent(x, 'pricing', method)} in {x[share[0]] / x[share[1]]:.0%}"


def _ablation(reference: str) -> Callable[[Figures], str]:
    return lambda figures: f"{percent(figures, reference, 'untrained')} ({figures['iterations']})"


OF_WMMSE: dict[str, Callable[[Figures], str]] = {
    "learned part": _share("wmmse", "learned"),
    "1 candidate": lambda x: f"{percent(x, 'wmmse', 'one')} ± {x['margin']:.1f}",
    "16": _share("wmmse", "many"),
}
OF_BEST = {"1 / 16, % of best known": _of_best}
EQUAL_TIME = "pricing at equal time"
ABLATED = {
    "learned part": _share("best_known", "learned"),
    "1 candidate": _share("best_known", "one"),
    "16": _share("best_known", "many"),
    EQUAL_TIME: _ablation("best_known"),
}
COLUMNS: dict[str, dict[str, Callable[[Figures], str]]] = {
    "cells": OF_WMMSE | {EQUAL_TIME: _ablation("wmmse")} | OF_BEST,
    "pairs": OF_WMMSE | {EQUAL_TIME: _ablation("wmmse")} | OF_BEST,
    "outside": OF_WMMSE | {"full power / ZF": _share("wmmse", "full_power", "zf")} | OF_BEST,
    "sizes": {"learned part / 1 / 16": _share("wmmse", *VARIANTS)},
    "starts": {
        "learned start": _with_time("start"),
        EQUAL_TIME: _ablation("pricing"),
        "used": lambda x: "yes" if x["used"] else "no",
        "`pricenet`": _with_time("one"),
    },
    "objectives": ABLATED,
    "extensions": ABLATED,
    "demands": {
        title: lambda x, name=name: f"{100 * x[name]:.1f}"  # type: ignore[misc]
        for title, name in zip(OF_WMMSE, VARIANTS, strict=True)
    },
    "radius": {
        "% of the rival held to the radius": _share("held", "one", "many"),
        "% of WMMSE with every channel": lambda x: (
            "" if ";" in x["name"] else percent(x, "wmmse", "one", "many")
        ),
        "% of best known with every channel": _share("best_known", "one", "many"),
    },
}


def tables(measured: dict[str, list[Figures]]) -> dict[str, str]:
    result = {
        section: markdown_grid(
            ["networks", "samples", *columns],
            (
                [x["name"], x["samples"], *(cell(x) for cell in columns.values())]
                for x in measured[section]
            ),
        )
        for section, columns in COLUMNS.items()
        if section in measured
    }
    if problems := measured.get("random"):
        rows = []
        for name, key in (("`pricenet`", "one"), ("`pricing`", "pricing")):
            shares = [100 * x[key] / x["best_known"] for x in problems]
            figures = np.mean(shares), np.percentile(shares, 10), min(shares)
            rows.append([name, *(f"{x:.1f}" for x in figures)])
        result["random"] = markdown_grid(["solver", "mean", "tenth percentile", "worst"], rows)
    cells = {x["name"]: x for x in measured.get("grid", [])}

    def cell(x: Figures) -> str:
        return (
            f"{percent(x, 'wmmse', 'learned', 'one', 'many')} ({percent(x, 'best_known', 'many')})"
        )

    if cells:
        result["grid"] = markdown_grid(
            ["cross channels", "antennas", *(f"{snr} dB" for snr in SNRS_DB)],
            (
                [label, antennas, *(cell(cells[f"{label}|{antennas}|{snr}"]) for snr in SNRS_DB)]
                for label in CROSS_CHANNELS
                for antennas in ANTENNAS
            ),
        )
    return result


def with_tables(page: str, measured: dict[str, list[Figures]]) -> str:
    for name, text in tables(measured).items():
        block = f"<!-- {name} -->\n\n{text}\n\n<!-- end -->"
        page = re.sub(f"<!-- {name} -->.*?<!-- end -->", block, page, count=1, flags=re.DOTALL)
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--data", type=Path, help="the folder of the outside data sets")
    parser.add_argument("--cache", type=Path, default=ROOT / "outputs" / ".cache")
    arguments = parser.parse_args()
    torch.set_num_threads(1)  # so that processor time is the time that a user waits
    warnings.simplefilter("ignore", rrm.DemandWarning)

    measured = json.loads(FIGURES.read_text("utf-8")) if FIGURES.exists() else {}
    for section in arguments.only:
        rows = []
        for row in SECTIONS[section](arguments.data):
            timed = section == "starts"
            rows.append(measure_start(row) if timed else measure(section, row, arguments.cache))
            print(json.dumps(rows[-1]), flush=True)
        if rows:
            measured[section] = rows
            FIGURES.write_text(json.dumps(measured, indent=1) + "\n", "utf-8")
    PAGE.write_text(with_tables(PAGE.read_text("utf-8"), measured), "utf-8")


if __name__ == "__main__":
    main()
