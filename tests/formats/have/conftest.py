"""Fixtures that save and read HAVE documents."""

from itertools import count

import pytest

from cdc_ld.formats.registry import read_files
from cdc_ld.model.entry import InputFile, Limits, ReadOptions
from cdc_ld.model.errors import UnreadableError


@pytest.fixture
def xml(tmp_path):
    """Return a function that writes text to a new file with no suffix, and returns its path."""
    numbers = count(1)

    def write(text):
        path = tmp_path / f"status-{next(numbers)}"
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def read(xml, tmp_path):
    """Return a function that reads text into entries and problems, without validation."""

    def entries(text, **options):
        limits = Limits(*[10**7] * 5)
        files = [InputFile("status", xml(text))]
        found = list(read_files(files, ReadOptions(limits, **options), tmp_path))
        if isinstance(found[-1], UnreadableError):
            raise found[-1]
        return found

    return entries
