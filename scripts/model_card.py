"""Measure the pretrained PriceNet for docs/pricenet.md, on streams that it never trained on."""

import argparse
from collections.abc import Iterable
from dataclasses import replace

import torch

import rrm
from rrm.core import Network
from rrm.evaluation import Evaluator, Score
from rrm.scenarios import D2D, Gaussian, Scenario

WEIGHTED = D2D(weights="uniform")
BEAMS = D2D(d_min=2, d_max=65, num_antennas=2)
SETTINGS: dict[str, tuple[Scenario, int]] = {
    "Gaussian, 50 links, 10 dB": (Gaussian(50), 2000),
    "weighted, `cran`, (10,50)": (WEIGHTED, 2000),
    "the same, 1000 links": (WEIGHTED.at_same_density(1000), 10),
    "the same, 10x density": (replace(WEIGHTED, num_links=500), 20),
    "the same, 50 links, `itu1411`": (replace(WEIGHTED, channel_model="itu1411"), 300),
    "the same, 50 links, `slow_decay`": (replace(WEIGHTED, channel_model="slow_decay"), 300),
    "beamforming, `cran`, (2,65), Nt = 2": (BEAMS, 500),
    "the same, Nt = 8": (replace(BEAMS, num_antennas=8), 30),
    "the same, Nt = 2, `slow_decay`": (replace(BEAMS, channel_model="slow_decay"), 200),
    "the same, `slow_decay`, 1000 links": (
        replace(BEAMS, channel_model="slow_decay").at_same_density(1000),
        3,
    ),
}
SNRS_DB, ANTENNAS = (-10, 10, 30, 50, 70), (1, 2, 4, 8)


def score(batches: Iterable[Network], seed: int) -> list[Score]:
    solvers = {str(count): rrm.load_solver("pricenet", candidates=count) for count in (1, 16)}
    scores = Evaluator(seed=seed).score(solvers, batches)
    return [scores[name] for name in solvers]


def with_interval(score: Score) -> str:
    assert score.ratio is not None and score.ci95 is not None
    return f"{100 * score.ratio:.1f} ± {50 * (score.ci95[1] - score.ci95[0]):.1f}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def weaker_interference(network: Network, decibels: float) -> Network:
    values = network.problem.values.clone()
    direct = network.problem.direct.movedim(1, -1)
    values *= 10 ** (-decibels / (20 if values.is_complex() else 10))
    torch.diagonal(values, dim1=1, dim2=2).copy_(direct)
    return Network.from_problem(replace(network.problem, values=values))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed

    row("setting", "samples", "1 candidate", "16 candidates")
    row(*["---"] * 4)
    for name, (scenario, samples) in SETTINGS.items():
        row(
            name, samples, *map(with_interval, score(scenario.batches("test", samples, seed), seed))
        )

    print()
    row("cross channels", "antennas", *(f"{snr} dB" for snr in SNRS_DB))
    row(*["---"] * (2 + len(SNRS_DB)))
    for label, weaker_db in (("as strong as direct ones", 0), ("20 dB weaker", 20)):
        for antennas in ANTENNAS:
            cells = []
            for snr_db in SNRS_DB:
                batches = Gaussian(20, snr_db, antennas).batches("test", 50, seed)
                scores = score((weaker_interference(x, weaker_db) for x in batches), seed)
                cells.append(" / ".join(f"{100 * (s.ratio or 0):.1f}" for s in scores))
            row(label, antennas, *cells)


if __name__ == "__main__":
    main()
