import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MER_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("the reference data is absent: set MER_REFERENCE_DATA")
    return folder
