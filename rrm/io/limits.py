"""Size limits, checked against what a file declares before anything is allocated."""

import math
from collections.abc import Sequence

from rrm.core import InputError

MAX_ARRAY_BYTES = 4 << 30
MAX_TEXT_BYTES = 256 << 20
MAX_LINKS = 10_000_000
MAX_LINKS_IN_ALL_SAMPLES = 200_000_000
MAX_ANTENNAS = 4096
# Scoring holds what each of a transmitter's users hears of each other, which here is 6 GiB.
MAX_USERS = 20_000
MAX_CELLS = 250_000
TOO_MANY_CELLS = f"has over {MAX_CELLS:,} cells; join them into one array"

# Real channels hardly compress, so a large array from a tiny file is a decompression bomb.
MAX_EXPANSION = 500
HARMLESS_BYTES = 256 << 20


def check_bytes(name: str, size: int, file_bytes: int | None = None) -> None:
    if size > MAX_ARRAY_BYTES:
        raise InputError(
            f"{name} would take {in_units(size)}, above the limit of {in_units(MAX_ARRAY_BYTES)} "
            "for one array; split the samples over several files"
        )
    if file_bytes is not None and size > max(HARMLESS_BYTES, MAX_EXPANSION * file_bytes):
        raise InputError(
            f"{name} would take {in_units(size)} from a file of {in_units(file_bytes)}, above the "
            f"limit of {MAX_EXPANSION} times the file; save it uncompressed or as an edge list"
        )


def check_array(name: str, shape: Sequence[int], itemsize: int, file_bytes: int) -> None:
    """Entries narrower than a float count as doubles, which they become."""
    size = math.prod(shape) * (8 if itemsize < 4 else itemsize)
    check_bytes(f"{name}, of shape {list(shape)},", size, file_bytes)


def check_network(samples: int, links: int, antennas: int = 1) -> None:
    for count, limit, what in (
        (links, MAX_LINKS, "links"),
        (antennas, MAX_ANTENNAS, "antennas"),
        (samples * links * antennas, MAX_LINKS_IN_ALL_SAMPLES, "samples x links x antennas"),
    ):
        if count > limit:
            hint = "; to choose users, say users=32" * (limit == MAX_LINKS_IN_ALL_SAMPLES)
            raise InputError(f"{count:,} {what} are above the limit of {limit:,}{hint}")


def check_text(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        excess = f"{in_units(size)} of text is above the limit of {in_units(MAX_TEXT_BYTES)}"
        raise InputError(f"{excess}; use .npz, .mat or .h5")


def in_units(size: int) -> str:
    for unit, shift in (("GiB", 30), ("MiB", 20), ("KiB", 10)):
        if size >= 1 << shift:
            return f"{size / (1 << shift):.4g} {unit}"
    return f"{size} bytes"
