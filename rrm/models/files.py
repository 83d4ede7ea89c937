"""Model files: safetensors weights, with the class and its options in the metadata."""

import importlib
import importlib.util
import json
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from rrm.core import InputError
from rrm.io.atomic import atomic_path
from rrm.models.base import Model

FORMAT = 1


def save_model(model: Model, path: str | Path) -> None:
    try:
        options = json.dumps(model.options)
    except TypeError as error:
        raise InputError(f"{model.name}'s options must be plain JSON values: {error}") from None
    target = f"{type(model).__module__}.{type(model).__qualname__}"
    metadata = {"format": str(FORMAT), "class": target, "options": options}
    tensors = {key: x.detach().cpu().clone().contiguous() for key, x in model.state_dict().items()}
    with atomic_path(path) as temporary:
        temporary.write_bytes(save(tensors, metadata))


def load_model(path: str | Path, **options: Any) -> Model:
    """Rebuild a saved model, ready to solve. `options` replace saved ones, such as `candidates`."""
    model_class, saved = describe_model(path)
    with safe_open(path, framework="pt") as file:
        weights = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
    if not all(tensor.isfinite().all() for tensor in weights.values()):
        raise InputError(f"{path}: some weights are not finite")
    with torch.random.fork_rng(devices=[]):  # initial weights must not use up the caller's seed
        model = model_class(**saved | options)
    try:
        model.load_state_dict(weights)
    except RuntimeError as error:
        cause = str(error).splitlines()[1].strip()
        raise InputError(f"{path}: the weights do not fit {model.name}: {cause}") from None
    return model.eval()


def describe_model(path: str | Path) -> tuple[type[Model], dict[str, Any]]:
    """A model file's class and options."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such model file")
    try:
        with safe_open(path, framework="pt") as file:
            metadata = file.metadata() or {}
    except SafetensorError:
        raise InputError(
            f"{path}: not a safetensors model file, or a damaged one; use a run's model.safetensors"
        ) from None
    try:
        version, target = int(metadata["format"]), metadata["class"]
        if version <= FORMAT:
            options = dict(json.loads(metadata["options"]))
    except (KeyError, ValueError, TypeError):
        raise InputError(f"{path}: its metadata does not describe an rrm model") from None
    if version > FORMAT:
        raise InputError(f"{path}: model format {version} is newer than this rrm reads; upgrade it")
    if target not in Model.subclasses and not _is_in_working_folder(target):
        raise InputError(
            f"{path}: its class {target} is not loaded; import it first, or run from its folder"
        )
    return find_model_class(target), options


def find_model_class(target: str) -> type[Model]:
    """The class with this dotted name. Its module may lie in the working folder."""
    if target in Model.subclasses:
        return Model.subclasses[target]
    module, _, name = target.rpartition(".")
    if _is_in_working_folder(target) and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot load the model class {target}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, Model)):
        raise InputError(f"{target} is not a subclass of rrm.models.Model")
    return found


def _is_in_working_folder(target: str) -> bool:
    """Importing runs code, so a file may name the user's own modules but no installed one."""
    package, folder = target.partition(".")[0], Path.cwd()
    importlib.invalidate_caches()
    if not package.isidentifier() or PathFinder.find_spec(package, [str(folder)]) is None:
        return False
    found = importlib.util.find_spec(package)
    places = [] if found is None else found.submodule_search_locations or [found.origin or "/"]
    return all(Path(place).resolve().parent == folder for place in places)
