"""Tests of importing JSON-LD, Turtle and N-Triples."""

import csv
import json
import re
import socket

import pytest
import rdflib

from tests.support import rows

RECORD = {
    "@type": "CDCPMDRecord",
    "cvdFacilityId": "12345",
    "cvdCollectionDate": "5/29/2020",
    "cvdNumBeds": 125,
}
BEDS = """SELECT ?id (STR(?day) AS ?d) ?n {
    ?r schema:cvdFacilityId ?id ; schema:cvdCollectionDate ?day ; schema:cvdNumBeds ?n
} ORDER BY ?id"""
STORED = [("12345", "2020-05-29", 125)]
TURTLE = """@prefix s: <{}> .
[] a s:Hospital ; s:name "Alder General" ; s:identifier "12345" ; s:healthcareReportingData
    [ a s:CDCPMDRecord ; s:cvdCollectionDate "2020-05-29" ; s:cvdNumBeds 125 ] ."""


@pytest.fixture
def document(tmp_path):
    """Return a function that writes nodes to a JSON-LD file, and returns its path."""

    def write(*nodes, context="https://schema.org"):
        path = tmp_path / "beds.jsonld"
        path.write_text(json.dumps([{"@context": context, **node} for node in nodes]))
        return path

    return write


def hospital(*records, **properties):
    """Return a JSON-LD Hospital with these records."""
    return {"@type": "Hospital", "healthcareReportingData": list(records), **properties}


@pytest.mark.parametrize(
    "context",
    [
        "http://schema.org",
        "https://schema.org/",
        "https://schema.org/docs/jsonldcontext.jsonld",
        "https://example.org/contexts/cdc-ld.jsonld",
        {"@vocab": "https://schema.org/"},
        {"@import": "https://schema.org"},
        ["https://schema.org", {"@language": "en"}],
    ],
    ids=str,
)
def test_every_spelling_of_the_context_gives_the_same_record(site, document, context):
    assert site.publish(document(RECORD, context=context)).problems == ()
    assert rows(site, BEDS) == STORED


@pytest.mark.parametrize("namespace", ["http://schema.org/", "https://schema.org/"])
@pytest.mark.parametrize("syntax", ["turtle", "nt", "json-ld"])
def test_what_rdflib_writes_is_read_in_either_namespace(site, tmp_path, namespace, syntax):
    text = rdflib.Graph().parse(data=TURTLE.format(namespace)).serialize(format=syntax)
    (tmp_path / "data").write_text(text, encoding="utf-16")
    assert site.publish(tmp_path / "data").problems == ()
    assert rows(site, BEDS) == STORED
    assert rows(site, "SELECT ?name { ?h schema:name ?name }") == [("Alder General",)]
    assert not site.query("ASK { ?s ?p ?o FILTER(isBlank(?s) || isBlank(?o)) }").askAnswer


def test_no_context_is_fetched(site, document):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/context"
        for context in (url, [url], {"@import": url}, {"x": {"@id": "urn:x", "@context": url}}):
            [error] = site.validate(document(RECORD, context=context)).errors
            assert "would have to be fetched" in error.message
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_triples_outside_the_model_are_reported_and_not_published(site, document):
    person = {"@type": "Person", "name": "A. Patient"}
    extras = {"about": person, "cvdNumBedsOcc ": 3}
    summary = site.publish(document(RECORD | extras))
    assert {warning.field for warning in summary.warnings} == {
        "schema:about",
        "schema:cvdNumBedsOcc ",
        "schema:name",
        "type schema:Person",
    }
    assert "Patient" not in site.graph.serialize(format="nt") + str(summary.problems)


@pytest.mark.parametrize(
    "slip", [{"@id": "record 1"}, {"@type": "CDC Record"}, {"@type": []}, {"cvdNumBeds": "125"}]
)
def test_a_slip_that_leaves_no_doubt_costs_no_record(site, document, slip):
    site.publish(document(RECORD | slip, RECORD | {"cvdFacilityId": 7}))
    assert rows(site, BEDS) == [*STORED, ("7", "2020-05-29", 125)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cvdNumBeds": 1.5}, "cvdNumBeds is 1.5, which is not a whole number"),
        ({"cvdNumBeds": True}, 'cvdNumBeds is "true", which is not a whole number'),
        ({"cvdNumBeds": float("nan")}, 'cvdNumBeds is "NaN", which is not a whole number'),
        ({"cvdNumBeds": None}, "cvdNumBeds is blank, and is required"),
        ({"cvdNumBeds": [1, 2]}, 'cvdNumBeds has several values: "1, 2"'),
        ({"cvdNumBeds": {"value": 1}}, "cvdNumBeds is an object or a list"),
        ({"cvdNumBedsOcc": 130}, "cvdNumBedsOcc is 130, more than cvdNumBeds (125)"),
        ({"cvdCollectionDate": "soon"}, 'cvdCollectionDate is "soon", which is not a date'),
        ({"cvdCollectionDate": None}, "cvdCollectionDate is required"),
        ({"cvdFacilityId": None}, "the hospital is unknown"),
    ],
)
def test_an_error_names_the_record_and_the_property(site, document, change, message):
    summary = site.validate(document(RECORD | {"cvdFacilityId": "7"}, RECORD | change))
    [error] = summary.errors
    assert error.message.startswith(f"record 2: {message}")
    assert (summary.added, summary.refused) == (1, 1)


def test_a_time_of_day_does_not_move_the_day(site, document):
    site.publish(document(RECORD | {"cvdCollectionDate": "2020-05-29T23:30:00-05:00"}))
    assert rows(site, BEDS) == STORED
    observed = rows(site, "SELECT (STR(?t) AS ?s) { ?r cap:observedAt ?t }")
    assert observed == [("2020-05-29T23:30:00-05:00",)]


def test_a_record_under_the_wrong_hospital_merges_nothing(site, document):
    summary = site.publish(document(hospital(RECORD, identifier="7")), skip_invalid=True)
    assert "which is not its hospital's id" in summary.errors[0].message
    assert rows(site, "SELECT ?id { ?h schema:identifier/schema:value ?id }") == [("7",)]


def test_the_hospital_option_does_not_make_two_hospitals_one(site, document):
    unclaimed = RECORD | {"cvdFacilityId": None}
    later = unclaimed | {"cvdCollectionDate": "5/30/2020"}
    file = document(hospital(unclaimed, name="Alder"), hospital(later, name="Bram"))
    assert site.validate(file, hospital="7").refused == 2
    assert site.validate(document(hospital(unclaimed, name="Alder")), hospital="7").added == 1


def test_a_hospital_as_websites_describe_it_is_published(site, document):
    details = {"telephone": ["555-0100", "555-0101"], "url": "www.example.org"}
    [warning] = site.publish(document(hospital(RECORD, **details))).problems
    assert warning.message.endswith('Only "555-0100" is published.')
    assert rows(site, "SELECT ?t ?u { ?h schema:telephone ?t ; schema:url ?u }") == [
        ("555-0100", "http://www.example.org")
    ]


def test_a_refused_record_goes_to_the_rejects_with_all_that_it_said(site, document, tmp_path):
    rejects, slips = tmp_path / "rejects.csv", {"cvdCollectionDate": "soon", "cvdNumVent": [3, 4]}
    site.validate(document(RECORD | slips), rejects=rejects)
    text = rejects.read_text(encoding="utf-8-sig")
    assert list(csv.reader(text.splitlines()))[1][:4] == ["12345", "soon", "125", "3; 4"]
    rejects.write_text(text.replace("soon", "5/29/2020").replace("3; 4", "3"), encoding="utf-8")
    site.publish(rejects)
    assert rows(site, BEDS) == STORED


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("a.json", '{"a": 1,\n"b"}', "not valid JSON: .* line 2"),
        ("a.json", '{"cvdNumBeds": 1, "cvdNumBeds": 2}', 'the key "cvdNumBeds" twice'),
        ("a.json", "[" * 5000 + "]" * 5000, "nests more than"),
        ("a.json", json.dumps(RECORD), "no Schema.org Hospital or CDCPMDRecord"),
        ("a.ttl", "@prefix s: <urn:s:> .\n[] s:a", "not valid Turtle: .* line 2"),
    ],
    ids=range(5),
)
def test_an_unreadable_document_says_why(cli, tmp_path, name, text, reason):
    (tmp_path / name).write_text(text)
    result = cli("import", tmp_path / name, "--skip-invalid")
    assert result.exit_code == 1
    assert re.search(f"{name}: .*{reason}", result.stderr)
