import gc
import os
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import rrm

# No deadline: the first example compiles the kernels.
settings.register_profile(
    "quick",
    max_examples=15,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")

gc.set_threshold(50_000)  # Numba and Hydra make many short-lived objects

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared_data():
    """Outside reference data, which the repository does not hold."""
    folder = Path(os.environ.get("RRM_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference data folder is absent; set RRM_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def arrays():
    """Makes the arguments of a random `rrm.Network`, with gains that span 60 dB."""

    def make(seed, links, antennas, samples=2, share_known=0.7):
        random = np.random.default_rng(seed)
        shape = (samples, links, links)
        level_db = random.uniform(-20, 20, shape) + 20 * np.eye(links)
        fading = random.normal(size=(*shape, antennas, 2)).view(complex)[..., 0]
        return {
            "channels": (fading * 10 ** (level_db[..., None] / 20)).astype(np.complex64),
            "weights": random.uniform(0.1, 1, shape[:2]).astype(np.float32),
            "known": (random.random(shape) < share_known) | np.eye(links, dtype=bool),
        }

    return make


@pytest.fixture(scope="session")
def as_edges():
    """Makes the sparse network that lists the non-zero channels of `arrays`, in a random order."""

    def make(channels, known, **others):
        tx, rx = np.random.default_rng(0).permutation(np.argwhere(channels.any((0, 3)))).T
        links = channels.shape[1]
        return rrm.Network.from_edges(
            tx, rx, channels[:, tx, rx], known=known[:, tx, rx], num_links=links, **others
        )

    return make


@pytest.fixture(scope="session")
def cells():
    """Makes a random network of cells, with uneven loads, blocked channels and physical units."""

    def make(seed, transmitters=3, receivers=5, antennas=3, rx_antennas=1, streams=1, sparse=False):
        random = np.random.default_rng(seed)
        shape = (2, transmitters, receivers)
        serving = random.integers(transmitters, size=(2, receivers))
        own = serving[:, None] == np.arange(transmitters)[:, None]
        level = 10 ** (random.uniform(-0.5, 0.5, shape) + own / 2 - 5)
        level *= random.random(shape[1:]) < 0.85
        level[:, 0, 0] = 1e-5
        fading = random.normal(size=(*shape, rx_antennas, antennas, 2)).view(complex)[..., 0]
        matrices = fading * level[..., None, None]
        others = {
            "serving": serving,
            "streams": streams,
            "weights": random.uniform(0.2, 1, (2, receivers)),
            "noise": random.uniform(1, 2, receivers) * 1e-9,
            "p_max": random.uniform(10, 40, transmitters),
        }
        if not sparse:
            return rrm.Network(mimo_channels=matrices, **others)
        tx, rx = random.permutation(np.argwhere(level.any(0))).T
        return rrm.Network.from_edges(
            tx, rx, mimo_channels=matrices[:, tx, rx], num_transmitters=transmitters, **others
        )

    return make


@pytest.fixture(scope="session")
def any_network():
    """Makes a random network that mixes features, with formulas for its rates and limits."""
    return runpy.run_path(str(ROOT / "tests" / "any_network.py"))["draw"]
