"""The datamodule."""

from collections.abc import Iterator
from itertools import count

import torch
from pytorch_lightning import LightningDataModule

from rrm.core import Network
from rrm.scenarios import FixedSet, RandomStream, Scenario
from rrm.training.settings import DataSettings


class NetworkData(LightningDataModule):
    """Training batches that depend on the seed, the step and the rank alone.

    So a resumed run needs no loader state, and the ranks of DDP never share a stream.
    """

    def __init__(self, scenario: Scenario, settings: DataSettings, seed: int) -> None:
        super().__init__()
        self.scenario, self.settings, self.seed = scenario, settings, seed
        self.source = scenario

    def setup(self, stage: str) -> None:
        if stage == "fit" and self.settings.train_size is not None:
            self.source = FixedSet(self.scenario, self.settings.train_size, self.seed)

    def batch(self, step: int, rank: int = 0) -> Network:
        random = RandomStream(self.seed, "train", step, rank)
        return self.source.sample(self.settings.batch_size, random)

    def __iter__(self) -> Iterator[Network]:
        assert self.trainer is not None
        for step in count(self.trainer.global_step):
            yield self.batch(step, self.trainer.global_rank)

    def train_dataloader(self) -> "NetworkData":
        # Drawing a batch is quicker than fetching it from a worker would be.
        return self

    def test_dataloader(self) -> Iterator[Network]:
        """One sample opens the test stage; its callbacks draw their own from `scenario`."""
        return iter(self.scenario.batches("test", 1, self.seed))

    def transfer_batch_to_device(
        self, batch: Network, device: torch.device, dataloader_idx: int
    ) -> Network:
        return batch.to(device)
