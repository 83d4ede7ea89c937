"""The pictures that rrm-solve draws of one sample."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rrm.cli.solving import Solution
from rrm.core import InputError
from rrm.core.errors import require_count
from rrm.io import NetworkFile
from rrm.io.writing.writers import check_output
from rrm.reporting import formatting

PLOTS = ("rates", "map")


def plot_paths(
    config: Mapping[str, Any], file: NetworkFile, output: Path | None, inputs: list[Path]
) -> dict[str, Path]:
    """Where each kind of plot goes, checked; empty if none is wanted."""
    if not isinstance(config["plot"], bool):
        raise InputError("plot must be true or false; plot_dir=FOLDER says where the plots go")
    if not config["plot"] and config["plot_dir"] is None:
        return {}
    require_count("plot_sample", config["plot_sample"], 0)
    if config["plot_sample"] >= file.num_samples:
        raise InputError(f"plot_sample counts from 0, so it must be below {file.num_samples}")
    named = output or Path(file.paths[0].name)
    folder = named.parent if config["plot_dir"] is None else Path(str(config["plot_dir"]))
    kinds = (*PLOTS, "bands") if file.parts[0].bands else PLOTS
    paths = {kind: folder.expanduser() / f"{named.stem}_{kind}.png" for kind in kinds}
    for path in paths.values():
        check_output(path, inputs, (".png",))
    return paths


def draw_plots(
    paths: Mapping[str, Path], solutions: Mapping[str, Solution], file: NetworkFile, sample: int
) -> None:
    # Matplotlib is slow to load.
    from rrm.reporting.plots.network import plot_bands, plot_link_rates, plot_map

    network = file.select([sample])[0]
    which = f"Sample {sample}" if file.num_samples > 1 else ""
    rates = {name: solution.arrays["rates"][sample] for name, solution in solutions.items()}
    demands = None if network.min_rate is None else network.min_rate.numpy()
    plot_link_rates(paths["rates"], rates, file.first_link, which, demands)
    print(f"Wrote {paths['rates']}")
    name, solution = next(iter(solutions.items()))
    power = solution.arrays["power"][sample]
    title = ", ".join(filter(None, [formatting.method_title(name), which.lower()]))
    if "bands" in paths:
        plot_bands(paths["bands"], network, power, file.first_link, title)
        print(f"Wrote {paths['bands']}")
    if network.tx_position is None or network.rx_position is None:
        print("No map: the file has no tx_position and rx_position.")
        return
    plot_map(paths["map"], network, power, rates[name], title)
    print(f"Wrote {paths['map']}")
