"""Settings for every test: seeded, quick Hypothesis runs, and the outside reference data."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "mathcore",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
# A mutant needs only to fail, not to fail on the smallest input.
settings.register_profile(
    "mutants", settings.get_profile("mathcore"), phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("mathcore")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("MATHCORE_REFERENCE_DATA")
    if not folder:
        pytest.skip("MATHCORE_REFERENCE_DATA is not set; it names the folder of outside test data")
    return Path(folder)
