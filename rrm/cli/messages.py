"""Errors as the one line that a user reads."""

import re

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from rrm.errors import InputError, hint

CONFIG_ERRORS = (HydraException, OmegaConfBaseException, YAMLError)
EXPECTED_ERRORS = (InputError, OSError, MemoryError, *CONFIG_ERRORS)

_EXTRAS = ("joblib", "ray", "submitit", "optuna")


def one_line(error: BaseException) -> str:
    return " ".join(line.strip() for line in _describe(error).splitlines() if line.strip())


def _describe(error: BaseException) -> str:
    text, cause = str(error), error.__cause__
    if isinstance(error, InputError):
        return text
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename2 or error.filename}: {error.strerror}"
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} is required: add {error.full_key}=... (see --help)"
    if isinstance(error, OmegaConfBaseException):
        return f"{error.full_key or 'config'}: {text.splitlines()[0]}"
    if isinstance(error, MissingConfigException):
        return _missing_config(error)
    if isinstance(error, OverrideParseException):
        return f"cannot read the argument {error.override!r}; the form is key=value"
    if isinstance(error, HydraException):
        if unknown := re.match(r"Could not override '([^']*)'", text):
            return _unknown_key(unknown[1], cause)
        if ambiguous := re.match(r"Ambiguous value for argument '(.*)'", text):
            return f"{ambiguous[1]} has several values: add -m for a multirun, or write [a,b]"
        text = text.partition("Config search path")[0]
        return ": ".join(filter(None, [text, _describe(cause) if cause else None]))
    return f"{type(error).__name__}: {text}"


def _missing_config(error: MissingConfigException) -> str:
    group, _, name = (error.missing_cfg_file or "").rpartition("/")
    extra = next((extra for extra in _EXTRAS if name.startswith(extra)), None)
    if extra and group.startswith("hydra/"):
        return f"{name} is not installed: pip install 'rrm-gnn[{extra}]'"
    if not error.options:
        return str(error).splitlines()[0]
    listed = ", ".join(error.options)
    return f"{group} must be one of {listed}, not {name!r}{hint(name, error.options)}"


def _unknown_key(key: str, cause: BaseException | None) -> str:
    """OmegaConf's error knows the node in which the key is missing, and so its siblings."""
    parent, missing = getattr(cause, "parent_node", None), str(getattr(cause, "key", ""))
    siblings = [str(name) for name in parent or () if not str(name).startswith(("_", "hydra"))]
    listed = f"; the options here are {', '.join(siblings)}" if siblings else ""
    added = f"; write +{key}=... for one that its YAML file leaves out"
    open_node = parent is not None and "_target_" in parent
    return f"{key} is not an option{hint(missing, siblings)}{listed}{added if open_node else ''}"
