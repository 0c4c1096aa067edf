"""CDC's rules, each at its boundary, and the shipped shapes against the spec and the fields."""

import re
from collections import defaultdict

import pytest
from rdflib import RDF, SH, XSD, Graph

from cdc_ld.kinds.daily.terms import CDC_COUNTS, DAILY_FIELDS
from cdc_ld.kinds.weekly.terms import WEEKLY_FIELDS
from cdc_ld.model.vocabulary import local_name
from tests.support import ROOT, need, record
from tests.validation.spec import MAX, REQUIRED, USUALLY_WITHIN, WITHIN, cvd


@pytest.fixture
def row_problems(site, table):
    """Return a function that gives the severity, column and value of each row's problems."""

    def check(*rows):
        own = [row | {"facilityId": number} for number, row in enumerate(rows, 1)]
        problems = site.validate(table(*own)).problems
        return [
            [(p.severity, p.field, p.value) for p in problems if p.row == number]
            for number in range(2, len(rows) + 2)
        ]

    return check


@pytest.fixture(scope="module")
def shapes():
    graph = Graph()
    for path in ROOT.glob("cdc_ld/**/shapes/*.ttl"):
        graph.parse(path)
    return graph


@pytest.mark.parametrize(("name", "most"), MAX.items())
def test_a_count_is_a_whole_number_in_its_range(row_problems, name, most):
    values = (0, most, -1, most + 1, "1.5", "many")
    base = record(numBeds=0 if name == "numTotBeds" else 10000)
    found = row_problems(*(base | {name: value} for value in values))
    assert found[:2] == [[], []]
    for problems, value in zip(found[2:], values[2:], strict=True):
        assert ("error", name, str(value)) in problems


@pytest.mark.parametrize(("part", "whole"), [*WITHIN.items(), *USUALLY_WITHIN.items()])
def test_a_comparison_applies_only_when_both_values_are_there(row_problems, part, whole):
    base = record(numBeds=50)
    alone = base if whole == "numBeds" else base | {part: 51, "numBeds": 51}
    found = row_problems(base | {part: 50, whole: 50}, base | {part: 51, whole: 50}, alone)
    assert found == [[], [("error" if part in WITHIN else "warning", part, "51")], []]


def test_a_ventilator_count_out_of_range_is_an_error_and_no_warning(row_problems):
    found = row_problems(record(numTotBeds=200, numVent=10001), record(numVent=5, numVentUse=10001))
    assert found == [[("error", "numVent", "10001")], [("error", "numVentUse", "10001")]]


def test_only_the_date_and_the_beds_are_required(row_problems):
    found = row_problems(record(), record(numBeds=""), record(collectionDate=""))
    assert [[p[:2] for p in row] for row in found] == [
        [],
        [("error", "numBeds")],
        [("error", "collectionDate")],
    ]


def test_text_in_one_count_is_not_blamed_on_the_counts_compared_with_it(row_problems):
    assert row_problems(record(numBeds="lots", numBedsOcc=3)) == [[("error", "numBeds", "lots")]]


def test_the_expected_rules_are_those_in_the_text_of_the_spec(shared):
    path = shared / "specs/schemaorg-cdcpmdrecord.txt"
    need(path.exists(), "the spec is not in ../shared/specs")
    parts = re.split(r"\n[a-z0-9]+\ncvd(\w+) *\n", path.read_text(encoding="utf-8"))
    notes = {n[0].lower() + n[1:]: t for n, t in zip(parts[1::2], parts[2::2], strict=True)}

    def stated(pattern):
        return {n: m[1] for n, text in notes.items() if (m := re.search(pattern, text))}

    assert stated(r"\b0 to (\d+)") == {name: str(most) for name, most in MAX.items()}
    assert stated(r"Must be <= (num\w+) *\n") == WITHIN
    assert stated(r"Must be <= (num\w+) or <= 10,000") == USUALLY_WITHIN
    assert stated("(whole number)").keys() == MAX.keys()
    assert stated("(CDC required)").keys() == REQUIRED


def test_the_shapes_hold_the_rules_of_the_spec_and_no_others(shapes):
    rules = defaultdict(dict)
    for shape, path in shapes.subject_objects(SH.path):
        if local_name(path).startswith("cvdNum"):
            is_warning = shapes.value(shape, SH.severity) == SH.Warning
            for predicate, value in shapes.predicate_objects(shape):
                rules[local_name(predicate), is_warning][local_name(path)] = local_name(str(value))

    def by_property(values, show=str):
        return {cvd(name): show(value) for name, value in values.items()}

    assert {k: v for k, v in rules.items() if k[0] not in ("path", "message", "severity")} == {
        ("datatype", False): by_property(dict.fromkeys(MAX, "integer")),
        ("minCount", False): {"cvdNumBeds": "1"},
        ("maxCount", False): by_property(dict.fromkeys(MAX, 1)),
        ("minInclusive", False): by_property(dict.fromkeys(MAX, 0)),
        ("maxInclusive", False): by_property(MAX),
        ("lessThanOrEquals", False): by_property(WITHIN, cvd),
        ("lessThanOrEquals", True): by_property(USUALLY_WITHIN, cvd),
    }


def test_every_field_has_a_shape_of_its_type(shapes):
    assert {field.name for field in CDC_COUNTS} == MAX.keys()
    types = {"count": XSD.integer, "text": XSD.string, "instant": XSD.dateTime}
    found = {str(shapes.value(s, SH.path)): t for s, t in shapes.subject_objects(SH.datatype)}
    for field in (*DAILY_FIELDS.values(), *WEEKLY_FIELDS.values()):
        assert found.get(field.iri) == (types.get(field.type) or XSD[field.type]), field.name


def test_a_shape_for_an_extension_field_targets_that_field(shapes):
    targets = dict(shapes.subject_objects(SH.targetSubjectsOf))
    assert len(targets) == sum("cdc-ld" in field.iri for field in DAILY_FIELDS.values())
    assert all(shapes.value(shape, SH.path) == target for shape, target in targets.items())


def test_the_shipped_shapes_need_only_shacl_core(shapes):
    assert not {SH.sparql, SH.target} & set(shapes.predicates())
    assert (None, RDF.type, SH.ConstraintComponent) not in shapes
