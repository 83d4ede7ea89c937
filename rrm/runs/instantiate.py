"""Objects from config nodes, with errors that name the config's key. Lightning is not needed."""

import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import hydra.utils
from hydra.errors import InstantiationException

from rrm.core import InputError, Objective
from rrm.core.errors import check_options, taken_by
from rrm.io.options import ReadOptions
from rrm.models.base import Model
from rrm.scenarios import Scenario, WithBands, WithCsi, WithMinRate
from rrm.scenarios.csi import Csi, Exact

Config = dict[str, Any]

OF_TASK = ("num_antennas", "weights")
OF_BANDS = ("bands", "band_spacing_khz", "delay_spread_ns", "delay_profile")
# What a config means that has no `csi`, as those of earlier releases.
EXACT_CSI = {"_target_": "rrm.scenarios.csi.Exact"}


def factory(key: str, node: object, base: type = object, fixed: Collection[str] = ()) -> partial:
    """The node's `_target_` with its options bound, and those with a `_target_` built."""
    options = section(key, node)
    if not isinstance(name := options.get("_target_"), str):
        raise InputError(f"{key} needs a _target_, the dotted name of a class")
    # The others bypass Hydra, which would take a `${` in a path for an interpolation.
    nested = {k: options.pop(k) for k in list(options) if k[0] == "_" or _has_target(options[k])}
    try:
        bound = hydra.utils.instantiate(nested, _partial_=True, _convert_="all")
    except InstantiationException as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        action = re.sub(r"Error locating target '(.*?)'.*", r"cannot import \1", str(error))
        raise InputError(f"{key}: {action.splitlines()[0].rstrip(':')} ({cause})") from error
    if base is not object and not (isinstance(bound.func, type) and issubclass(bound.func, base)):
        expected = f"{base.__module__}.{base.__name__}"
        raise InputError(f"{key}._target_ must name a subclass of {expected}, not {name}")
    check_options(key, bound.func, options, fixed)
    bound.keywords.update(options)
    return bound


def instantiate(key: str, node: object, base: type = object) -> Any:
    with blaming(key):
        return factory(key, node, base)()


def build_scenario(node: object, csi: object = None) -> Scenario:
    """From a config's `scenario`, and its `csi` if it has one."""
    knowledge = Exact() if csi is None else instantiate("csi", csi, Csi)
    scenario = _true_scenario(node)
    return scenario if isinstance(knowledge, Exact) else WithCsi(scenario, knowledge)


def _true_scenario(node: object) -> Scenario:
    # Every task sets OF_TASK; a scenario that has no use for them sets them back to null.
    options = section("scenario", node)
    options = {k: x for k, x in options.items() if x is not None or k not in OF_TASK}
    added = {k: x for k in ("min_rate", *OF_BANDS) if (x := options.pop(k, None)) is not None}
    make = factory("scenario", options, Scenario)
    # A wrapper adds what the scenario cannot do itself. A file's reader takes its options by name.
    own = taken_by(make, added)
    if "path" in options:
        own = {k: x for k, x in added.items() if k in ("min_rate", "bands")}
    with blaming("scenario"), _with_config_keys(str(options.get("path"))):
        scenario = make(**own)
        profile = {k: x for k, x in added.items() if k in OF_BANDS and k not in own}
        if "bands" in profile:
            scenario = WithBands(scenario, **profile)
        elif profile:
            raise InputError(
                f"scenario.{next(iter(profile))} needs scenario.bands, and a scenario with no "
                "bands of its own"
            )
        if "min_rate" in added and "min_rate" not in own:
            scenario = WithMinRate(scenario, added["min_rate"])
        return scenario


def build_objective(node: object) -> Objective:
    return instantiate("objective", node, Objective)


def build_model(node: object, scenario: Scenario) -> Model:
    make: Any = factory("model", node, Model)
    with blaming("model"):
        model = make.func.build(scenario.num_links, scenario.num_antennas, **make.keywords)
    # Its file holds a layer as the node that made it.
    model.options |= {k: x for k, x in section("model", node).items() if _has_target(x)}
    return model


def section(key: str, node: object) -> Config:
    if not isinstance(node, Mapping):
        raise InputError(f"{key} holds options, to be set as {key}.NAME=VALUE, not {node!r}")
    return dict(node)


def check_task(task: str | None, scenario: Scenario) -> None:
    antennas = scenario.num_antennas
    if task in ("power_control", "wsr") and antennas > 1:
        raise InputError(
            f"task={task} is for one antenna, but the scenario has {antennas}; use task=beamforming"
        )


@contextmanager
def blaming(key: str, *also: type[Exception]) -> Iterator[None]:
    """Turn a constructor's complaint about its arguments into one about the config's `key`."""
    complaints: tuple[type[Exception], ...] = (TypeError, ValueError, *also)
    try:
        yield
    except InputError:
        raise
    except complaints as error:
        raise InputError(f"{key}: {error}") from error


@contextmanager
def _with_config_keys(path: str) -> Iterator[None]:
    """Where the reader's errors and warnings suggest `axes=`, a config needs `scenario.axes=`."""
    option = re.compile(rf"(?<![\w./])(?=({'|'.join(ReadOptions.names())})=)")

    def reworded(message: object) -> str:
        return path.join(option.sub("scenario.", part) for part in str(message).split(path))

    try:
        with warnings.catch_warnings(record=True) as doubts:
            yield
    except InputError as error:
        raise type(error)(reworded(error)) from error
    finally:
        for doubt in doubts:
            warnings.warn(reworded(doubt.message), doubt.category, stacklevel=1)


def _has_target(value: object) -> bool:
    if isinstance(value, Mapping):
        return "_target_" in value or any(map(_has_target, value.values()))
    return isinstance(value, list) and any(map(_has_target, value))
