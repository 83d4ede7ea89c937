"""Keep some of a file's users, such as a few places of a ray tracer's whole grid."""

from dataclasses import replace

import numpy as np

from rrm.core import InputError
from rrm.core.arrays import ArrayLike, as_whole_numbers
from rrm.io.reading.layout import Layout
from rrm.io.reading.link_values import OF_TRANSMITTERS


def chosen_users(layout: Layout, wanted: ArrayLike) -> np.ndarray:
    """The receivers in a list, or so many spread evenly over those that have a channel."""
    if layout.edges is not None:
        raise InputError("users= needs a full array; leave the others out of an edge list")
    users, count = as_whole_numbers("users", wanted).numpy(), layout.num_receivers
    if users.ndim == 0:
        covered = np.flatnonzero(layout.values.any((0, 1)).reshape(count, -1).any(1))
        if not 1 <= users <= len(covered):
            raise InputError(f"users must be from 1 to {len(covered)}, as so many have a channel")
        return covered[np.arange(int(users)) * len(covered) // users]
    if users.ndim > 1 or not 0 < len(users) == len(set(users)) or users.max() >= count:
        raise InputError(f"users must list different numbers from 0 to {count - 1}")
    return users


def with_users(
    layout: Layout, arrays: dict[str, np.ndarray], users: np.ndarray
) -> tuple[Layout, dict[str, np.ndarray]]:
    """The channels and other arguments of these receivers; pairs go with their transmitters."""
    is_pairs = "serving" not in arrays and layout.num_transmitters == layout.num_receivers
    senders = users if is_pairs else np.arange(layout.num_transmitters)
    kept = (slice(None), senders[:, None], users)
    layout = replace(
        layout,
        values=layout.values[kept],
        known=None if layout.known is None else layout.known[kept],
        num_transmitters=len(senders),
        num_receivers=len(users),
    )
    return layout, {
        name: array[:, senders if name in OF_TRANSMITTERS else users]
        for name, array in arrays.items()
    }
