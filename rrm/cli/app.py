"""What all commands share: Hydra's set-up, and errors of one line."""

import functools
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import env_override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from rrm.cli.arguments import hydra_arguments
from rrm.cli.messages import EXPECTED_ERRORS, one_line
from rrm.core.errors import require_choice

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

Task = Callable[[DictConfig], Any]


class JobFailed(Exception):
    """A job of a sweep failed, and has already said why."""


def command(name: str) -> Callable[[Task], Callable[..., None]]:
    """Make `task(cfg)` the Hydra app for `conf/NAME.yaml`.

    The result takes the command's arguments as a list, or else reads `sys.argv`. It ends with
    `SystemExit` on failure. Set `HYDRA_FULL_ERROR=1` for a traceback.
    """

    def decorate(task: Task) -> Callable[..., None]:
        @functools.wraps(task)
        def main(arguments: Sequence[str] | None = None) -> None:
            verbose = os.environ.get("HYDRA_FULL_ERROR") == "1"
            given = sys.argv[1:] if arguments is None else [str(item) for item in arguments]
            job = functools.update_wrapper(functools.partial(_run_job, name, task, verbose), task)
            try:
                with (
                    _command_line([f"rrm-{name}", *hydra_arguments(given, CONF)]),
                    env_override({"HYDRA_FULL_ERROR": "1"}),  # so that Hydra leaves errors to us
                ):
                    hydra.main(str(CONF), name, version_base="1.3")(job)()
            except JobFailed:
                _fail("not every job finished; the results of the others are kept")
            except KeyboardInterrupt:
                _fail("interrupted", status=130)
            except EXPECTED_ERRORS as error:
                if verbose:
                    raise
                _fail(one_line(error))

        return main

    return decorate


def _run_job(name: str, task: Task, verbose: bool, cfg: DictConfig) -> Any:
    state = HydraConfig.get()
    try:
        _refuse_added_options(name, state.overrides.task, state.runtime.choices)
        return task(cfg)
    except Exception as error:
        if verbose or not isinstance(error, EXPECTED_ERRORS):
            traceback.print_exc()
        message = one_line(error)
        if state.mode != RunMode.MULTIRUN:
            _fail(message)
        print(f"error in job {state.job.num}: {message}", file=sys.stderr, flush=True)
        # A plain message survives the way back from any launcher's worker.
        raise JobFailed(message) from None


def _refuse_added_options(name: str, overrides: Sequence[str], groups: Sequence[str]) -> None:
    """Hydra takes any key after a `+`, and a misspelt one would be ignored."""
    options = {str(key) for key in OmegaConf.load(CONF / f"{name}.yaml")} | set(groups)
    options = {option for option in options if not option.startswith(("hydra", "defaults"))}
    for override in overrides:
        key = override.lstrip("+").partition("=")[0]
        if override.startswith("+") and key not in groups:
            require_choice("an option", key.partition(".")[0], sorted(options))


def _fail(message: str, status: int = 1) -> None:
    print(f"error: {message}", file=sys.stderr, flush=True)
    raise SystemExit(status)


@contextmanager
def _command_line(argv: list[str]) -> Iterator[None]:
    original, sys.argv = sys.argv, argv
    try:
        yield
    finally:
        sys.argv = original
