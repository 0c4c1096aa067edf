"""`Site.query` with bindings and a release, and its result as a data frame."""

import sys
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy
import pandas
import pytest
from rdflib import SDO, BNode, Literal, URIRef, Variable

from cdc_ld import CdcLdError, QueryError, QueryResult
from tests.sparql.support import RECORDS
from tests.support import BASE, record

ALDER = URIRef(f"{BASE}/hospitals/11111")
FIGURES = """?h schema:healthcareReportingData ?r .
  ?r schema:cvdFacilityId ?id ; schema:cvdCollectionDate ?day ; schema:cvdNumBedsOcc ?n ."""


@pytest.fixture(autouse=True, params=["true", "false"])
def either_engine(request, monkeypatch):
    monkeypatch.setenv("CDC_LD_COLUMNAR", request.param)


def total(is_counted):
    return sum(row["numBedsOcc"] for row in RECORDS if is_counted(row))


@pytest.mark.parametrize(
    ("where", "bindings", "expected"),
    [
        (FIGURES, {"id": "22222"}, total(lambda r: r["facilityId"] == "22222")),
        (FIGURES, {"?h": ALDER, "day": date(2020, 5, 2)}, 11),
        (FIGURES, {"id": '" } UNION { ?s ?p ?n'}, 0),
        ("?r ?p ?n", {"p": SDO.cvdNumBedsOcc}, total(bool)),
        (f"{{ {FIGURES} FILTER(?n > ?least) }}", {"least": numpy.int64(78)}, 79),
        (f"{{ SELECT ?n {{ {FIGURES} FILTER(?n > ?least) }} }}", {"least": Decimal("77.5")}, 157),
        (f"{FIGURES} FILTER(BOUND(?x) && ?x && ?n < ?y)", {"x": True, "y": 10.5}, 10),
        (f"{FIGURES} MINUS {{ ?h schema:name ?name }}", {"h": ALDER}, 0),
        (f"{FIGURES} VALUES ?id {{ '11111' '33333' }}", {"id": "22222"}, 0),
        (
            f"{FIGURES} FILTER(?day - ?back = xsd:date('2020-05-01') && NOW() > ?then)",
            {"back": timedelta(days=2), "then": datetime(2020, 1, 1, tzinfo=UTC)},
            12 + 22 + 32,
        ),
    ],
)
def test_a_binding_applies_everywhere_although_it_is_not_selected(small, where, bindings, expected):
    text = f"SELECT (SUM(?n) AS ?total) {{ {where} }}"
    for result in (small.query(text, bindings), small.graph.query(text, initBindings=bindings)):
        assert [row.total.toPython() for row in result] == [expected]


def test_a_bound_variable_can_be_selected_grouped_and_constructed(small):
    text = f"SELECT ?id (MAX(?n) * ?k AS ?most) {{ {FIGURES} }} GROUP BY ?id"
    bindings = {Variable("id"): Literal("11111"), Variable("k"): Literal(2)}
    assert list(small.graph.query(text, initBindings=bindings)) == [
        (Literal("11111"), Literal(118))
    ]
    counted = small.query(f"SELECT ?id (COUNT(*) AS ?days) {{ {FIGURES} }}", {"id": "11111"})
    assert list(counted) == [(Literal("11111"), Literal(50))]
    assert not small.query(f"DESCRIBE ?id {{ {FIGURES} }}", {"id": "11111"}).graph
    assert small.query("DESCRIBE ?h ?x { ?x cap:suppressed ?y }", {"h": ALDER}).graph
    made = small.query("CONSTRUCT WHERE { ?h schema:name ?name }", {"h": ALDER})
    assert [(s, str(o)) for s, _, o in made] == [(ALDER, "Alder General")]
    assert (ALDER, None, Literal("Alder General")) in small.query("DESCRIBE ?h", {"h": ALDER}).graph


@pytest.mark.parametrize("bindings", [{"x": 1}, {"p": 1}, {"s": None}, {"s": BNode()}, {"a b": 1}])
def test_a_binding_that_cannot_be_used_is_an_error(small, bindings):
    with pytest.raises(QueryError, match="binding"):
        small.query("SELECT * { ?s ?p ?o BIND(2 AS ?x) }", bindings)


def test_a_release_answers_as_the_data_was(site, table, cli):
    site.publish(table(record(numBeds=3)))
    assert cli("release", "first").exit_code == 0
    site.publish(table(record(numBeds=4)))
    text = "SELECT ?n { ?r schema:cvdNumBeds ?n }"
    assert [
        row.n.toPython() for name in ("first", None) for row in site.query(text, release=name)
    ] == [3, 4]
    with pytest.raises(CdcLdError, match="There is no release 'last'"):
        site.query(text, release="last")


def test_a_data_frame_has_typed_columns_and_keeps_blanks(site, table):
    site.publish(table(record("007", numBeds=8, numBedsOcc=2), record("1", numBeds=4)))
    result = site.query(
        """SELECT ?id ?day ?n (?n / ?beds AS ?share) (?n > 1 AS ?isUsed) ?posted ?never
          (?day - "2020-05-27"^^xsd:date AS ?age) {
          ?r schema:cvdFacilityId ?id ; schema:cvdCollectionDate ?day ; schema:cvdNumBeds ?beds ;
             schema:datePosted ?posted OPTIONAL { ?r schema:cvdNumBedsOcc ?n } } ORDER BY ?id"""
    )
    assert isinstance(result, QueryResult) and '"?never" is never given' in result.warnings[0]
    frame = result.to_pandas()
    assert list(frame["id"]) == ["007", "1"]
    assert list(frame["day"]) == [pandas.Timestamp(2020, 5, 29)] * 2
    assert list(frame["age"].dt.days) == [2, 2]
    assert str(frame["posted"].dt.tz) == "UTC"
    partly = frame[["n", "share", "isUsed"]]
    assert list(map(str, partly.dtypes)) == ["Int64", "float64", "boolean"]
    assert list(partly.iloc[0]) == [2, 0.25, True]
    assert partly.iloc[1].isna().all() and frame["never"].isna().all()


def test_a_data_frame_needs_a_select_and_pandas(small, monkeypatch):
    with pytest.raises(CdcLdError, match="SELECT"):
        small.query("ASK {}").to_pandas()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(CdcLdError, match="needs pandas"):
        small.query("SELECT (1 AS ?x) {}").to_pandas()
