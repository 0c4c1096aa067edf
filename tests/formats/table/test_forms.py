"""Tests that a table gives the same triples however it is saved or typed."""

import csv
import gzip
from datetime import date, datetime

import pytest

from cdc_ld import Site
from tests.formats.tables import (
    CLEAN,
    HEADER,
    as_ods,
    as_text,
    as_xls,
    as_xlsx,
    as_xlsxwriter,
    messages,
    save,
    triples,
    values,
)

TEXT, BODY = as_text(), CLEAN[1:]
TITLED = [["Bed report, spring 2020"], [], ["Printed", "6/2/2020"], *CLEAN]
INDENTED = [[], [], *([None, None, *row] for row in CLEAN)]
TOTALLED = [*CLEAN, ["Total", None, None, 2217, 2001, 20]]


def changed(kind, change):
    """Return the clean table, with `change` applied to every value of the type `kind`."""
    return [HEADER, *([change(v) if isinstance(v, kind) else v for v in row] for row in BODY)]


def dated(pattern, **dialect):
    """Return the clean table as text, with its dates formatted by `pattern`."""
    return as_text(changed(date, lambda day: pattern.format(day)), **dialect)


def headed(change):
    """Return the clean table as text, with `change` applied to each header."""
    return as_text([list(map(change, HEADER)), *BODY])


SILENT = {
    "tsv": as_text(delimiter="\t"),
    "semicolons": as_text(delimiter=";"),
    "bars": as_text(delimiter="|"),
    "declared separator": "sep=;\n" + as_text(delimiter=";"),
    "all quoted": as_text(quoting=csv.QUOTE_ALL),
    "gzip": gzip.compress(TEXT.encode()),
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "utf-16": as_text(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + TEXT).encode("utf-16-be"),
    "utf-16 with no mark": TEXT.encode("utf-16-le"),
    "decomposed accents": TEXT.replace("é", "e\u0301"),
    "crlf": as_text(lineterminator="\r\n"),
    "cr": as_text(lineterminator="\r"),
    "no last line end": TEXT.rstrip(),
    "title rows": as_text(TITLED),
    "title rows over semicolons": as_text(TITLED, delimiter=";"),
    "empty rows": TEXT.replace("\n", "\n\n,,,,,\n"),
    "trailing commas": TEXT.replace("\n", ",,,\n"),
    "repeated header": as_text([*CLEAN[:2], HEADER, *CLEAN[2:]]),
    "repeated row": as_text([*CLEAN, CLEAN[1]]),
    "columns reversed": as_text([row[::-1] for row in CLEAN]),
    "upper-case headers": headed(str.upper),
    "spaced headers": headed(lambda name: f" {name[:3]} {name[3:]}\xa0"),
    "underscored headers": headed(lambda name: f"{name[:3]}_{name[3:]}"),
    "thousands": as_text(changed(int, "{:,}".format)),
    "point zero": as_text(changed(int, float)),
    "padded numbers": as_text(changed(int, " {} ".format)),
    "zero-padded numbers": as_text(changed(int, "{:05}".format)),
    **{
        f"missing as {code}": as_text(changed(type(None), lambda _, code=code: code))
        for code in ("NA", "N/A", "n/a", "-", "#N/A")
    },
    "m/d/yyyy": dated("{0.month}/{0.day}/{0.year}"),
    "two-digit years": dated("{:%m/%d/%y}"),
    "month names": dated("{:%B %d, %Y}"),
    "short month names": dated("{:%d-%b-%y}"),
    "yyyy/mm/dd": dated("{:%Y/%m/%d}"),
    "midnight": dated("{:%m/%d/%Y} 12:00:00 AM"),
    "day counts": as_text(changed(date, lambda day: 43960 + (day - date(2020, 5, 9)).days)),
    "id without its zero": TEXT.replace("ccn-010001", "CCN-10001"),
    "id as a float": TEXT.replace("12345", "12345.0"),
    "id marked as text": TEXT.replace("12345", '="12345"'),
    "xlsx": as_xlsx(CLEAN),
    "xlsx, titled": as_xlsx(TITLED),
    "xlsx, indented": as_xlsx(INDENTED),
    "xlsx, all text": as_xlsx(changed(int | date, str)),
    "xlsx, numeric ids": as_xlsx(changed(str, lambda v: int(v) if v.isdigit() else v)),
    "xlsx, datetimes": as_xlsx(changed(date, lambda d: datetime(d.year, d.month, d.day))),
    "xlsx, two sheets": as_xlsx(CLEAN[:2], [], [HEADER, *CLEAN[2:]]),
    "xlsx, 1904 dates": as_xlsxwriter(CLEAN, date_1904=True),
    "xlsx, inline strings": as_xlsxwriter(CLEAN, constant_memory=True),
    "xlsx in gzip": gzip.compress(as_xlsx(CLEAN)),
    "xls": as_xls(CLEAN),
    "xls, indented": as_xls(INDENTED),
    "ods": as_ods(CLEAN),
    "ods, indented": as_ods(INDENTED),
}
WARNED = {
    "windows-1252": (TEXT.encode("cp1252"), "read as Windows-1252"),
    "day first": (dated("{:%d/%m/%Y}"), 'day first, because "29/05/2020" in row 3'),
    "day first with dots": (dated("{:%d.%m.%Y}", delimiter=";"), "day first"),
    "total row": (as_text(TOTALLED), "row 5: the row is skipped: it is a total"),
    "total row in xlsx": (as_xlsx(TOTALLED), 'row 5: sheet "Sheet": the row is skipped: it is a'),
    "footnote": (TEXT + "Source: bed office\n", "row 5: the row is skipped: it is a note"),
    "unknown column": (as_text([[*HEADER, "Ward"], *([*r, "B"] for r in BODY)]), '"Ward" is unk'),
    "sheet of notes": (as_xlsx([["Read me"]], CLEAN), "no header that cdc-ld knows"),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """Return a site that has published the clean table."""
    folder = tmp_path_factory.mktemp("clean")
    site = Site(folder / "site")
    site.publish(save(folder, TEXT))
    return site


def test_the_clean_file_gives_its_own_values(clean):
    assert values(clean, "schema:cvdNumBedsOcc") == [100, 900, 1001]
    assert values(clean, "schema:cvdNumICUBeds") == [0, 20]
    assert values(clean, "schema:cvdCollectionDate") == [row[2] for row in BODY]
    assert values(clean, "schema:cvdFacilityId") == [row[0] for row in BODY]
    assert values(clean, "schema:name") == ['Elm "East", Ward; B', "Hôpital Saint-René"]


@pytest.mark.parametrize("form", SILENT)
def test_a_form_gives_the_clean_triples_and_no_warning(form, publish, site, clean):
    assert not publish(SILENT[form]).problems
    assert triples(site) == triples(clean)


@pytest.mark.parametrize("form", WARNED)
def test_a_form_that_takes_a_decision_gives_the_clean_triples_and_says_so(
    form, publish, site, clean
):
    content, warning = WARNED[form]
    assert warning in messages(publish(content).warnings)
    assert triples(site) == triples(clean)
