import pytest


@pytest.fixture
def no_threshold(monkeypatch):
    """Publish every count, so that arithmetic can be checked with a few beds."""
    monkeypatch.setenv("CDC_LD_SMALL_CELL_THRESHOLD", "0")
