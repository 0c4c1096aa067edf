import pytest

from tests.damage.support import copy_site, make_site


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """The folder of the undamaged site. Tests only copy it."""
    return make_site(tmp_path_factory.mktemp("whole"))


@pytest.fixture
def site(whole, tmp_path):
    return copy_site(whole, tmp_path / "site")
