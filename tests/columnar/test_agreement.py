"""Both engines give the same terms. AGREEMENT_SEEDS widens the search."""

import os
import random
from collections import Counter

import pytest

from cdc_ld.columnar.source import ColumnarSource
from cdc_ld.rdf.terms import python_value
from tests.columnar.engines import answer, python_cell, run, term_cell, unmatched
from tests.columnar.generator.queries import Generator

QUERIES_PER_SEED = 250
FURTHER_SEEDS = range(1, int(os.environ.get("AGREEMENT_SEEDS", "3")))


def assert_same_rows(text, columns, sides, cell, is_ordered):
    """`sides` has two lists of rows, each under the name that a failure gives it."""
    tables = ([list(map(cell, columns, row)) for row in rows] for rows in sides.values())
    extras = unmatched(*tables, is_ordered)
    lines = [
        f"{len(extra)} of {len(rows)} rows only from {name}: {extra[:3]}"
        for (name, rows), extra in zip(sides.items(), extras, strict=True)
    ]
    assert not any(extras), "\n".join([text, str(columns), *lines])


def assert_same_terms(text, ours, theirs, is_ordered=False):
    assert ours.columns == theirs.columns, text
    sides = {"columnar on": ours.rows, "columnar off": theirs.rows}
    assert_same_rows(text, ours.columns, sides, term_cell, is_ordered)


def assert_same_python_values(snapshot, query, theirs):
    """Pages get Python values through a separate code path."""
    found = ColumnarSource(snapshot, 500).python_rows(query.text)
    assert all(None not in row.values() for row in found), query.text
    sides = {
        "python_rows": [[row.get(name) for name in theirs.columns] for row in found],
        "terms": [[None if t is None else python_value(t) for t in row] for row in theirs.rows],
    }
    assert_same_rows(query.text, theirs.columns, sides, python_cell, query.is_ordered)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in FURTHER_SEEDS)]
)
def test_generated_queries_give_the_same_terms(snapshot, seed):
    generator, with_rows, left = Generator(random.Random(seed)), 0, Counter()
    for number in range(QUERIES_PER_SEED):
        query = generator.query()
        ours, theirs = (answer(snapshot, query.text, columnar) for columnar in (True, False))
        assert_same_terms(query.text, ours, theirs, query.is_ordered)
        if ours.engine != "duckdb":
            left[ours.fallback] += 1
        elif number % 4 == 0 and query.text.startswith("SELECT"):
            assert_same_python_values(snapshot, query, theirs)
        with_rows += bool(ours.rows)
    assert left.total() <= QUERIES_PER_SEED * 0.1, left.most_common()
    assert with_rows > QUERIES_PER_SEED * 0.6


@pytest.mark.parametrize(
    "text",
    [
        "SELECT ?b { ?r schema:cvdNumBeds ?b FILTER(false) }",
        "SELECT ?b { ?r schema:cvdNumBeds ?b FILTER(0) }",
        "SELECT ?b { ?r schema:cvdNumBeds ?b { FILTER(BOUND(?b)) } }",
        "SELECT * { ?r schema:cvdNumBeds ?b OPTIONAL {{ ?r cap:numNICUBeds ?o FILTER(?b > 9) }} }",
        'SELECT ?r { ?r schema:cvdCollectionDate ?d FILTER(?d = "2020-06-01+05:00"^^xsd:date) }',
        "SELECT ?r { ?r schema:cvdNumBeds 10.0 }",
        "SELECT ?x { ?r schema:cvdNumBeds ?b BIND(?b -1 -2 * 3 AS ?x) }",
        'SELECT ?x { ?r schema:cvdNumBeds ?b BIND("a\tb" AS ?x) }',
        "SELECT (SUM(?m) AS ?s) (AVG(?m) AS ?a) { ?w cap:meanNumBeds ?m FILTER(?m < 0) }",
        "SELECT (SUM(?b) AS ?s) { ?r schema:cvdNumBeds ?b } GROUP BY ?r HAVING(?s > 1)",
        "SELECT ?x { ?r schema:cvdNumBeds ?b BIND(?b * 900000000000000000 AS ?x) }",
        "SELECT ?x { ?r schema:cvdNumBeds ?b BIND(ROUND(-2.51 * ?b) AS ?x) }",
        "SELECT ?r { ?h a schema:Hospital ; cap:report ?r }",
        "SELECT * { ?h a schema:Hospital OPTIONAL { ?h schema:healthcareReportingData [] } }",
        "SELECT * { ?h a schema:Hospital ; schema:geo [ schema:latitude ?y ] }",
        "SELECT ?b { ?r schema:cvdNumBeds ?b } VALUES ?b { 10 }",
        "SELECT ?b { ?r schema:cvdNumBeds ?b VALUES ?b { 10 UNDEF } }",
        "SELECT ?b FROM <urn:none> { ?r schema:cvdNumBeds ?b }",
        "SELECT ?b { ?r schema:cvdNumBeds? ?b }",
    ],
)
def test_a_known_trap_is_either_left_to_oxigraph_or_answered_alike(snapshot, text):
    assert_same_terms(text, run(snapshot, text, True), run(snapshot, text, False))


DAYS = "?r schema:cvdCollectionDate ?d ."


@pytest.mark.parametrize(
    "text",
    [
        "SELECT ?r { ?r a/rdfs:subClassOf* schema:CDCPMDRecord }",
        f"SELECT * {{ {DAYS} ?r prov:wasDerivedFrom?/cap:submission ?s }}",
        "SELECT * { ?h (schema:healthcareReportingData|cap:submission|cap:changedHospital)+ ?x }",
        "SELECT * { ?h a schema:Hospital ; (cap:county/^cap:county)* ?other }",
        f"""SELECT * {{ {DAYS}
          FILTER EXISTS {{ ?r (cap:submission|prov:used)+ ?x . ?x cap:archive ?g }} }}""",
        f"SELECT * {{ {DAYS} OPTIONAL {{ ?r cap:submission+/prov:used? ?x }} }}",
        f"SELECT ?m (COUNT(*) AS ?n) {{ {DAYS} }} GROUP BY (xsd:gYearMonth(?d) AS ?m)",
        f"SELECT * {{ {DAYS} FILTER(xsd:gYearMonth(?d) > '2020-05'^^xsd:gYearMonth) }}",
        f"""SELECT (MAX(xsd:gYear(?d)) AS ?y)
          (MIN(STRDT(SUBSTR(STR(?d), 1, 7), xsd:gYearMonth)) AS ?m) {{ {DAYS} }}""",
        f"""SELECT * {{ {DAYS} VALUES ?w {{ 'a\"'@en 'b' 'c'^^<urn:t> }}
          BIND(CONCAT(LANG(?w), STR(DATATYPE(?w))) AS ?x) }}""",
        f"SELECT (STRDT(STR(?d), <urn:t>) AS ?a) (STRLANG(STR(?d), 'en') AS ?b) {{ {DAYS} }}",
        "SELECT * { VALUES ?k { '^k' 'S$' } ?h cap:county ?c FILTER REGEX(?c, ?k, 'i') }",
        "SELECT * { ?r schema:cvdFacilityCounty ?c FILTER REGEX(?c, '(?i)KINGS') }",
        """SELECT ?h { ?h a schema:Hospital FILTER EXISTS { SELECT ?h {
          ?h schema:healthcareReportingData/schema:cvdNumBeds ?n }
          GROUP BY ?h HAVING(SUM(?n) > 100) } }""",
        f"SELECT (SUM(IF(EXISTS {{ ?r cap:qualityFlag [] }}, 1, 0)) AS ?n) {{ {DAYS} }}",
        f"SELECT (agg:median(?d - '2020-01-01'^^xsd:date) AS ?age) {{ {DAYS} }}",
        f"""SELECT * {{ {DAYS} VALUES ?n {{ 1 2 }} FILTER(?n < 2)
          BIND(?d - ?n * 'P1D'^^xsd:dayTimeDuration AS ?e) ?s schema:cvdCollectionDate ?e }}""",
    ],
)
def test_what_the_generator_does_not_write_is_compiled_and_answered_alike(snapshot, text):
    ours, theirs = (answer(snapshot, text, columnar) for columnar in (True, False))
    assert_same_terms(text, ours, theirs)
    assert ours.engine == "duckdb" and any(map(all, ours.rows))
