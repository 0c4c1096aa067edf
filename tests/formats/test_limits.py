"""Tests of the limits on file size, compression, columns, cell length and memory."""

import gzip
import io
import random
import re
import tracemalloc
import zipfile

import pytest

from cdc_ld.formats.table.opening import open_sheets
from cdc_ld.formats.table.reader import read_sheets
from cdc_ld.model.entry import Entry, InputFile, ReadOptions
from cdc_ld.settings import Settings
from tests.formats.tables import CLEAN, HEADER, as_ods, as_text, as_xls, as_xlsx, save

MB = 1 << 20
WRITERS = [as_text, as_xlsx, as_xls, as_ods]


def noise(size):
    """Return `size` bytes of text that compresses poorly."""
    return random.Random(0).randbytes(size // 2).hex().encode()


def workbook_with(filler):
    """Return a valid workbook with an extra zip member that holds `filler`."""
    stream = io.BytesIO(as_xlsx(CLEAN))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", filler)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("setting", "content"),
    [
        ("max_file_mb", lambda: noise(2 * MB)),
        ("max_unpacked_mb", lambda: gzip.compress(noise(2 * MB), 1)),
        ("max_document_mb", lambda: workbook_with(b" " * 2 * MB)),
    ],
)
def test_a_file_over_a_size_limit_is_refused_with_the_setting_to_raise(
    setting, content, refusal, monkeypatch
):
    monkeypatch.setenv(f"CDC_LD_{setting.upper()}", "1")
    assert f"more than 1 MB. Split it, or raise the setting {setting}" in refusal(content())


def test_a_gzip_bomb_is_refused_long_before_the_size_limit(refusal):
    eight_gigabytes = gzip.compress(b"0" * 8 * MB) * 1024
    assert "more than 250 times its size" in refusal(eight_gigabytes)


def test_a_zip_bomb_is_refused(refusal):
    assert "more than 250 times its size" in refusal(workbook_with(b" " * 40 * MB))


def test_a_gzip_file_cut_short_publishes_nothing(refusal):
    assert "cut short" in refusal(gzip.compress(as_text().encode())[:-12], skip_invalid=True)


@pytest.mark.parametrize("write", WRITERS)
def test_too_many_columns_are_refused(write, refusal, monkeypatch):
    monkeypatch.setenv("CDC_LD_MAX_COLUMNS", "5")
    sheet = "" if write is as_text else r'sheet "\w+": '
    assert re.search(f"row 1: {sheet}there are more than 5 columns", refusal(write(CLEAN)))


@pytest.mark.parametrize("write", WRITERS)
def test_too_long_a_cell_is_refused(write, refusal, monkeypatch):
    monkeypatch.setenv("CDC_LD_MAX_CELL_LENGTH", "18")
    sheet = "" if write is as_text else r'sheet "\w+": '
    assert re.search(f"row 4: {sheet}a cell has more than 18 characters", refusal(write(CLEAN)))


def test_a_table_exactly_at_the_limits_is_read(publish, monkeypatch):
    monkeypatch.setenv("CDC_LD_MAX_COLUMNS", "6")
    monkeypatch.setenv("CDC_LD_MAX_CELL_LENGTH", "19")
    assert publish(as_text()).added == 3


def test_a_line_that_never_ends_is_refused(refusal):
    assert "row 5: a cell has more than 32,767" in refusal(as_text() + "x" * MB)


def test_rows_are_not_held_in_memory(tmp_path):
    row = ["1", "Elm", "2020-05-29", 10, 5, 1, "x" * 30_000]
    path = save(tmp_path, as_text([[*HEADER, "Remark"], *[row] * 600]))
    tracemalloc.start()
    try:
        file, limits = InputFile("beds.csv", path), Settings().limits
        items = read_sheets(open_sheets(file, limits)[0], ReadOptions(limits))
        assert sum(isinstance(item, Entry) for item in items) == 600
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 3
    finally:
        tracemalloc.stop()
