import pytest
from campaigns import SMALL_UK

from hivcal.pipeline import run_campaign


@pytest.fixture(scope="session")
def small_uk(tmp_path_factory):
    """A finished store. Copy it before changing it."""
    store = tmp_path_factory.mktemp("small") / "uk.zarr"
    run_campaign("uk-msm", store, overrides=SMALL_UK, workers=2, batch_size=50)
    return store
