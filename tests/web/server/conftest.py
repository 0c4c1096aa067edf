import pytest

from tests.sparql.support import small_site


@pytest.fixture
def small(site, tmp_path):
    """Return the `site` that `cli` and `bearer` use, with 150 records as submission 1."""
    return small_site(tmp_path)
