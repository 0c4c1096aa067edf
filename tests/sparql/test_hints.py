"""Warnings about terms that can match nothing."""

import pytest

from cdc_ld.files import PACKAGE
from tests.sparql.support import get, warnings_about
from tests.support import ROOT


@pytest.mark.parametrize(
    ("query", "meant"),
    [
        ("ASK { ?r schema:cvdNumBedOcc ?n }", "schema:cvdNumBedsOcc"),
        ("ASK { ?r schema:numICUBeds ?n }", "schema:cvdNumICUBeds"),
        ("ASK { ?r cap:numVent ?n }", "schema:cvdNumVent"),
        ("ASK { ?h schema:county ?n }", "cap:county"),
        ("ASK { ?h a schema:hospital. ?g a schema:hospital }", "schema:Hospital"),
        ("ASK { ?h schema:address/schema:adressRegion ?n }", "schema:addressRegion"),
        ("ASK { ?r <https://schema.org/cvdnumbeds> ?n }", "schema:cvdNumBeds"),
        ("prefix s:<https://schema.org/> ASK { ?r s:cvdNumBed ?n }", "schema:cvdNumBeds"),
        ("PREFIX : <http://schema.org/> ASK { ?r :cvdNumBed ?n }", "schema:cvdNumBeds"),
        ("CONSTRUCT WHERE { ?r schema:cvdNumBed ?n }", "schema:cvdNumBeds"),
        ("ASK { ?a ?p ?b FILTER(?a<?b&&?p=schema:cvdNumBed&&?b>0) }", "schema:cvdNumBeds"),
    ],
)
def test_the_nearest_term_is_suggested(query, meant):
    [warning] = warnings_about(query)
    assert warning.endswith(f"Did you mean {meant}?")


def test_a_term_like_none_of_ours_gets_no_guess():
    assert warnings_about("ASK { ?h schema:founder ?who }") == [
        '"schema:founder" is not a term of this data, so it matches nothing.'
    ]


@pytest.mark.parametrize(
    "query",
    [
        "ASK { ?h schema:name 'schema:nome' } # schema:nome",
        "ASK { ?h schema:name ?name. ?h a schema:Hospital.}",
        "PREFIX schema: <http://example.org/> ASK { ?h schema:nome ?n }",
        "PREFIX my.schema: <http://example.org/> ASK { ?h my.schema:nome ?n }",
        "ASK { ?h <http://example.org/schema:nome> ?n ; rdfs:label ?l }",
        "CONSTRUCT { ?h schema:legalName ?n } { ?h schema:name ?n }",
        "ASK { ?s ?p ?o FILTER(STRSTARTS(STR(?p), STR(schema:)) || ?p = <http://schema.org/>) }",
    ],
)
def test_what_is_no_mistake_is_left_alone(query):
    assert warnings_about(query) == []


def test_the_examples_have_no_such_term():
    examples = list((PACKAGE / "sparql/examples").glob("*.rq"))
    examples += ROOT.glob("benchmarks/sparql/*/*.rq")
    assert len(examples) >= 12
    assert [warning for path in examples for warning in warnings_about(path.read_text())] == []


def test_many_or_long_mistakes_give_a_few_short_warnings():
    warnings = warnings_about("DESCRIBE " + " ".join(f"schema:{'x' * 500}{n}" for n in range(100)))
    assert len(warnings) == 5
    assert max(map(len, warnings)) < 200


@pytest.mark.parametrize(
    ("query", "said"),
    [
        (
            "SELECT (SUM(?bed) AS ?n) { ?r schema:cvdNumBeds ?beds }",
            '"?bed" is never given a value',
        ),
        (
            "SELECT (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?s HAVING(?n > 1)",
            '"?n" has no value yet',
        ),
        ("ASK { GRAPH ?g { ?s ?p ?o FILTER(isIRI(?g)) } }", '"?g" has no value yet'),
        ("ASK { ?s ?p ?o FILTER(REGEX(?o, 'a(?!b)')) }", '"a(?!b)" is no valid regular'),
        (
            "ASK { ?r schema:cvdCollectionDate ?d FILTER(?d > '2020-01-01') }",
            "The query mixes a date",
        ),
        ("ASK { ?r schema:cvdFacilityId 12345 }", "The query mixes a string with a number"),
        ("ASK { ?r schema:cvdFacilityId ?id VALUES ?id { 1 2 } }", "The query mixes a string"),
        (
            "SELECT (?p - ?d AS ?lag) { ?r schema:cvdCollectionDate ?d ; schema:datePosted ?p }",
            "The query mixes a dateTime with a date",
        ),
    ],
)
def test_what_can_have_no_value_is_pointed_out(query, said):
    [warning] = warnings_about(query)
    assert warning.startswith(said)


def test_a_program_gets_the_warnings_in_a_header_also_from_the_cache(endpoint):
    for _ in range(2):
        response = get(endpoint, "ASK { ?r schema:cvdNumBed ?n ; schema:n\u00e9\u4e2d ?m }")
        assert response.headers["Cdc-Ld-Warning"].startswith(
            '"schema:cvdNumBed" is not a term of this data, so it matches nothing. Did you mean '
            'schema:cvdNumBeds? "schema:n%C3%A9%E4%B8%AD" is not'
        )
    assert "Cdc-Ld-Warning" in response.headers["Access-Control-Expose-Headers"]
    assert "Cdc-Ld-Warning" not in get(endpoint, "ASK { ?r schema:cvdNumBeds ?n }").headers
