import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of public reference data, which is not distributed with the project."""
    folder = os.environ.get("FRAILGRAD_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set FRAILGRAD_REFERENCE_DATA to the reference data (see docs/validation.md)")
    return Path(folder).resolve()
