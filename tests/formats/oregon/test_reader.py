"""Tests of reading valid and damaged bed extracts."""

import re
import zipfile
from datetime import datetime

import pytest
import xlsxwriter

from cdc_ld import CdcLdError
from tests.formats.oregon.extracts import (
    beds,
    censuses,
    configure,
    extract,
    figures,
    publish,
    saved,
)
from tests.support import ROOT, record

OTHER = {"FacilityID": "7002", "Facility": "Birch Valley"}


def test_a_workbook_with_typed_cells_and_a_title_is_recognised(site, tmp_path):
    table = extract(beds(4, occupied=3), at=datetime(2020, 11, 20, 12), FacilityID=7001)
    with xlsxwriter.Workbook(tmp_path / "beds.xlsx", {"default_date_format": "m/d/yy"}) as book:
        book.add_worksheet("Notes").write(0, 0, "Run each hour")
        sheet = book.add_worksheet("Beds")
        for number, cells in enumerate([["Bed extract"], table[0], *(r.values() for r in table)]):
            sheet.write_row(number, 0, list(cells))
    site.publish(tmp_path / "beds.xlsx")
    assert figures(site, "adult", "census", "capacity") == (3, 4)


def test_a_bad_bed_refuses_its_whole_census_and_no_other(site):
    for column, text in {"LevelofCareGroup": "Burn", "BedType": "Cot", "isBlocked": "?"}.items():
        table = extract(beds(2), beds(1, **{column: text})) + extract(beds(2), **OTHER)
        summary = site.publish(saved(site, table), skip_invalid=True)
        assert [(p.row, p.field) for p in summary.errors] == [(4, column)]
        assert summary.refused == 1
        assert censuses(site) == ["7002/censuses/2020-11-20T120000"]


@pytest.mark.parametrize(
    "cells",
    [
        {"TimeStamp": "soon"},
        {"TimeStamp": "2020-11-20T12:00:01Z"},
        {"FacilityID": ""},
        {"FacilityID": "7003"},
        {"FacilityID": "7002"},
        {"Room": 100},
    ],
    ids=str,
)
def test_a_row_that_strays_from_its_census_refuses_the_file(site, cells):
    table = extract(beds(2), beds(1, **cells)) + extract(beds(2), **OTHER)
    summary = site.validate(saved(site, table))
    assert (summary.added, summary.refused) == (0, 1)
    assert {problem.field for problem in summary.errors} <= {*cells, "Facility", "Bed"}


def test_a_stray_time_is_noticed_without_bed_labels(site):
    table = extract(beds(2), beds(1, TimeStamp="2020-11-20T13:00:00Z"), Room="", Bed="")
    summary = site.validate(saved(site, table))
    assert (summary.added, [problem.field for problem in summary.errors]) == (0, ["TimeStamp"])


@pytest.mark.parametrize("lost", [3, 12, 40])
def test_a_file_that_is_cut_short_is_refused(site, lost):
    path = saved(site, extract(beds(3)))
    path.write_bytes(path.read_bytes()[:-lost])
    summary = site.validate(path)
    assert (summary.added, [problem.row for problem in summary.errors]) == (0, [4])


def test_an_unknown_level_is_named_and_a_site_can_map_it(site):
    with pytest.raises(CdcLdError, match=r'row 2: LevelofCareGroup "Step Down" is not a level'):
        publish(site, beds(2, "Step Down"))
    configure(site, '[levels]\n"step-down" = "adult pcu"')
    publish(site, beds(2, "Step Down"))
    assert figures(site, "adult-pcu", "capacity") == (2,)


@pytest.mark.parametrize(
    ("toml", "written", "published"),
    [
        ("", "2020-11-20T23:30:00Z", "2020-11-20 23:30:00"),
        ("", "2020-11-20T23:30:00-08:00", "2020-11-20 23:30:00-08:00"),
        ('timezone = "America/Los_Angeles"', "2020-11-20T23:30:00Z", "2020-11-20 23:30:00-08:00"),
        (
            'z_is_utc = true\ntimezone = "America/Boise"',
            "2020-11-21T06:30:00Z",
            "2020-11-20 23:30:00-07:00",
        ),
    ],
)
def test_a_z_marks_local_time_unless_the_site_says_otherwise(site, toml, written, published):
    configure(site, toml)
    publish(site, beds(1), at=written)
    found = figures(site, "", "censusDay", "censusTime", key="2020-11-20T233000")
    assert found == ("2020-11-20", published)
    assert publish(site, beds(1), at=written).unchanged == 1


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[level]", '"level" is none of the keys'),
        ('[levels]\nBurn = "ICU"', '"ICU" is none of Adult ICU 3 Plus'),
        ("[hospitals.7001.staffed]\nMain = -1", "must be a whole number"),
        ('timezone = "Pacific"', "is no time zone"),
        ("z_is_utc = true", "needs a timezone"),
        ("[covid", "Expected"),
    ],
)
def test_a_fault_in_the_sites_file_is_named(site, toml, message):
    configure(site, toml)
    with pytest.raises(CdcLdError, match=f"site.toml cannot be used: .*{message}"):
        publish(site, beds(1))


def test_the_examples_in_the_docs_import_show_and_are_backed_up(site, cli, client, tmp_path):
    page = (ROOT / "docs/oregon.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(csv|toml)\n(.*?)```", page, re.DOTALL))
    configure(site, blocks["toml"])
    (tmp_path / "beds.csv").write_text(blocks["csv"])
    assert cli("import", tmp_path / "beds.csv").exit_code == 0
    for path in ("/hospitals/7001", "/hospitals/7001/censuses/2020-11-20T140000"):
        assert "staffed, of 2" in client.get(path).text
    cli("backup", tmp_path / "site.zip")
    with zipfile.ZipFile(tmp_path / "site.zip") as archive:
        assert "mappings/oregon/site.toml" in archive.namelist()


def test_a_facility_id_that_is_another_hospitals_orgid_is_a_warning(site, cli, table):
    cli("hospital", "add", "7001", "--name", "Birch Memorial")
    [warning] = publish(site, beds(2)).warnings
    assert '"Birch Memorial" on the site and "Alder Creek Hospital" here.' in warning.message
    assert site.publish(table(record("7001", numBeds=2, facilityName="Birch Mem."))).warnings == ()
