"""One training job, from its config to results.json."""

import math
import shlex
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from pytorch_lightning.loggers import Logger

from rrm.models.files import load_model, save_model
from rrm.training import stages
from rrm.training.distributed import other_ranks
from rrm.training.job import Job
from rrm.training.module import Diverged
from rrm.training.plan import Plan
from rrm.training.run_folder import shortest
from rrm.training.signals import Stopped, StopRequest
from rrm.training.store import StoredModel
from rrm.training.tracking import Tracking


def train(job: Job, store: Path | None = None, progress: str | None = None) -> float:
    """Train, or continue to; save, score and report. Returns the validation ratio."""
    plan, tracking = Plan(job.config), Tracking(job.config["logger"])
    plan.rehearse()
    folder, assessment, stop = job.folder, plan.assessment, StopRequest()
    with job.claimed(), stop.listening():
        try:
            with tracking.run(job):
                _obtain_model(job, plan, store, stop, tracking.loggers, progress)
                assessment.load_solvers(folder.model)
                _, ratio = assessment.validate(next(iter(assessment.solvers.values())))
                job.note(validation_ratio=None if math.isnan(ratio) else ratio)
                if progress:
                    print("Scoring against WMMSE...", flush=True)
                stages.score(plan, folder, tracking.loggers)
                plots = job.finish(assessment.results)
                tracking.report(assessment.results, ratio, folder.model, plots)
                job.show(assessment.results, plots)
        except Stopped:
            command = shlex.join(["rrm-train", f"resume={folder}"])
            print(f"Stopped. Continue with: {command}", file=sys.stderr, flush=True)
            raise
        except Diverged as error:
            kept = f"the last good checkpoint is {shortest(folder.checkpoint)}"
            kept = kept if folder.checkpoint.is_file() else "no checkpoint was due yet"
            raise Diverged(f"{error}; try a lower optimizer.lr; {kept}") from error
    return ratio


def _obtain_model(
    job: Job,
    plan: Plan,
    store: Path | None,
    stop: StopRequest,
    loggers: Sequence[Logger],
    progress: str | None,
) -> None:
    """Leave model.safetensors in the run folder, by training only if there is no other way."""
    folder = job.folder
    entry = None if store is None else StoredModel(store, plan.weights_key())
    with entry.locked() if entry else nullcontext():
        if folder.model.is_file():
            print("Training had finished.", flush=True)
        elif entry and entry.fetch(folder):
            print(f"Using the trained model {shortest(entry.model)}", flush=True)
            job.note(model_from=str(entry.model))
        else:
            with other_ranks(folder, plan.trainer):
                stages.fit(plan, folder, stop, loggers, progress)
            save_model(plan.model, folder.model)
            if entry:
                entry.keep(folder)
    plan.model.load_state_dict(load_model(folder.model).state_dict())
