import pytest

from tests.sparql.support import client_of, small_site
from tests.support import serving


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """Tests only read it."""
    return small_site(tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="module")
def endpoint(small):
    with client_of(small) as client:
        yield client


@pytest.fixture(scope="module")
def url(small):
    with serving(small.path) as server:
        yield server.url
