"""Objects from config nodes. A node is a plain dict whose `_target_` names a class."""

import inspect
import pkgutil
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from rrm.core import InputError
from rrm.core.errors import require_choice
from rrm.models.base import Model
from rrm.scenarios import Scenario

Config = dict[str, Any]
T = TypeVar("T")

OF_TASK = ("num_antennas", "weights")


def build(key: str, cls: Callable[..., T], options: object, **fixed: Any) -> T:
    """`cls(**options)`, with errors that name the config's `key`."""
    given = check_options(key, cls, options, fixed)
    try:
        return cls(**given, **fixed)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{key}: {error}") from error


def build_scenario(node: object) -> Scenario:
    cls, options = target("scenario", node, Scenario)
    # Every task sets these two; a scenario that has no use for them sets them back to null.
    unset = [key for key in OF_TASK if options.get(key) is None]
    return build("scenario", cls, {key: x for key, x in options.items() if key not in unset})


def build_model(node: object, scenario: Scenario) -> Model:
    cls, options = target("model", node, Model)
    check_options("model", cls.__init__, options, {"self"})
    try:
        return cls.build(scenario.num_links, scenario.num_antennas, **options)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"model: {error}") from error


def target(key: str, node: object, base: type = object) -> tuple[Any, Config]:
    """The class that a node names, and the node's other entries."""
    options = section(key, node)
    name = options.pop("_target_", None)
    if not isinstance(name, str):
        raise InputError(f"{key} needs a _target_, the dotted name of a class")
    try:
        cls = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"{key}._target_: cannot import {name} ({error})") from error
    if not (isinstance(cls, type) and issubclass(cls, base)):
        expected = f"{base.__module__}.{base.__name__}"
        raise InputError(f"{key}._target_ must name a subclass of {expected}, not {name}")
    return cls, options


def section(key: str, node: object) -> Config:
    if not isinstance(node, Mapping):
        raise InputError(f"{key} holds options, to be set as {key}.NAME=VALUE, not {node!r}")
    return dict(node)


def check_options(
    key: str, function: Callable[..., Any], options: object, fixed: Collection[str] = ()
) -> Config:
    given = section(key, options)
    parameters = inspect.signature(function).parameters.values()
    if function is not Model.__init__ and any(p.kind is p.VAR_KEYWORD for p in parameters):
        return given
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    names = [p.name for p in named if p.name not in fixed]
    for name in given:
        if not names:
            raise InputError(f"{key} has no options, so {key}.{name} cannot be set")
        require_choice(f"an option of {key}", name, names)
    return given


def check_task(task: str, scenario: Scenario) -> None:
    antennas = scenario.num_antennas
    if task in ("power_control", "wsr") and antennas > 1:
        raise InputError(
            f"task={task} is for one antenna, but the scenario has {antennas}; use task=beamforming"
        )
