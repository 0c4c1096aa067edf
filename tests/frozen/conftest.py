import json

import pytest

from tests.frozen.workspace import HERE, unpack


@pytest.fixture(scope="session", params=sorted(HERE.glob("release-*.json")), ids=lambda p: p.stem)
def release(request):
    """The surface that `record.py` recorded from a release."""
    return json.loads(request.param.read_text(encoding="utf-8"))


@pytest.fixture
def folder(tmp_path):
    """A folder with the frozen site and the input files."""
    unpack(tmp_path)
    return tmp_path
