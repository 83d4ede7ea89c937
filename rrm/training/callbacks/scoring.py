"""The test and the sweeps, as callbacks of Lightning's test stage."""

from pytorch_lightning import Callback, LightningModule, Trainer

from rrm.evaluation.sweeps import Sweep
from rrm.training.assessment import Assessment


class ScoreTestSet(Callback):
    """Scores the saved model and the baselines against WMMSE, with paired intervals."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment = assessment

    def on_test_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.assessment.test()


class RunSweep(Callback):
    """Runs one sweep of `rrm.evaluation.sweeps`, or notes why the scenario rules it out."""

    def __init__(self, assessment: Assessment, sweep: Sweep) -> None:
        self.assessment, self.sweep = assessment, sweep

    def on_test_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.assessment.sweep(self.sweep)
