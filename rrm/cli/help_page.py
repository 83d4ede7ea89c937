"""A command's --help, from the template in its config.

Hydra's own takes seconds, since it copies its whole store of configs for each group that it lists.
"""

from collections.abc import Sequence
from pathlib import Path
from string import Template

from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf, open_dict

from rrm.cli.arguments import CONFIG_DIR_FLAGS, quoted


def help_page(name: str, arguments: Sequence[str], conf: Path) -> str | None:
    """None unless the arguments, which have their flags last, ask for the help and no more."""
    count = next((at for at, item in enumerate(arguments) if item.startswith("-")), len(arguments))
    overrides = list(arguments[:count])
    flags = [flag for flag in arguments[count:] if flag not in ("--help", "-h")]
    has_folder = len(flags) == 2 and flags[0] in CONFIG_DIR_FLAGS
    if len(overrides) + len(flags) == len(arguments) or (flags and not has_folder):
        return None
    folders = [conf]
    if has_folder:
        folders.append(Path(flags[1]).absolute())
        overrides.append(f"hydra.searchpath=[{quoted(f'file://{folders[1]}')}]")
    with initialize_config_dir(str(conf), version_base="1.3"):
        cfg = compose(name, overrides, return_hydra_config=True)
    template = Template(cfg.hydra.help.template)
    with open_dict(cfg):
        del cfg["hydra"]
    options = OmegaConf.to_yaml(cfg)
    return template.safe_substitute(APP_CONFIG_GROUPS=_groups(folders), CONFIG=options)


def _groups(folders: Sequence[Path]) -> str:
    choices: dict[str, set[str]] = {}
    for folder in folders:
        for path in folder.glob("*/**/*.yaml"):
            choices.setdefault(path.parent.relative_to(folder).as_posix(), set()).add(path.stem)
    groups = sorted(group for group in choices if group.partition("/")[0] != "hydra")
    return "".join(f"{group}: {', '.join(sorted(choices[group]))}\n" for group in groups)
