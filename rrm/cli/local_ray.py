"""A Ray for one machine, which stays on the loopback interface and contacts nobody."""

import logging
import os
import site
from pathlib import Path
from typing import Any

from hydra.core.utils import env_override
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from rrm.cli.messages import one_line

REAL_HOME = "RRM_REAL_HOME"


class LocalRay(Callback):
    """Starts Ray ahead of Hydra's launcher, unless that has a cluster's address."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        launcher = config.hydra.launcher
        if not launcher._target_.endswith(".RayLauncher"):
            return
        options: Any = OmegaConf.to_container(launcher.ray.init, resolve=True)
        if (options.pop("address", None) or os.environ.get("RAY_ADDRESS", "local")) != "local":
            return
        try:
            _start(Path(config.hydra.sweep.dir).absolute() / ".ray", options)
        except Exception as error:  # Hydra would only warn, and then start Ray in its own way
            raise SystemExit(f"error: cannot start Ray: {one_line(error)}") from error


def restore_home() -> None:
    """In a worker, go back to the user's home folder, which has caches and the W&B login."""
    if REAL_HOME in os.environ:
        os.environ["HOME"] = os.environ.pop(REAL_HOME)


def _start(home: Path, options: dict[str, Any]) -> None:
    # Even with usage statistics off, Ray asks three clouds' metadata services where it is
    # running, unless it finds this file in the home folder.
    home.mkdir(parents=True, exist_ok=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # on Linux too, this means loopback
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    os.environ.setdefault("RAY_DEDUP_LOGS", "0")  # jobs print similar lines, which all matter
    moved = {"HOME": str(home), REAL_HOME: str(Path.home()), "PYTHONUSERBASE": site.getuserbase()}
    with env_override(moved):
        import ray

        defaults = {"include_dashboard": False, "logging_level": logging.WARNING}
        defaults["object_store_memory"] = 80 << 20  # only configs pass through it
        ray.init(address="local", ignore_reinit_error=True, **defaults | options)
