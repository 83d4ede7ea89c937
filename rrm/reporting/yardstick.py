"""What a table or plot compares its methods with, and how."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from rrm.core import SumRate
from rrm.evaluation.scores import BEST_KNOWN, REFERENCE, Interval, Score
from rrm.reporting import formatting

_OBJECTIVES = {
    "sum_rate": "sum rate",
    "proportional_fair": "geometric mean rate",
    "max_min": "smallest rate",
    "energy_efficiency": "energy efficiency",
    "least_power": "negated power",
}
_IN_BITS = ("sum_rate", "proportional_fair", "max_min")
_REFERENCES = {
    REFERENCE: ("WMMSE", "WMMSE after 100 iterations from a random start"),
    BEST_KNOWN: ("best known", "the solver best_known"),
}


@dataclass(frozen=True)
class Yardstick:
    """Percent of a reference's utility, or the difference from it where utilities go negative."""

    objective: str = SumRate.name
    reference: str = REFERENCE
    figure: str = "ratio"
    """The attribute of `Score` to show: `ratio`, `difference`, or the `utility` itself."""

    @classmethod
    def of(cls, scores: Iterable[Score]) -> Self:
        """For scores of one objective. If one of them has only a difference, all show theirs."""
        scores = list(scores) or [Score()]
        signed = any(score.ratio is None and score.difference is not None for score in scores)
        return cls(scores[0].objective, scores[0].reference, "difference" if signed else "ratio")

    @property
    def views(self) -> dict[str, Self]:
        """A sweep is shown against the reference and as it is. Each key ends its files' names."""
        name = "_sum_rate" if self.objective == SumRate.name else "_utility"
        return {"": self, name: replace(self, figure="utility")}

    @property
    def is_absolute(self) -> bool:
        return self.figure == "utility"

    def shows(self, method: str) -> bool:
        """The reference needs no curve or row against itself."""
        return self.is_absolute or method != self.reference

    @property
    def is_ratio(self) -> bool:
        return self.figure == "ratio"

    @property
    def quantity(self) -> str:
        return _OBJECTIVES.get(self.objective, self.objective)

    @property
    def reference_title(self) -> str:
        return _REFERENCES.get(self.reference, [formatting.method_title(self.reference)])[0]

    @property
    def relation(self) -> str:
        return "% of" if self.is_ratio else "difference from"

    @property
    def unit(self) -> str:
        if self.is_absolute:
            return "bit/s/Hz" if self.objective in _IN_BITS else "mean value"
        return f"{self.relation} {self.reference_title}"

    @property
    def axis(self) -> str:
        return f"{self.quantity[:1].upper()}{self.quantity[1:]} ({self.unit})"

    @property
    def explanation(self) -> str:
        if self.is_absolute:
            return f"Each figure is the {self.quantity}, averaged over the networks."
        reference = _REFERENCES.get(self.reference, [self.reference])[-1]
        if self.is_ratio:
            return f"100% is the {self.quantity} of {reference}."
        return f"0 is the {self.quantity} of {reference}; its values allow no ratios."

    def value(self, score: Score) -> float | None:
        return getattr(score, self.figure)

    def interval(self, score: Score) -> Interval | None:
        return formatting.shown_interval(score, self.figure)
