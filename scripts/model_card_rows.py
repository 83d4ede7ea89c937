"""The networks on which the pretrained PriceNet is measured. It has trained on none of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

import rrm
from rrm.core import Network, Objective
from rrm.scenarios import D2D, Broadcast, CellFree, Cellular, Gaussian, Scenario, WithBands, WithCsi
from rrm.scenarios.csi import Estimated

SEED = 1
SNRS_DB, ANTENNAS = (-10, 10, 30, 50, 70), {1: 100, 2: 50, 4: 24, 8: 16}  # with their samples
CROSS_CHANNELS = {"as strong": 0, "20 dB weaker": 20}

WEIGHTED, BEAMS = D2D(weights="uniform"), D2D(d_min=2, d_max=65, num_antennas=2)
SEVEN = Cellular(7, 4, num_antennas=4)
SEVEN_MIMO = Cellular(7, 2, num_antennas=4, num_rx_antennas=2, streams=2)
TWENTY = D2D(20, csi_radius=None)


class AlphaFair(Objective):
    """α = 2, as the mean that keeps it positive: the harmonic mean of the rates."""

    def value(self, rates: Tensor, power: Tensor, network: Network) -> Tensor:
        return 1 / (1 / rates).mean(-1)


OBJECTIVES: dict[str, Objective] = {
    "proportional fairness": rrm.ProportionalFair(),
    "max-min": rrm.MaxMin(),
    "energy efficiency": rrm.EnergyEfficiency(),
    "α-fairness, α = 2": AlphaFair(),
}
THREE_OBJECTIVES = {"sum rate": rrm.SumRate(), **dict(list(OBJECTIVES.items())[:2])}


@dataclass(frozen=True)
class Row:
    """`effort` is that of `best_known`; 0 leaves it out."""

    name: str
    draw: Callable[[], Network]
    objective: Objective = rrm.SumRate()  # noqa: RUF009
    effort: float = 0.25
    optimum: Tensor | None = None


def drawn(scenario: Scenario, samples: int) -> Callable[[], Network]:
    def draw() -> Network:
        batches = list(scenario.batches("test", samples, SEED))
        return batches[0] if len(batches) == 1 else Network.concatenate(batches)

    return draw


def grid(data: Path | None) -> Iterator[Row]:
    for label, weaker_db in CROSS_CHANNELS.items():
        for antennas, samples in ANTENNAS.items():
            for snr_db in SNRS_DB:
                draw = _weakened(drawn(Gaussian(20, snr_db, antennas), samples), weaker_db)
                yield Row(f"{label}|{antennas}|{snr_db}", draw, effort=0.25 / antennas**0.5)


def pairs(data: Path | None) -> Iterator[Row]:
    slow = {"channel_model": "slow_decay", "csi_radius": None}
    yield Row("Gaussian, 50 links, 10 dB", drawn(Gaussian(50), 500), effort=1)
    yield Row("weighted, 50 links", drawn(replace(WEIGHTED, csi_radius=None), 100))
    yield Row("the same, `slow_decay`", drawn(replace(WEIGHTED, **slow), 50))  # type: ignore[arg-type]
    yield Row("beamforming, 50 links", drawn(replace(BEAMS, csi_radius=None), 30))
    yield Row("the same, `slow_decay`", drawn(replace(BEAMS, **slow), 20))  # type: ignore[arg-type]


def cells(data: Path | None) -> Iterator[Row]:
    mimo = Broadcast(3, 2, num_antennas=4, num_rx_antennas=2, streams=2, snr_db=10)
    yield Row("1 × 8, Nt 8, Rayleigh, 20 dB", drawn(Broadcast(1, 8, num_antennas=8), 300))
    yield Row(
        "1 × 4, Nt 4, Rayleigh, 10 dB", drawn(Broadcast(1, 4, num_antennas=4, snr_db=10), 300)
    )
    yield Row("7 × 4, Nt 4", drawn(SEVEN, 150))
    yield Row("7 × 4, Nt 8", drawn(replace(SEVEN, num_antennas=8), 40))
    yield Row(
        "7 × 4, Nt 4, 26 dBm, weighted", drawn(replace(SEVEN, p_max_dbm=26, weights="uniform"), 60)
    )
    yield Row("19 × 4, Nt 4", drawn(replace(SEVEN, num_cells=19), 30))
    yield Row("3 × 8, Nt 32, 36 dBm", drawn(Cellular(3, 8, num_antennas=32, p_max_dbm=36), 10))
    yield Row("3 × 2, 4×2 MIMO, 2 streams, Rayleigh, 10 dB", drawn(mimo, 150))
    yield Row("7 × 2, 4×2 MIMO, 2 streams", drawn(SEVEN_MIMO, 50))


def sizes(data: Path | None) -> Iterator[Row]:
    sparse = replace(SEVEN, num_cells=2500, csi_radius=1000, sparse=True)
    settings: dict[str, tuple[Scenario, int]] = {
        "1 user, Nt 64": (Broadcast(1, 1, num_antennas=64), 20),
        "7 × 4, Nt 1": (replace(SEVEN, num_antennas=1), 100),
        "3 × 16, Nt 64": (Cellular(3, 16, num_antennas=64), 4),
        "20 Gaussian pairs, Nt 16, 10 dB": (Gaussian(20, 10, 16), 10),
        "2500 × 4, Nt 4, sparse": (sparse, 1),
        "10,000 pairs, Nt 2, sparse": (replace(BEAMS, sparse=True).at_same_density(10_000), 1),
    }
    for name, (scenario, samples) in settings.items():
        yield Row(name, drawn(scenario, samples), effort=0)


def outside(data: Path | None) -> Iterator[Row]:
    if data is None:
        return
    files = {
        "20 links with certified optima": "certified_optima.npz",
        "ray-traced pairs, 30 links, Nt 4": "munich.npz",
        "ray-traced downlink, 1 × 3, Nt 16": "downlink_raytraced.npz",
        "ray-traced city, 3 × 4, Nt 8": "city_multicell.npz",
        "beams at 60 dB": "brought/high_snr_beams.npz",
        "powers at 130 dB": "brought/negligible_noise.npz",
    }
    for name, file in files.items():
        stored = np.load(data / file).get("optimum")
        optimum = None if stored is None else torch.from_numpy(stored)
        yield Row(name, lambda file=file: rrm.read_network(data / file), optimum=optimum)  # type: ignore[misc]


def objectives(data: Path | None) -> Iterator[Row]:
    networks = {
        "20 pairs": drawn(TWENTY, 40),
        "20 pairs, Nt 2": drawn(replace(TWENTY, num_antennas=2), 20),
        "7 × 4, Nt 4": drawn(SEVEN, 20),
        "7 × 2, 4×2 MIMO": drawn(SEVEN_MIMO, 10),
    }
    for label, objective in OBJECTIVES.items():
        for name, draw in networks.items():
            yield Row(f"{label}; {name}", draw, objective)


def demands(data: Path | None) -> Iterator[Row]:
    networks = {
        "20 pairs": drawn(TWENTY, 200),
        "20 pairs, Nt 2": drawn(replace(TWENTY, num_antennas=2), 100),
        "7 × 4, Nt 4": drawn(SEVEN, 100),
    }
    for share in (0.5, 0.95):
        for name, draw in networks.items():
            yield Row(f"{name}; {share:.0%}", _demanding(draw, share), effort=0)


def radius(data: Path | None) -> Iterator[Row]:
    near = replace(SEVEN, csi_radius=750)
    yield Row("weighted, 50 links", drawn(WEIGHTED, 300))
    yield Row("the same, `slow_decay`", drawn(replace(WEIGHTED, channel_model="slow_decay"), 50))
    yield Row("beamforming, 50 links", drawn(BEAMS, 60))
    yield Row("the same, `slow_decay`", drawn(replace(BEAMS, channel_model="slow_decay"), 20))
    yield Row("7 × 4, Nt 4", drawn(near, 50))
    yield Row("19 × 4, Nt 4", drawn(replace(near, num_cells=19), 15))
    yield Row("7 × 2, 4×2 MIMO", drawn(replace(SEVEN_MIMO, csi_radius=750), 20))
    for label, objective in list(OBJECTIVES.items())[:3]:
        yield Row(f"{label}; 20 pairs", drawn(D2D(20), 40), objective)
        yield Row(f"{label}; 7 × 4, Nt 4", drawn(near, 20), objective)


def extensions(data: Path | None) -> Iterator[Row]:
    three = Cellular(3, 4, num_antennas=4)
    networks = {
        "7 × 4, Nt 4, estimates with 10% error": drawn(WithCsi(SEVEN, Estimated(error=0.1)), 12),
        "1 × 40, Nt 4": drawn(Cellular(1, 40, num_antennas=4), 20),
        "3 × 4, Nt 4, 8 bands": drawn(WithBands(three, bands=8), 6),
        "cell-free, 16 points, 8 users": drawn(CellFree(), 4),
    }
    for label, objective in THREE_OBJECTIVES.items():
        for name, draw in networks.items():
            yield Row(f"{label}; {name}", lambda draw=draw: draw().told, objective, 0.05)  # type: ignore[misc]


def starts(data: Path | None) -> Iterator[Row]:
    three = Cellular(3, 4, num_antennas=4)
    networks = {
        "20 pairs, Nt 2": drawn(replace(TWENTY, num_antennas=2), 64),
        "7 × 4, Nt 4": drawn(SEVEN, 64),
        "1 × 40, Nt 4": drawn(Cellular(1, 40, num_antennas=4), 64),
        "7 × 2, 4×2 MIMO": drawn(SEVEN_MIMO, 32),
        "7 × 4, Nt 4, 10% error": drawn(WithCsi(SEVEN, Estimated(error=0.1)), 32),
        "3 × 4, Nt 4, 8 bands": drawn(WithBands(three, bands=8), 24),
        "3 × 4, Nt 1, 8 bands": drawn(WithBands(replace(three, num_antennas=1), bands=8), 24),
        "cell-free, 16 points, 8 users": drawn(CellFree(), 8),
    }
    for label, objective in THREE_OBJECTIVES.items():
        for name, draw in networks.items():
            yield Row(f"{label}; {name}", lambda draw=draw: draw().told, objective)  # type: ignore[misc]


def random(data: Path | None) -> Iterator[Row]:
    """Kinds of network and objectives drawn at random, four networks of each."""
    for number in range(48):
        rng = np.random.default_rng([SEED, number])
        cells, users = rng.choice(
            [(2, 1), (6, 1), (15, 1), (1, 3), (1, 30), (3, 3), (2, 8), (6, 2)]
        )
        own = np.repeat(np.arange(cells), users) == np.arange(cells)[:, None]
        antennas, bands = rng.choice([1, 2, 4, 8]), int(rng.choice([1, 1, 3]))
        level_db = rng.choice([-5, 10, 25, 40]) - rng.choice([0, 10, 20]) * ~own
        gains = 10 ** ((level_db + rng.choice([0, 6, 12]) * rng.normal(size=(4, *own.shape))) / 10)
        fading = rng.normal(size=(4, bands, *own.shape, 2 * antennas)).view(complex) / 2**0.5
        network = Network(
            fading * np.sqrt(gains)[:, None, ..., None],
            bands=bands,
            clusters=own | (rng.random(own.shape) < rng.choice([0, 0, 1 / cells])),
            error_variance=rng.choice([0, 0, 0.1]) * gains,
        )
        objective = [rrm.SumRate(), *OBJECTIVES.values()][rng.choice([0, 0, 0, 1, 2, 3, 4])]
        yield Row(str(number), lambda network=network: network, objective, 0.1)  # type: ignore[misc]


_SECTIONS = cells, pairs, grid, outside, objectives, extensions, random, demands, radius, sizes
SECTIONS = {section.__name__: section for section in (starts, *_SECTIONS)}


def _weakened(draw: Callable[[], Network], decibels: float) -> Callable[[], Network]:
    def weakened() -> Network:
        problem = draw().problem
        values = problem.values * 10 ** (-decibels / (20 if problem.values.is_complex() else 10))
        torch.diagonal(values, dim1=1, dim2=2).copy_(problem.direct.movedim(1, -1))
        return Network.from_problem(replace(problem, values=values))

    return weakened


def _demanding(draw: Callable[[], Network], share: float) -> Callable[[], Network]:
    """Every user asks for a share of the network's exact max-min rate, which all can get."""

    def demanding() -> Network:
        network = draw()
        fairest = rrm.load_solver("best_known", objective="max_min")(network)
        return network.with_min_rate(share * rrm.utility(network, fairest, "max_min")[:, None])

    return demanding
