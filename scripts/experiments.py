"""The published experiments: how each is run, and about how long it takes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Experiment:
    """A file of conf/experiment, on the networks of a file of conf/networks if it needs one.

    Attributes:
        minutes: A rough figure for one core, with no model or baseline stored yet.
    """

    file: str
    minutes: float
    command: str = "rrm-train"
    networks: str | None = None

    @property
    def name(self) -> str:
        """The name of its file in results/, and of its folder among the runs."""
        return f"{self.file}/{self.networks}" if self.networks else self.file

    @property
    def overrides(self) -> list[str]:
        networks = [f"+networks={self.networks}"] if self.networks else []
        return [f"experiment={self.file}", *networks]


def _scored_on(file: str, **minutes: float) -> list[Experiment]:
    return [Experiment(file, time, "rrm-eval", networks) for networks, time in minutes.items()]


# fmt: off
_TRAINED = {
    "table1": 45, "table2": 5, "table3": 3, "table4": 3, "table5": 4, "table6": 2, "table7": 2,
    "figure3": 7, "figure4": 1, "robustness": 5, "sample_efficiency": 4, "channel_models": 1,
    "paper_recipe": 6, "ablation": 2, "ablation_beams": 2, "seeds": 5, "uwmmse": 6,
    "downlink": 2, "downlink_plain": 1, "objectives": 8,
    "objectives_downlink": 6, "min_rates": 6,
}
EXPERIMENTS = [
    *(Experiment(file, minutes) for file, minutes in _TRAINED.items()),
    Experiment("solvers", 5, "rrm-eval"),
    *_scored_on(
        "references", table1=2, table2=2, table3=6, table4=3, table5=3, table6=7, table7=3,
        channel_models=0.5, robustness=1,
    ),
    *_scored_on(
        "pricenet", table1=2, table2=0.5, table3=0.2, table4=0.2, table5=0.2, table6=0.3,
        table7=0.2, channel_models=0.1, robustness=0.2, cells=0.5, objectives=0.5,
        objectives_downlink=0.5, min_rates=1,
    ),
]
# fmt: on
