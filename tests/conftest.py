import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """Other people's public data, which this repository does not carry."""
    folder = os.environ.get("ODL_GREEN_DATA")
    if not folder:
        pytest.skip("needs the public data sets: set ODL_GREEN_DATA (see docs/research/benchmarks.md)")
    return Path(folder)
