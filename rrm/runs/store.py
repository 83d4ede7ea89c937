"""Trained models, shared between runs whose training is the same."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from rrm.core import InputError
from rrm.io.atomic import atomic_path
from rrm.models.base import Model
from rrm.models.files import load_model
from rrm.runs.folder import newest, shortest
from rrm.runs.instantiate import EXACT_CSI, Config
from rrm.runs.provenance import data_digest, state_digest
from rrm.runs.run import Run

# Options that came after the store. While off they do not count, so its models are still found.
LATER_OPTIONS = {"users", "clusters", "transmitters", "bands", "prices", "guess_errors"}
LATER_OPTIONS |= {"p_max_antenna", "p_max_antenna_dbm", "p_max_band", "p_max_band_dbm"}
LATER_OPTIONS |= {"error_variance", "error_variance_db", "error_covariance"}
LATER_DEFAULTS = {"clip_norm": 0.5, "share_of_extensions": 0}


@contextmanager
def shared_model(store: Path | None, run: Run, untrained: Model) -> Iterator[None]:
    """Copy this training's model and curves from the store, or else keep what the block makes."""
    folder = run.folder
    if store is None or folder.model.is_file():
        yield
        return
    key = _key(run.config, untrained)
    model, curves = store / f"{key}.safetensors", store / f"{key}.csv"
    store.mkdir(parents=True, exist_ok=True)
    with FileLock(store / f".{key}.lock"):  # a parallel job waits here, and then finds the model
        with suppress(InputError, OSError):  # a missing or damaged entry
            load_model(model)
            _copy(curves, folder.metrics)
            _copy(model, folder.model)
            print(f"Using the trained model {shortest(model)}", flush=True)
            run.note(model_from=str(model))
        yield
        _copy(newest(folder.metrics), curves)
        _copy(folder.model, model)


def _key(config: Config, untrained: Model) -> str:
    """A hash of all that determines the trained weights."""

    def without(name: str, *keys: str) -> Config:
        return {key: x for key, x in config[name].items() if key not in keys}

    nodes = [node for node in (config.get("callbacks") or {}).values() if node]
    callbacks = [node for node in nodes if not node["_target_"].startswith("rrm.evaluation.")]
    # Validation matters only if something can act on it, as any callback but a sweep can.
    acts = callbacks or config["trainer"].get("callbacks") or config["trainer"]["keep"] == "best"
    validation = [config["data"]["val_samples"], config["evaluation"].get("seed")]
    validation.append(config["trainer"])
    scenario = _in_use(without("scenario", "path"))
    if scenario.get("conjugate", False) is None:  # which reads as false does
        scenario["conjugate"] = False
    causes = [
        [scenario, data_digest(config), untrained.objective.settings],
        [config["model"]["_target_"], _in_use(untrained.options), state_digest(untrained)],
        [config["optimizer"], config["seed"], without("data", "val_samples", "test_samples")],
        without("trainer", "val_check_interval", "checkpoint_every_n_steps", "log_every_n_steps"),
        [callbacks, validation] if acts else None,
    ]
    if config.get("csi", EXACT_CSI) != EXACT_CSI:
        causes.append(config["csi"])
    # 10 and 10.0 are one setting.
    text = json.dumps(json.loads(json.dumps(causes), parse_float=_plain), sort_keys=True)
    return f"{untrained.name}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def _in_use(options: Config) -> Config:
    is_off = {name for name, x in options.items() if x is None or x is False}
    as_before = {name for name, x in LATER_DEFAULTS.items() if options.get(name) == x}
    return {k: x for k, x in options.items() if k not in is_off & LATER_OPTIONS | as_before}


def _plain(text: str) -> int | float:
    number = float(text)
    return int(number) if number.is_integer() else number


def _copy(source: Path, destination: Path) -> None:
    if source.is_file():
        with atomic_path(destination) as temporary:
            shutil.copyfile(source, temporary)
