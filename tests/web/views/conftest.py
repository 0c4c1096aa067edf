import pytest

from tests.web.reading import client_for
from tests.web.views.analyst import Analyst


@pytest.fixture
def token(cli):
    return cli("token", "create").stdout.strip()


@pytest.fixture
def lenient(site, cli, monkeypatch):
    """Yield a client of a site whose setting `rules` is as-reported."""
    cli("init")
    monkeypatch.setenv("CDC_LD_RULES", "as-reported")
    with client_for(site.path) as client:
        yield client


@pytest.fixture
def analyst(client, token):
    return Analyst(client, token)
