"""Queries that Oxigraph alone gets wrong have the right answer by every way of asking."""

import csv
import io

import pytest

from cdc_ld import Site
from tests.sparql.support import client_of, get
from tests.support import BASE, record, write_csv
from tests.web.reading import command

DAY = '"P1D"^^xsd:dayTimeDuration'
ICU = "?r schema:cvdNumICUBeds ?icu ; schema:cvdNumICUBedsOcc ?occ"
TIMES = """VALUES ?text { "12:00:00" "10:00:00-04:00" "13:00:00+05:00" }
  BIND(xsd:dateTime(CONCAT("2022-01-01T", ?text)) AS ?t)"""
CASES = {
    "a subquery's closing VALUES": (
        """SELECT (SUM(?n) AS ?total) { {
          SELECT ?n { ?r schema:cvdNumBedsOcc ?n ; schema:cvdCollectionDate ?day }
          VALUES ?day { "2020-04-01"^^xsd:date } } }""",
        [["80"]],
    ),
    "a count of an expression": (f"SELECT (COUNT(?occ / ?icu) AS ?n) {{ {ICU} }}", [["2"]]),
    "a date plus a duration": (
        f"""SELECT (?day + {DAY} AS ?a) (?date + {DAY} AS ?b) ({DAY} + ?day AS ?c) {{
          VALUES (?day ?date) {{ ("2020-04-10"^^xsd:date "2020-04-10"^^xsd:date) }} }}""",
        [["2020-04-11"] * 3],
    ),
    "gaps": (
        f"""SELECT ?day {{ ?r schema:cvdCollectionDate ?day BIND(?day + {DAY} AS ?next)
          FILTER NOT EXISTS {{ ?s schema:cvdCollectionDate ?next }} }} ORDER BY ?day""",
        [["2020-04-02"], ["2020-04-04"]],
    ),
    "zero over a decimal": ("SELECT (0 / 252.9 AS ?share) {}", [["0"]]),
    "a product of decimals": (
        "SELECT (0.5 * AVG(?b) AS ?half) { ?r schema:cvdNumBeds ?b }",
        [["50.166666666666666666"]],
    ),
    "a product beyond 64 bits": (
        "SELECT (SUM(?b * 100000000000000000) AS ?n) { ?r schema:cvdNumBeds ?b }",
        [["301" + "0" * 17]],
    ),
    "an alternative path with equal values": (
        "SELECT (COUNT(*) AS ?n) { ?r schema:cvdNumICUBeds|schema:cvdNumICUBedsOcc ?v }",
        [["6"]],
    ),
    "a list of numbers": (
        "SELECT (GROUP_CONCAT(DISTINCT ?b) AS ?all) { ?r schema:cvdNumBeds ?b FILTER(?b > 100) }",
        [["101"]],
    ),
    "an aggregate that is used again": (
        "SELECT (SUM(?b) AS ?sum) (?sum / 7 AS ?mean) { ?r schema:cvdNumBeds ?b }",
        [["301", "43"]],
    ),
    "a renamed key": (
        "SELECT ?b (COUNT(*) AS ?n) { ?r schema:cvdNumBeds ?a } GROUP BY (?a AS ?b) ORDER BY ?b",
        [["100", "2"], ["101", "1"]],
    ),
    "a LIMIT inside OPTIONAL": (
        """SELECT (COUNT(?top) AS ?n) { ?r schema:cvdNumBeds ?b
          OPTIONAL { SELECT ?r ?top { ?r schema:cvdNumBedsOcc ?top } ORDER BY DESC(?top) LIMIT 1 }
          VALUES ?p { schema:cvdNumBeds } ?r ?p ?v
          { ?r a ?class } UNION { ?r cap:suppressed ?s } }""",
        [["1"]],
    ),
    "a count in each graph": (
        """SELECT ?g ?n { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?r schema:cvdNumBeds [] } } }
          ORDER BY ?g""",
        [[f"{BASE}/submissions/2#archive", "1"], [f"{BASE}/submissions/3#archive", "1"]],
    ),
    "a mean of durations": (
        """SELECT (AVG(?day - "2020-04-01"^^xsd:date) / "PT1H"^^xsd:dayTimeDuration AS ?hours)
          { ?r schema:cvdCollectionDate ?day }""",
        [["32"]],
    ),
    "the order of times with and without a zone": (
        f"SELECT (HOURS(?t) AS ?h) {{ {TIMES} }} ORDER BY ?t",
        [["13"], ["12"], ["10"]],
    ),
    "the first and last of such times": (
        f"SELECT (HOURS(MIN(?t)) AS ?a) (HOURS(MAX(?t)) AS ?b) {{ {TIMES} }}",
        [["13", "10"]],
    ),
    "the greatest number beyond 64 bits": (
        "SELECT (MAX((?n - 71) * 1000000000 * 1000000000) AS ?m) { ?r schema:cvdNumBedsOcc ?n }",
        [["12" + "0" * 18]],
    ),
    "a long list beside a cast to a date": (
        f"""SELECT ?n {{ ?r schema:cvdFacilityId "1" ; schema:cvdNumBedsOcc ?n ;
          schema:cvdCollectionDate ?d FILTER(?n IN {tuple(range(81, 5000))})
          FILTER(?d = xsd:date("2020-04-02")) }}""",
        [["81"]],
    ),
    "distinct rows without their blank nodes": (
        "SELECT (COUNT(DISTINCT *) AS ?n) { ?h schema:healthcareReportingData|cap:report [] }",
        [["1"]],
    ),
    "a variable that EXISTS is given": (
        """SELECT (COUNT(*) AS ?c) { ?r schema:cvdNumBeds ?n FILTER EXISTS {
          ?r a ?t OPTIONAL { ?r cap:suppressed ?n } FILTER(!BOUND(?n)) } }""",
        [["0"]],
    ),
    "a graph's variable inside that graph": (
        "SELECT (COUNT(*) AS ?c) { GRAPH ?g { ?r schema:cvdNumBeds ?n FILTER(!BOUND(?g)) } }",
        [["2"]],
    ),
    "statistics": (
        """SELECT (agg:median(?n) AS ?a) (xsd:integer(1000 * agg:stdev(?n)) AS ?b)
          (xsd:integer(math:sqrt(MIN(?n) + 1)) AS ?c) { ?r schema:cvdNumBedsOcc ?n }""",
        [["81", "1527", "9"]],
    ),
}


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    """Three days of one hospital, the last of which was corrected twice."""
    folder = tmp_path_factory.mktemp("tiny")
    site, names = Site(folder / "site"), ("numBedsOcc", "numICUBeds", "numICUBedsOcc")
    for last in (7, 8, 101):
        days = [(1, 100, 80, 10, 5), (2, 100, 81, 0, 0), (4, last, min(last, 83), min(last, 10), 7)]
        rows = [
            record("1", f"2020-04-0{day}", beds, **dict(zip(names, counts, strict=True)))
            for day, beds, *counts in days
        ]
        site.publish(write_csv(folder / "tiny.csv", rows))
    return site


def from_csv(text):
    return list(csv.reader(io.StringIO(text)))[1:]


@pytest.mark.parametrize("columnar", [True, False])
def test_the_endpoint_is_right(tiny, columnar):
    with client_of(tiny, columnar=columnar) as client:
        found = {
            n: from_csv(get(client, text, format="csv").text) for n, (text, _) in CASES.items()
        }
    assert found == {name: rows for name, (_, rows) in CASES.items()}


@pytest.mark.parametrize("columnar", ["true", "false"])
@pytest.mark.parametrize("case", CASES)
def test_the_command_line_and_the_python_api_are_right(tiny, monkeypatch, columnar, case):
    monkeypatch.setenv("CDC_LD_COLUMNAR", columnar)
    text, expected = CASES[case]
    assert from_csv(command(tiny.path, "query", text, "--format", "csv").stdout) == expected
    for result in (tiny.query(text), tiny.graph.query(text)):
        assert [[str(term) for term in row] for row in result] == expected
