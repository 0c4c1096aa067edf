"""Tests of reading a zip file as a folder, and of the limits on all its members together."""

import gzip
import io
import json
import random
import zipfile
from dataclasses import replace

import pytest

from cdc_ld.formats.registry import read_files, table_files
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.settings import Settings
from tests.formats.tables import as_ods, as_text, as_xlsx, save, values

HEADER = ["facilityId", "collectionDate", "numBeds"]
LIMITS = Settings().limits
MB = 1 << 20


def day(number):
    """Return a table in which a hospital has `number` beds on that day of March."""
    return [HEADER, ["101", f"2024-03-{number:02}", number]]


def zipped(*members, method=zipfile.ZIP_DEFLATED):
    """Return a zip file of these pairs of name and content."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    """Return a function that reads a zip file, and returns what the readers yield."""
    (scratch := tmp_path / "scratch").mkdir()

    def run(content, reader=read_files, **limits):
        file = InputFile("all.zip", save(tmp_path, content, "all.zip"))
        return list(reader([file], ReadOptions(replace(LIMITS, **limits)), scratch))

    return run


def test_members_in_every_format_are_published(publish, site):
    record = {"cvdFacilityId": "101", "cvdCollectionDate": "2024-03-06", "cvdNumBeds": 6}
    summary = publish(
        zipped(
            ("march/", ""),
            ("march/1.csv", as_text(day(1))),
            ("march\\2.XLSX", as_xlsx(day(2))),
            ("./3.ods", as_ods(day(3))),
            ("4.csv.gz", gzip.compress(as_text(day(4)).encode())),
            ("5.json", json.dumps([dict(zip(*day(5), strict=True))])),
            ("6.jsonld", json.dumps({"@context": "https://schema.org", **record})),
            *[(name, b"\0") for name in ("__MACOSX/1.csv", "march/._1.csv", "~$2.xlsx", "a.pdf")],
        ),
        "all.zip",
    )
    assert values(site, "schema:cvdNumBeds") == [1, 2, 3, 4, 5, 6]
    [warning] = summary.warnings
    assert (warning.code, warning.file[-13:]) == ("skipped-file", "all.zip/a.pdf")


def test_a_zip_file_in_a_folder_is_read(site, tmp_path):
    (folder := tmp_path / "inbox").mkdir()
    save(folder, zipped(("1.csv", as_text(day(1)))), "week.ZIP")
    assert site.publish(folder).added == 1


def test_problems_name_their_member_and_come_in_its_order(refusal):
    content = zipped(
        ("b.csv", as_text([HEADER, [1, "x", 1]])), ("a/a.csv", as_text([*day(1), [1, "y", 1]]))
    )
    first, second = refusal(content, "all.zip").splitlines()
    assert "all.zip/a/a.csv row 3" in first
    assert "all.zip/b.csv row 2" in second


def test_reading_again_takes_no_more_space_and_no_name_becomes_a_path(read, tmp_path):
    content = zipped(("deep/beds.csv.gz", gzip.compress(as_text(day(1)).encode())))
    read(content)
    assert read(content)[0].location.file == "all.zip/deep/beds.csv.gz"
    [copy] = (tmp_path / "scratch").iterdir()
    assert copy.is_file()
    assert "beds" not in copy.name


def test_table_files_leaves_out_bed_extracts_and_other_formats(read):
    content = zipped(
        ("beds.csv", as_text(day(1))),
        ("beds.json", '[{"a": 1}]'),
        ("graph.json", '{"@context": "https://schema.org"}'),
        ("patients.csv", "isOccupied,patientAge\ntrue,71\n"),
        ("patients.json", '[{"isOccupied": true, "patientAge": 71}]'),
    )
    files = [sheet.location.file for (sheet,) in read(content, table_files)]
    assert files == ["all.zip/beds.csv", "all.zip/beds.json"]


def patched(content, offset, value):
    """Return a zip file with one byte changed in the index entry of its first member."""
    changed = bytearray(content)
    changed[content.index(b"PK\x01\x02") + offset] = value
    return bytes(changed)


ONE = zipped(("a.csv", "numBeds\n100\n"), method=zipfile.ZIP_STORED)
REFUSED = {
    "empty": (zipped(), "holds no file"),
    "nothing readable": (zipped(("a.pdf", "")), "holds no file"),
    "nested": (zipped(("in.zip", ONE)), "all.zip/in.zip: a zip file inside another"),
    "nested in disguise": (zipped(("a.csv.gz", gzip.compress(ONE))), "inside another"),
    "password": (patched(ONE, 8, 1), "all.zip/a.csv: it has a password"),
    "bzip2": (zipped(("a.csv", "x"), method=zipfile.ZIP_BZIP2), "method other than"),
    "link": (patched(ONE, 41, 0xA1), "it is a link"),
    "changed digit": (ONE.replace(b"100", b"900"), "all.zip/a.csv: the zip file is damaged"),
    "false size": (patched(ONE, 24, 10), "all.zip/a.csv: the zip file is damaged"),
    "cut short": (ONE[:-30], "all.zip: the zip file is damaged or cut short"),
    "parent": (zipped(("../a.csv", "")), '"../a.csv" is no plain path'),
    "absolute": (zipped(("C:\\a.csv", "")), "no plain path"),
    "line break": (zipped(("a\n.csv", "")), "no plain path"),
    "twice": (zipped(("a/b.csv", "1"), ("a\\b.csv", "2")), 'two files named "a/b.csv"'),
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_faulty_zip_file_is_refused_whole_with_its_cause(content, cause, read):
    [error] = read(content)
    assert isinstance(error, UnreadableError)
    assert cause in str(error)


@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, lambda data: zipped(("content.xml", data))],
    ids=["plain", "gzip", "ods"],
)
def test_the_size_limit_is_on_the_sum_of_what_the_members_unpack_to(pack, read):
    member = pack(random.Random(0).randbytes(1000) * 400)
    [error] = read(zipped(*((f"{n}.csv", member) for n in range(3))), unpacked_bytes=MB)
    assert "all.zip: it unpacks to more than 1 MB" in str(error)


def test_many_small_bombs_are_one_bomb(read):
    [error] = read(zipped(*((f"{n}.csv", b"0" * 11 * MB) for n in range(3))))
    assert "more than 250 times its size" in str(error)


@pytest.mark.parametrize(("count", "length"), [(10_001, 1), (140, 60_000)])
def test_too_many_members_or_too_large_an_index_is_refused(count, length, read):
    members = ((f"{n:0{length}}.csv", "") for n in range(count))
    [error] = read(zipped(*members, method=zipfile.ZIP_STORED))
    assert "more than 10,000 files" in str(error)
