"""Shorthands on the command line, and overrides on top of an earlier run's config."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf

from rrm.errors import InputError

SHORTHANDS = ("label", "baselines", "refine", "refine_with")


def key_of(override: str) -> str:
    return override.lstrip("+~").partition("=")[0]


def expand_shorthands(arguments: Sequence[str]) -> list[str]:
    return [f"evaluation.{x}" if x.partition("=")[0] in SHORTHANDS else x for x in arguments]


def allow_any_option(arguments: Sequence[str]) -> list[str]:
    """Let Hydra accept keys that only an earlier run's config has. The job checks them."""

    def is_nested(argument: str) -> bool:
        key, equals, _ = argument.partition("=")
        is_other = key.lstrip("+").startswith(("hydra", "-", "~", "/", "."))
        return bool(equals) and "." in key and not is_other

    return [f"++{item.lstrip('+')}" if is_nested(item) else item for item in arguments]


def on_top_of(base: Mapping[str, Any], cfg: DictConfig, keys: Sequence[str]) -> dict[str, Any]:
    """`base`, with the values that `cfg` has at these dotted keys."""
    result = copy.deepcopy(dict(base))
    for key in keys:
        *parents, name = key.split(".")
        node = result
        for parent in parents:
            if node.get(parent) is None:
                node[parent] = {}
            node = node[parent]
            if not isinstance(node, dict):
                raise InputError(f"{key} is not an option; give {parent} as a whole")
        value = OmegaConf.select(cfg, key, throw_on_missing=True)
        if OmegaConf.is_config(value):
            value = OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        node[name] = value
    return result
