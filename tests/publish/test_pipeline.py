"""The publishing pipeline: atomicity, duplicates, conflicts, corrections and provenance."""

import hashlib
from datetime import date, timedelta

import pytest

from cdc_ld import CdcLdError, RefusedError
from cdc_ld.publish.validate import BATCH_SIZE
from tests.support import BASE, record, rows

BEDS = "SELECT ?id ?n { ?r schema:cvdFacilityId ?id ; schema:cvdNumBeds ?n } ORDER BY ?id"


def counts(summary):
    return summary.added, summary.replaced, summary.unchanged, summary.refused


def test_one_bad_row_in_any_file_publishes_nothing(site, table):
    with pytest.raises(RefusedError) as refusal:
        site.publish(table(record("1")), table(record("2"), record("3", numBeds=-1)))
    assert counts(refusal.value.summary) == (0, 0, 0, 1)
    assert rows(site, "SELECT ?s { ?s ?p ?o }") == []


def test_a_skipped_row_brings_no_hospital(site, table):
    site.publish(table(record("1"), record("2", numBeds=-1)), skip_invalid=True)
    assert rows(site, "SELECT ?h { ?h a schema:Hospital }") == [(f"{BASE}/hospitals/1",)]


def test_an_unreadable_file_is_never_skipped(site, table):
    with pytest.raises(RefusedError):
        site.publish(table(record()), table({"colour": "red"}), skip_invalid=True)
    assert rows(site, BEDS) == []


def test_identical_rows_count_once_however_they_are_written(site, table):
    again = {"NUMBEDS": "125.0", "collectiondate": "5/29/2020", "orgid": "12345"}
    summary = site.publish(table(record(), record()), table(again))
    assert (counts(summary), summary.problems) == ((1, 0, 0, 0), ())


def test_rows_that_disagree_are_all_refused(site, table):
    file = table(record("1"), record("2"), record("1", numBeds=126), record("1"))
    summary = site.publish(file, skip_invalid=True)
    assert [problem.row for problem in summary.errors] == [2, 4, 5]
    assert "disagrees with row 4" in summary.errors[0].message
    assert rows(site, BEDS) == [("2", 125)]


def test_a_valid_row_that_conflicts_with_an_invalid_one_is_refused(site, table):
    site.publish(table(record(), record(numBedsOcc=130)), skip_invalid=True)
    assert rows(site, BEDS) == []


def test_rules_and_conflicts_reach_across_batches(site, table):
    filler = [record(2 + n % 20, date(2020, 1, 1) + timedelta(n // 20)) for n in range(BATCH_SIZE)]
    file = table(record("1"), *filler, record("1", numBeds=9), record("99", numBedsOcc=126))
    summary = site.validate(file)
    assert [problem.row for problem in summary.errors] == [2, BATCH_SIZE + 3, BATCH_SIZE + 4]
    assert summary.added == BATCH_SIZE


def test_a_later_submission_replaces_the_whole_record(site, table):
    site.publish(table(record(numVent=9)))
    assert counts(site.publish(table(record(numBeds=130)))) == (0, 1, 0, 0)
    assert rows(site, BEDS) == [("12345", 130)]
    assert rows(site, "SELECT ?n { ?r schema:cvdNumVent ?n }") == []


def test_an_identical_submission_changes_nothing(site, table):
    site.publish(table(record()))
    before = set(site.graph)
    summary = site.publish(table(record()))
    assert (counts(summary), summary.submission) == ((0, 0, 1, 0), None)
    assert set(site.graph) == before


def test_a_record_says_who_sent_it_and_in_which_file(site, table):
    file = table(record())
    site.publish(file, submitted_by="Night shift")
    query = """SELECT ?s ?by ?name ?sum {
        ?r a schema:CDCPMDRecord ; schema:datePosted ?posted ; cap:submission ?s .
        ?s cap:submittedBy ?by ; prov:used [ cap:fileName ?name ; schema:sha256 ?sum ] }"""
    digest = hashlib.sha256(file.read_bytes()).hexdigest()
    assert rows(site, query) == [(f"{BASE}/submissions/1", "Night shift", file.name, digest)]


def test_a_row_about_another_hospital_than_the_chosen_one_is_refused(site, table):
    summary = site.validate(table(record("1"), record("2"), record("")), hospital="1")
    assert [problem.row for problem in summary.errors] == [3]


def test_the_rejects_never_overwrite_an_input(site, table):
    file = table(record(numBeds=-1))
    before = file.read_bytes()
    with pytest.raises(CdcLdError, match="one of the files being read"):
        site.publish(file, rejects=file)
    assert file.read_bytes() == before


@pytest.mark.parametrize(("name", "is_warned"), [("Birch Memorial", True), ("ST ELM'S", False)])
def test_another_name_under_a_known_id_is_a_warning(site, table, name, is_warned):
    site.publish(table(record(facilityName="St. Elms")))
    warnings = site.publish(table(record(facilityName=name, numBeds=30))).warnings
    expected = 'hospital 12345 is "St. Elms" on the site and "Birch Memorial" here, which becomes'
    assert [p.message.startswith(expected) for p in warnings] == [True] * is_warned


def test_an_empty_xml_file_is_called_empty(site, tmp_path):
    (tmp_path / "status.xml").write_text("\n")
    assert [p.message for p in site.validate(tmp_path / "status.xml").errors] == [
        "the file is empty."
    ]


def test_a_correction_that_drops_figures_names_them_once_for_rows_alike(site, table):
    full = {"numVent": 9, "numICUBeds": 0, "facilityCounty": "Larkspur"}
    site.publish(table(*(record(id, **full) for id in "1234")))
    fixed = table(
        record("1", numBeds=130, **full),
        record("2", numBeds=130),
        record("3", numBeds=130, numICUBeds=0),
        record("4", numBeds=130),
    )
    summary = site.validate(fixed)
    both, one = summary.problems
    assert [(p.row, p.severity) for p in (both, one)] == [(3, "warning"), (4, "warning")]
    assert '2 figures that it had: "ICU beds", "Ventilators".' in both.message
    assert both.message.endswith("The same in 1 more report.")
    assert '1 figure that it had: "Ventilators".' in one.message
    assert "The same" not in one.message
    assert site.publish(fixed).problems == summary.problems
    assert site.publish(fixed).problems == ()


def test_a_corrected_weekly_summary_names_a_dropped_mean(site, table):
    week = {"hospital_pk": "990001", "collection_week": "2020-05-22"}
    week |= {"inpatient_beds_7_day_avg": 80.5}
    site.publish(table(week | {"inpatient_beds_used_7_day_avg": 60.3}), mapping="hhs-weekly")
    summary = site.publish(table(week), mapping="hhs-weekly")
    assert [p.row for p in summary.warnings if "lacks 1 figure" in p.message] == [2]
