"""From sum rates, one per sample, to ratios with intervals."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from rrm.core import InputError
from rrm.core.errors import require_count, require_number

REFERENCE = "wmmse"
BEST_KNOWN = "best_known"
RESAMPLES = 2000
# Sample indices that the bootstrap holds at once.
BLOCK_DRAWS = 1 << 20


@dataclass(frozen=True)
class Score:
    """One method on one set of samples. Ratios are fractions, and None where undefined.

    Attributes:
        sum_rate: Mean weighted sum rate, bit/s/Hz.
        ratio: That mean over WMMSE's, on the same samples.
        ci95: Paired bootstrap interval of `ratio`. It has no width for a single sample.
        best_known_ratio: The mean over that of each sample's best result from any method.
        optimum_ratio: The mean over that of the certified optima.
        sparse: Whether networks were scored on their listed channels only.
        note: Why there is no ratio.
    """

    sum_rate: float | None = None
    ratio: float | None = None
    ci95: tuple[float, float] | None = None
    samples: int | None = None
    best_known_ratio: float | None = None
    optimum_ratio: float | None = None
    sparse: bool = False
    note: str | None = None

    def to_json(self) -> dict[str, Any]:
        always = {"sum_rate": self.sum_rate, "ratio": self.ratio}
        given = {k: v for k, v in asdict(self).items() if v is not None and v is not False}
        return always | given | {"ci95": list(self.ci95) if self.ci95 else None}

    @classmethod
    def from_json(cls, data: Any) -> Self:
        if not isinstance(data, dict):
            raise InputError(f"a method's score must be an object, not {data!r}")
        names = ("sum_rate", "ratio", "best_known_ratio", "optimum_ratio")
        fields = {name: data[name] for name in names if data.get(name) is not None}
        for name, value in fields.items():
            require_number(name, value, 0)
        if (interval := data.get("ci95")) is not None:
            if not isinstance(interval, list) or len(interval) != 2:
                raise InputError(f"ci95 must be two numbers, not {interval!r}")
            for end in interval:
                require_number("ci95", end, 0)
            fields["ci95"] = tuple(interval)
        if data.get("samples") is not None:
            require_count("samples", data["samples"])
            fields["samples"] = data["samples"]
        note = None if data.get("note") is None else str(data["note"])
        return cls(**fields, sparse=bool(data.get("sparse")), note=note)


def summarise(
    sum_rates: Mapping[str, np.ndarray], seed: int, optimum: np.ndarray | None = None
) -> dict[str, Score]:
    """Scores from each method's sum rates `[samples]`, which must include the reference's."""
    reference = sum_rates[REFERENCE]
    intervals = paired_intervals(sum_rates, reference, seed) if reference.any() else {}
    return {
        name: Score(
            sum_rate=float(values.mean()),
            ratio=_ratio(values, reference),
            ci95=intervals.get(name),
            samples=len(values),
            best_known_ratio=_ratio(values, sum_rates.get(BEST_KNOWN)),
            optimum_ratio=_ratio(values, optimum),
            note=None if reference.any() else "WMMSE's sum rate is zero on every sample",
        )
        for name, values in sum_rates.items()
    }


def paired_intervals(
    sum_rates: Mapping[str, np.ndarray], reference: np.ndarray, seed: int
) -> dict[str, tuple[float, float]]:
    """95% percentile intervals of mean over mean, resampling both with the same indices."""
    random, count = np.random.default_rng(seed), len(reference)
    ratios: dict[str, list[np.ndarray]] = {name: [] for name in sum_rates}
    step = max(1, BLOCK_DRAWS // count)
    for start in range(0, RESAMPLES, step):
        chosen = random.integers(count, size=(min(step, RESAMPLES - start), count))
        totals = reference[chosen].sum(1)
        defined = totals > 0
        for name, values in sum_rates.items():
            ratios[name].append(values[chosen].sum(1)[defined] / totals[defined])
    ends = {name: np.quantile(np.concatenate(r), [0.025, 0.975]) for name, r in ratios.items()}
    return {name: (float(low), float(high)) for name, (low, high) in ends.items()}


def _ratio(values: np.ndarray, reference: np.ndarray | None) -> float | None:
    if reference is None or not reference.any():
        return None
    return float(values.sum() / reference.sum())
