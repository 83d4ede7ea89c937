"""From what a user types to what Hydra's parser accepts."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from rrm.core import InputError

_CONFIG_DIR_FLAGS = ("--config-dir", "-cd")
_VALUE_FLAGS = {*_CONFIG_DIR_FLAGS, "--config-path", "-cp", "--config-name", "-cn"}
_VALUE_FLAGS |= {"--cfg", "-c", "--package", "-p", "--info", "-i"}
_PATH_KEY = re.compile(r"(^|[._])(input|output|path|dir|resume|runs|solver|store)$")
_SWEEP_FUNCTION = re.compile(r"(choice|range|glob|sort|shuffle)\(.*\)")


def hydra_arguments(arguments: Sequence[str], own_conf: Path) -> list[str]:
    """Flags last, paths quoted, and the working folder's `conf/` on the search path."""
    sweeping = "-m" in arguments or "--multirun" in arguments
    flags: list[str] = []
    overrides: list[str] = []
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        if argument.startswith("-") or previous in _VALUE_FLAGS:
            flags.append(argument)
        elif "=" in argument or argument.startswith("~"):
            overrides.append(quote_override(argument, sweeping))
        else:
            raise InputError(f"arguments have the form key=value, not {argument!r}; see --help")
    local = Path("conf").resolve()
    chosen = any(flag.startswith(_CONFIG_DIR_FLAGS) for flag in flags)
    if local.is_dir() and local != own_conf and not chosen:
        flags += ["--config-dir", str(local)]
    return overrides + flags


def quote_override(override: str, sweeping: bool = False) -> str:
    """The same override, with quotes wherever Hydra would refuse or misread its value."""
    key, _, value = override.partition("=")
    if not value or (value[0] in "'\"" and _parses(override)):
        return override
    is_path = bool(_PATH_KEY.search(key))
    if is_path and value != "null" and _exists(value):
        plain = re.fullmatch(r"[A-Za-z_./][\w./-]*", value, re.ASCII)
        return override if plain else f"{key}={quoted(value)}"
    if value.startswith("[") and value.endswith("]") and not _parses(override):
        return f"{key}=[{_quote_items(key, value[1:-1])}]"
    if "," in value and not value.startswith(("[", "{")) and not _SWEEP_FUNCTION.fullmatch(value):
        # Commas separate a sweep's values, except in the name of something to be written.
        if (key == "output" and not sweeping) or key in ("hydra.run.dir", "hydra.sweep.dir"):
            return f"{key}={quoted(value)}"
        if not _parses(override):
            return f"{key}={_quote_items(key, value) if sweeping else quoted(value)}"
    return override if _parses(override) else f"{key}={quoted(value)}"


def quoted(text: str) -> str:
    """`text` as an override's value that stands for exactly that text."""
    return QuotedString(literal(text), Quote.single).with_quotes()


def literal(text: str) -> str:
    """`text` as a config value in which OmegaConf sees no interpolation."""
    return re.sub(r"(\\*)\$\{", lambda match: 2 * match[1] + "\\${", text)


def _quote_items(key: str, items: str) -> str:
    parts = (quote_override(f"{key}={item.strip()}") for item in items.split(","))
    return ",".join(part.partition("=")[2] for part in parts)


def _exists(value: str) -> bool:
    return os.path.exists(os.path.expanduser(value))  # noqa: PTH110, PTH111 (these never raise)


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([override])
    except HydraException:
        return False
    return True
