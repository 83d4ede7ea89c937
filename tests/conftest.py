import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared_data():
    """Outside reference data, which the repository does not hold."""
    folder = Path(os.environ.get("RRM_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference data folder is absent; set RRM_TEST_DATA")
    return folder
