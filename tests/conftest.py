import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

# Importing dask-jobqueue writes to dask's settings folder; keep that out of the user's home.
os.environ.setdefault("DASK_CONFIG", str(Path(tempfile.gettempdir()) / "hivcal-tests-dask"))

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """Other people's surveillance files, which are read in place and never committed."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the folder of reference surveillance files is not beside the checkout")
    return folder
