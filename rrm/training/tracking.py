"""One Weights & Biases run for each job. No failure here ever costs the job."""

import netrc
import os
import sys
import urllib.error
import urllib.request
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from pytorch_lightning.loggers import Logger, WandbLogger

from rrm.core import InputError
from rrm.core.errors import require_choice, require_number
from rrm.evaluation.results import Results, scores_at, swept_key
from rrm.training.components import build, section
from rrm.training.job import Job

STEP = "trainer/global_step"


@dataclass(frozen=True)
class WandbSettings:
    mode: str = "auto"
    project: str = "rrm"
    entity: str | None = None
    name: str | None = None
    group: str | None = None
    tags: list[str] = field(default_factory=list)
    timeout: float = 30

    def __post_init__(self) -> None:
        require_choice("logger.wandb.mode", self.mode, ("auto", "online", "offline", "disabled"))
        require_number("logger.wandb.timeout", self.timeout, 0.1)
        if not isinstance(self.tags, list):
            raise InputError(f"logger.wandb.tags must be a list, such as [a,b], not {self.tags!r}")


class Tracking:
    """The `logger` section."""

    def __init__(self, node: object) -> None:
        options = section("logger", node)
        for name in options:
            require_choice("an option of logger", name, ["wandb"])
        wanted = options.get("wandb")
        self.settings = None if wanted is None else build("logger.wandb", WandbSettings, wanted)
        self.loggers: list[Logger] = []
        self._run: Any = None

    @contextmanager
    def run(self, job: Job) -> Iterator[None]:
        """A W&B run for the length of the block, finished however the block ends."""
        failed = True
        try:
            if self.settings is not None:
                self._start(job, self.settings)
            yield
            failed = False
        finally:
            if self._run is not None:
                with _harmless(f"finish (upload it later with `wandb sync` in {job.folder})"):
                    self._run.finish(exit_code=int(failed))
            self._run, self.loggers = None, []

    def report(self, results: Results, validation: float, model: Path, plots: list[Path]) -> None:
        if self._run is None:
            return
        import wandb

        run = self._run
        with _harmless("store the model"):
            run.log_artifact(model, name=f"model-{run.id}", type="model")
        with _harmless("store the results"):
            run.summary.update({"val/ratio": validation, **_summary(results)})
            run.log(_tables_and_charts(results))
            images = [plot for plot in plots if plot.suffix == ".png"]
            run.log({f"plots/{plot.stem}": wandb.Image(str(plot)) for plot in images})

    def _start(self, job: Job, settings: WandbSettings) -> None:
        for mode in _modes_to_try(settings):
            with _harmless(f"start {mode}"):
                self._run = _init(job, settings, mode)
                self._run.define_metric(STEP, hidden=True)
                for curves in ("train/*", "val/*"):
                    self._run.define_metric(curves, step_metric=STEP)
                self.loggers = [_HarmlessLogger(experiment=self._run)]
                if mode == "online":
                    print(f"W&B: {self._run.url}", flush=True)
            if self._run is not None:
                return
            job.record.pop("wandb_id", None)  # the client holds on to the id of a failed start


class _HarmlessLogger(WandbLogger):
    working = True

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        if self.working:
            self.working = False
            with _harmless("log the curves"):
                super().log_metrics(metrics, step)
                self.working = True


@contextmanager
def _harmless(action: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        _warn(f"W&B could not {action}: {cause}")


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


def _init(job: Job, settings: WandbSettings, mode: str) -> Any:
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # which would use the network offline
    os.environ.setdefault("WANDB_SILENT", "true")
    import wandb

    if "wandb_id" not in job.record:  # a resumed job continues its W&B run
        job.note(wandb_id=uuid.uuid4().hex[:12])
    origin = {key: job.record.get(key) for key in ("command", "commit", "choices")}
    return wandb.init(
        id=job.record["wandb_id"],
        resume="allow" if mode == "online" else None,
        mode=mode,  # type: ignore[arg-type]
        dir=job.folder.path,
        project=str(settings.project),
        entity=settings.entity,
        name=str(settings.name or job.record["name"]),
        group=str(settings.group or job.record.get("sweep") or "") or None,
        tags=[str(tag) for tag in settings.tags],
        job_type="train",
        config=job.config | {"run": origin},
        reinit="create_new",
        settings=wandb.Settings(
            silent=True,
            console="off",
            init_timeout=settings.timeout if mode == "online" else 90,
            finish_timeout=4 * settings.timeout if mode == "online" else 0,
            finish_timeout_raises=True,
            x_disable_stats=mode != "online",
            x_disable_meta=mode != "online",
            x_save_requirements=mode == "online",
        ),
    )


def _modes_to_try(settings: WandbSettings) -> list[str]:
    mode = os.environ.get("WANDB_MODE", "auto") if settings.mode == "auto" else settings.mode
    if mode == "disabled":
        return []
    if mode not in ("auto", "online"):
        return ["offline"]
    url = os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")
    if not _logged_in(url):
        if mode == "online":
            _warn("you are not logged in to W&B (wandb login); logging offline")
        return ["offline"]
    if not _answers(url, settings.timeout):
        _warn(f"W&B does not answer at {url}; logging offline")
        return ["offline"]
    return ["online", "offline"]


def _logged_in(url: str) -> bool:
    if os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE"):
        return True
    try:
        return urlsplit(url).netloc in netrc.netrc(os.environ.get("NETRC")).hosts
    except (OSError, ValueError, netrc.NetrcParseError):
        return False


def _answers(url: str, timeout: float) -> bool:
    """The client itself would retry a dead service for minutes."""
    try:
        urllib.request.urlopen(url, timeout=timeout).close()
    except urllib.error.HTTPError as error:
        return error.code < 500
    except (OSError, ValueError, HTTPException):
        return False
    return True


def _summary(results: Results) -> dict[str, float]:
    """Flat numbers. The model's own keys omit its name, so that all runs sort in one column."""
    model, own = next(iter(results.test.items()))
    low, high = own.ci95 or (None, None)
    numbers = {"test/ratio": own.ratio, "test/sum_rate": own.sum_rate}
    numbers |= {"test/ratio_low": low, "test/ratio_high": high}
    numbers |= {f"ratio/{name}": score.ratio for name, score in results.test.items()}
    for name, points in results.sweeps.items():
        for point in points:
            value = f"{point[swept_key(name, point)]:g}".replace(".", "_")  # a dot would nest
            numbers[f"{name}/ratio_at_{value}"] = point["methods"].get(model, {}).get("ratio")
    return {key: number for key, number in numbers.items() if number is not None}


def _tables_and_charts(results: Results) -> dict[str, Any]:
    import wandb

    columns = ["method", "sum_rate", "ratio", "ratio_low", "ratio_high"]

    def row(method: str, score: Any) -> list[Any]:
        return [method, score.sum_rate, score.ratio, *(score.ci95 or (None, None))]

    test = [row(*item) for item in results.test.items()]
    panels: dict[str, Any] = {"test/table": wandb.Table(columns=list(columns), data=test)}
    for name, points in results.sweeps.items():
        if points:
            key = swept_key(name, points[0])
            data = [[at[key], *row(*item)] for at in points for item in scores_at(at).items()]
            panels[f"{name}/table"] = wandb.Table(columns=[key, *columns], data=data)
            charted = wandb.Table(columns=[key, *columns], data=data)
            panels[f"{name}/chart"] = wandb.plot.line(charted, key, "ratio", "method", title=name)
    return panels
