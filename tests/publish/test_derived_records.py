"""Publishing measure reports, and the daily records that are derived from them."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from cdc_ld import RefusedError
from cdc_ld.formats import registry
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.model.entry import Entry
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import parse_identifier
from cdc_ld.model.problems import SourceLocation
from tests.support import BASE, record, rows

DERIVED = """SELECT ?id ?beds ?occupied ?source {
  ?r schema:cvdFacilityId ?id ; schema:cvdNumBeds ?beds ; schema:cvdNumBedsOcc ?occupied .
  OPTIONAL { ?r prov:wasDerivedFrom ?source } } ORDER BY ?id"""
PATH = "/hospitals/1/measures/2020-05-29-computable"


def report(occupied=60, women=11, men=0):
    def beds(total, used):
        return Population("numTotBeds", total), Population("numTotBedsOcc", used)

    def died(count):
        return (Population("numC19Died", count),)

    places = (
        Stratum("Inpatient ICU", beds(10, 3)),
        Stratum("Inpatient Non-ICU", beds(90, occupied)),
    )
    genders = (Stratum("female", died(women)), Stratum("male", died(men)))
    groups = (
        Group("CovidDeaths", died(women + men), (Stratifier("By Gender", genders),)),
        Group("Beds", beds(120, occupied + 3), (Stratifier("By Type of Location", places),)),
    )
    start = datetime.fromisoformat("2020-05-29T00:00:00-07:00")
    return MeasureReport(start, start + timedelta(days=1), groups)


@pytest.fixture
def send(site, table, monkeypatch):
    """Return a function that publishes a report as if it had been read, with any other files."""

    def publish(found, *files, hospital="1"):
        entry = Entry(SourceLocation("report"), Hospital((parse_identifier(hospital),)), found)

        def read(*arguments):
            yield entry
            yield from registry.read_files(*arguments) if files else ()

        with monkeypatch.context() as patch:
            patch.setattr("cdc_ld.publish.pipeline.read_files", read)
            return site.publish(files or table(record()))

    return publish


def test_the_derived_record_follows_its_source(site, cli, send):
    assert send(report()).added == 1  # the derived record is not counted
    assert rows(site, DERIVED) == [("1", 10 + 90, 3 + 60, BASE + PATH)]
    assert send(report()).submission is None
    send(report(occupied=70))
    assert rows(site, DERIVED) == [("1", 100, 73, BASE + PATH)]
    assert cli("check").exit_code == 0
    cli("withdraw", PATH)
    assert rows(site, DERIVED) == []


def test_a_reported_record_wins_whichever_comes_first(site, send, table):
    own = table(record("1", numBeds=50, numBedsOcc=5))
    send(report())
    site.publish(own)
    send(report(occupied=70))
    send(report(), table(record("2", numBeds=50, numBedsOcc=6)), hospital="2")
    assert rows(site, DERIVED) == [("1", 50, 5, None), ("2", 50, 6, None)]


def test_a_record_that_breaks_a_rule_is_left_out_and_its_source_is_published(site, send):
    send(report())
    summary = send(report(occupied=98))
    assert summary.replaced == 1
    assert "numBedsOcc is 101, more than numBeds (100)" in summary.warnings[0].message
    assert rows(site, DERIVED) == []


def test_a_longer_period_is_no_day(site, send):
    assert send(replace(report(), end=report().end + timedelta(days=6))).added == 1
    assert rows(site, DERIVED) == []


def test_linking_hospitals_derives_the_record_anew(site, cli, send, table):
    send(report(), hospital="2")
    site.publish(table(record("1", "2020-01-01")))
    assert cli("hospital", "link", "1", "2").exit_code == 0
    assert rows(site, DERIVED) == [("1", 100, 63, BASE + PATH)]
    assert cli("check").exit_code == 0


@pytest.mark.parametrize(("men", "is_withheld"), [(0, False), (1, True), (10, True), (11, False)])
def test_a_demographic_breakdown_with_a_small_cell_is_withheld_whole(
    client, site, send, men, is_withheld
):
    send(report(women=40, men=men))
    anywhere = 'SELECT * { { ?s cap:code "female" } UNION { GRAPH ?g { ?s cap:code "female" } } }'
    assert len(rows(site, anywhere)) == (0 if is_withheld else 1)
    assert (
        rows(site, "SELECT ?c { ?s cap:withheld true ; cap:code ?c }")
        == [("By Gender",)] * is_withheld
    )
    page = client.get(PATH).text
    assert ("Withheld" in page, "Female" in page) == (is_withheld, not is_withheld)
    assert "Inpatient ICU: <strong>3</strong>" in page  # a small cell, but no demographic one
    assert "Latest measure report" in client.get("/hospitals/1").text


def test_the_threshold_is_a_setting(site, send, monkeypatch):
    monkeypatch.setenv("CDC_LD_SMALL_CELL_THRESHOLD", "4")
    send(report(men=5))
    assert rows(site, "SELECT ?s { ?s cap:withheld true }") == []


def test_a_negative_count_is_refused_by_its_place_in_the_report(send):
    with pytest.raises(RefusedError, match=r"CovidDeaths\.By-Gender\.male\.numC19Died"):
        send(report(men=-1))
