"""Ids of different schemes that look the same in a URL do not become one hospital unnoticed."""

import json

import pytest

from tests.derived import measure_report
from tests.formats.have.samples import beds, document, hospital
from tests.formats.oregon import extracts
from tests.support import record, rows, triples

DAY = "2020-11-20"
NAMES = "SELECT ?n { ?h a schema:Hospital ; schema:name ?n }"
LOCAL_TURTLE = f"""@prefix s: <http://schema.org/> . [] a s:Hospital ; s:name "Birch Clinic" ;
    s:identifier [ s:propertyID "local" ; s:value "7001" ] ; s:healthcareReportingData
    [ a s:CDCPMDRecord ; s:cvdCollectionDate "{DAY}" ; s:cvdNumBeds 50 ] ."""


@pytest.fixture
def local(site, tmp_path):
    """The options that read a table's ids as local ones."""
    mapping = tmp_path / "local.toml"
    mapping.write_text(
        'id_scheme = "local"\n[columns]\nfacilityId = "facilityId"\nfacilityName = "facilityName"\n'
        'collectionDate = "collectionDate"\nnumBeds = "numBeds"\n'
    )
    return {"mapping": mapping}


def named(name, id="7001", beds=100):
    return record(id, DAY, beds, facilityName=name)


def about_ids(summary):
    return [(p.severity, p.code) for p in summary.problems if "hospital" in p.code]


REFUSED, DOUBTED = [("error", "hospital-mismatch")], [("warning", "hospital-id-assumed")]


def test_a_local_id_does_not_replace_the_nhsn_hospital(site, table, local):
    site.publish(table(named("Alder General")))
    before, name = triples(site), "Birch Clinic"
    assert about_ids(site.validate(table(named("", beds=50)), **local)) == REFUSED
    summary = site.publish(table(named(name, beds=50)), skip_invalid=True, **local)
    [error] = summary.problems
    assert (error.code, error.row, triples(site)) == ("hospital-mismatch", 2, before)
    for words in ('local id "7001"', 'NHSN OrgID "7001", "Alder General"', 'hospital="7001"'):
        assert words in error.message
    assert site.validate(table(named(name, "our-7001", 50)), **local).hospitals_added == 1
    assert site.validate(table(named(name, beds=50)), hospital="7001", **local).replaced == 1


def test_no_format_lands_on_the_other_scheme(site, table, local, tmp_path):
    site.publish(table(named("Birch Clinic"), named("Birch Annex", "ccn-990001")), **local)
    subject = {"identifier": {"system": "https://www.cdc.gov/nhsn/OrgID", "value": "7001"}}
    texts = {
        "status.xml": document(hospital(beds(Burn=(1, 2)), id="7001")),
        "measure.json": json.dumps(measure_report() | {"subject": subject}),
        "nhsn.csv": f"orgid,collectionDate,numBeds\n7001,{DAY},5\n",
        "weeks.csv": "hospital_pk,hospital_name,collection_week,inpatient_beds_7_day_avg\n"
        f"990001,Alder General,{DAY},5\n",
        "hospital.ttl": """@prefix s: <http://schema.org/> . [] a s:Hospital ; s:name "Alder" ;
            s:identifier [ s:propertyID "nhsn" ; s:value "7001" ] .""",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
        assert about_ids(site.validate(tmp_path / name, add_hospitals=True)) == REFUSED, name
    assert about_ids(site.validate(table(named("Alder General")))) == REFUSED


def test_two_files_of_one_submission_are_kept_apart(site, table, tmp_path):
    (tmp_path / "birch.ttl").write_text(LOCAL_TURTLE)
    summary = site.validate([table(named("Alder General")), tmp_path / "birch.ttl"])
    assert about_ids(summary)[:1] == REFUSED and (summary.added, summary.refused) == (1, 1)


def test_agreeing_names_make_one_hospital_with_a_warning(site, table, local):
    site.publish(table(named("Alder General")))
    summary = site.validate(table(named("ALDER GENERAL", beds=90)), **local)
    assert (about_ids(summary), summary.replaced) == (DOUBTED, 1)


def test_a_bed_extract_shares_an_orgid_but_renames_nothing(site, table):
    site.publish(table(named("Alder General")))
    summary = extracts.publish(site, extracts.beds(90))
    assert (about_ids(summary), summary.added) == ([("warning", "hospital-details-differ")], 1)
    assert rows(site, NAMES) == [("Alder General",)]


def test_a_row_under_another_name_does_not_replace_a_bed_extracts_record(site, table):
    extracts.publish(site, extracts.beds(90))
    assert about_ids(site.validate(table(named("Alder General")))) == REFUSED
    orgid = table({"orgid": "7001", "collectionDate": DAY, "numBeds": 90})
    assert about_ids(site.validate(orgid)) == DOUBTED


def test_a_hospitals_id_on_the_site_still_finds_it(site, table, local):
    site.publish(table(named("Birch Clinic")), **local)
    assert about_ids(site.validate(table(named("Birch Clinic", beds=90)))) == []
    nameless = site.validate(table(record("7001", DAY, 90), record("7001", "2020-11-21", 90)))
    assert (about_ids(nameless), nameless.replaced, nameless.added) == (DOUBTED, 1, 1)
    no_id = table({"collectionDate": DAY, "numBeds": 90})
    assert about_ids(site.validate(no_id, hospital="7001")) == []


def test_a_directory_of_another_scheme_matches_nothing(site, table, local):
    site.publish(table(named("Birch Clinic")), **local)
    listing = {"facilityId": "7001", "facilityName": "Alder General", "facilityState": "OR"}
    summary = site.publish(table(listing | {"facilityLatitude": 45, "facilityLongitude": -122}))
    assert [problem.code for problem in summary.problems] == ["unmatched-directory-rows"]
    assert rows(site, NAMES) == [("Birch Clinic",)]


def test_a_token_does_not_vouch_for_another_schemes_id(site, table, client, bearer):
    site.publish(table(named("Alder General")))
    headers = bearer("7001") | {"Content-Type": "text/turtle"}
    response = client.post("/submissions", data=LOCAL_TURTLE, headers=headers)
    assert {problem["code"] for problem in response.json["problems"]} == {"hospital-mismatch"}


def test_the_token_of_a_local_hospital_sends_its_reports(site, client, bearer):
    extracts.publish(site, extracts.beds(20))
    census = extracts.extract(extracts.beds(20), at="2020-11-21T08:00:00")
    headers = bearer("7001")
    for body in (extracts.saved(site, census).read_text(), "collectionDate,numBeds\n2020-11-22,20"):
        answer = client.post("/submissions", data=body, headers=headers).json
        assert (answer["added"], answer["problems"]) == (1, [])
