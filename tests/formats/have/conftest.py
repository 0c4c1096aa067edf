from itertools import count

import pytest

from cdc_ld.formats.registry import read_files
from cdc_ld.model.entry import InputFile, Limits, ReadOptions
from cdc_ld.model.errors import UnreadableError


@pytest.fixture
def xml(tmp_path):
    """Writes text as a new file, whose name says nothing of its format."""
    numbers = count(1)

    def write(text):
        path = tmp_path / f"status-{next(numbers)}"
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def read(xml, tmp_path):
    """What the readers make of some text, before the shapes see it."""

    def entries(text, **options):
        limits = Limits(*[10**7] * 5)
        files = [InputFile("status", xml(text))]
        found = list(read_files(files, ReadOptions(limits, **options), tmp_path))
        if isinstance(found[-1], UnreadableError):
            raise found[-1]
        return found

    return entries
