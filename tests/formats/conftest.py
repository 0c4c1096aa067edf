"""Fixtures that publish a file, given its content."""

import pytest

from cdc_ld.model.summary import RefusedError
from tests.formats.tables import messages, save, triples


@pytest.fixture
def publish(site, tmp_path):
    """Return a function that publishes a file with given content. `toml` is a mapping's text."""

    def run(content, name="beds.csv", toml=None, **options):
        if toml is not None:
            options["mapping"] = save(tmp_path, toml, "my.toml")
        return site.publish(save(tmp_path, content, name), **options)

    return run


@pytest.fixture
def refusal(site, publish):
    """Return a function that checks that a file publishes nothing, and returns its errors."""

    def run(*arguments, **options):
        with pytest.raises(RefusedError) as raised:
            publish(*arguments, **options)
        assert not triples(site)
        return messages(raised.value.summary.errors)

    return run
