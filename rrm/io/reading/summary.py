"""Say what was read, and what looks wrong with it."""

from collections.abc import Sequence

import numpy as np

from rrm.core import Network
from rrm.io.names import ERRORS, LIMITS
from rrm.io.reading.link_values import LinkValues

PLAUSIBLE_SNR_DB = (-20, 100)
SPARSE_NOTE = "scored on its listed channels only; all others count as zero"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def describe_size(parts: Sequence[Network]) -> dict[str, str]:
    first, samples = parts[0], sum(part.num_samples for part in parts)
    sizes = {"sample": samples} | ({"band": first.bands} if first.bands else {})
    if first.is_pairs:
        sizes |= {"link": first.num_links, "antenna": first.num_antennas}
    else:
        sizes |= {"transmitter": first.num_transmitters, "receiver": first.num_receivers}
        sizes["transmit antenna"] = first.num_antennas
    if first.num_rx_antennas > 1:
        sizes |= {"receive antenna": first.num_rx_antennas, "stream": first.streams}
    lines = {"size": ", ".join(counted(size, noun) for noun, size in sizes.items())}
    if listed := [len(part.edges[0]) for part in parts if part.edges is not None]:
        every = first.num_transmitters * first.num_receivers
        lines["sparse"] = f"{round(np.mean(listed)):,} of {every:,} channels: {SPARSE_NOTE}"
    return lines


def describe_links(links: LinkValues) -> dict[str, str]:
    lines = {}
    if "serving" in links.arrays:
        lines["serving"] = f"counted from {links.first_link} ({links.origins['serving']})"
    if "clusters" in links.arrays:
        sizes = _span(links.arrays["clusters"].sum(1), ".0f")
        lines["clusters"] = f"{sizes} transmitters for each user ({links.origins['clusters']})"
    for name in links.arrays.keys() & ERRORS:
        lines["errors"] = f"the channels are estimates, with {name} ({links.origins[name]})"
    defaults = ("noise", "weights", *["p_max"] * links.arrays.keys().isdisjoint(LIMITS))
    for name in ("noise", *LIMITS, "weights", "min_rate"):
        if (array := links.arrays.get(name)) is None:
            lines |= {name: "1 (the default)"} if name in defaults else {}
            continue
        line = _span(array, ".4g")
        if name == "min_rate":
            line += " bit/s/Hz"
        elif name != "weights":
            line += f" W = {_span(10 * np.log10(array, dtype=float) + 30, '.1f')} dBm"
        lines[name] = f"{line} ({links.origins[name]})"
    return lines


def _span(array: np.ndarray, form: str) -> str:
    return " to ".join(format(x, form) for x in sorted({float(array.min()), float(array.max())}))


def judge_snr(parts: Sequence[Network], has_noise: bool) -> tuple[str, list[str]]:
    """The direct links' median SNR at full power, and warnings."""
    snr = np.concatenate([part.problem.direct_gains.numpy().ravel() for part in parts])
    served = snr[snr > 0]
    if not len(served):
        doubt = "every direct channel or its p_max is zero, so every rate is zero"
        return "none", [f"{doubt}; 0 dBm is p_max_dbm=0"]
    median = float(10 * np.log10(np.median(served)))
    line = f"{median:.1f} dB"
    line += " with all power in one band" * (parts[0].num_bands > 1)
    if len(served) < len(snr):
        line += f", leaving out {counted(len(snr) - len(served), 'link')} with no signal"
    if PLAUSIBLE_SNR_DB[0] <= median <= PLAUSIBLE_SNR_DB[1]:
        return line, []
    advice = "check the units of noise and p_max, and values="
    if not has_noise:
        advice = "no noise was given, so it is 1; set noise= (watts) or noise_dbm="
    elif median > 0:
        advice = f"unless you mean that there is no noise, {advice}"
    if parts[0].gains is not None and 20 < float(parts[0].gains.median()) < 400:
        advice += "; for path losses in dB, use values=loss_db"
    return line, [f"a median SNR of {median:.1f} dB is implausible: {advice}"]
