import pytest

from cdc_ld.store.folder import DataFolder
from tests.columnar.varied_site import varied_site


@pytest.fixture(scope="session")
def snapshot(tmp_path_factory):
    """The last snapshot of `varied_site`. Tests only read it."""
    return DataFolder(varied_site(tmp_path_factory.mktemp("varied")).path).current()
