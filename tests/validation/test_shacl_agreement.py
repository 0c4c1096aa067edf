"""The Rust engine finds what pySHACL finds, on graphs far worse than a reader would make."""

import pyshacl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rdflib import RDF, SH, XSD, Graph, Literal, Namespace, URIRef

from cdc_ld.validation.engine import load_shapes
from tests.support import ROOT
from tests.validation.spec import MAX, cvd

pytestmark = pytest.mark.slow

SCHEMA, CAP = Namespace("http://schema.org/"), Namespace("https://w3id.org/cdc-ld/ns#")
SHAPES = sum((Graph().parse(path) for path in ROOT.glob("cdc_ld/**/shapes/*.ttl")), Graph())

edges = [n + step for n in (0, 90, 180, 1500, 2000, 10000) for step in (-1, 0, 1)]
numbers = st.one_of(
    st.sampled_from(edges).map(Literal),
    st.integers(-2, 12).map(Literal),
    st.decimals(-200, 200, places=1).map(Literal),
)
texts = st.sampled_from(["NY", "ny", "many", "x" * 301]).map(Literal)
days = st.sampled_from([Literal("2020-05-29", datatype=XSD.date), Literal("5/29/2020")])
links = st.sampled_from([URIRef(f"urn:node:{number}") for number in range(3)])
mostly_numbers = st.one_of(numbers, numbers, numbers, texts)
CLASSES = {
    SCHEMA.CDCPMDRecord: {
        **{SCHEMA[cvd(name)]: mostly_numbers for name in MAX},
        SCHEMA.cvdCollectionDate: days,
        SCHEMA.cvdFacilityId: texts | numbers,
        CAP.numNICUBeds: mostly_numbers,
    },
    CAP.WeeklySummary: {
        CAP.weekStart: days,
        CAP.meanNumBeds: mostly_numbers,
        CAP.meanNumBedsOcc: mostly_numbers,
        CAP.suppressed: links | texts,
    },
    SCHEMA.Hospital: {
        SCHEMA.name: texts,
        SCHEMA.url: links | texts,
        SCHEMA.identifier: links,
        SCHEMA.geo: links,
    },
    SCHEMA.PropertyValue: {SCHEMA.value: texts | numbers},
    SCHEMA.PostalAddress: {SCHEMA.addressRegion: texts},
    SCHEMA.GeoCoordinates: {SCHEMA.latitude: mostly_numbers, SCHEMA.longitude: mostly_numbers},
}


@st.composite
def graphs(draw):
    graph = Graph()
    classes = draw(st.lists(st.sampled_from(list(CLASSES)), min_size=3, max_size=5))
    for number, rdf_class in enumerate([*classes, SCHEMA.CDCPMDRecord]):
        node = URIRef(f"urn:node:{number}")
        graph.add((node, RDF.type, rdf_class))
        for predicate, values in CLASSES[rdf_class].items():
            for _ in range(draw(st.sampled_from([1, 1, 1, 0, 2]))):
                graph.add((node, predicate, draw(values)))
    return graph


def results_in(report):
    parts = (SH.focusNode, SH.resultPath, SH.value, SH.sourceConstraintComponent, SH.resultSeverity)
    return {tuple(report.value(r, part) for part in parts) for r in report.objects(None, SH.result)}


@settings(max_examples=40)
@given(graphs())
def test_the_engine_finds_what_pyshacl_finds(graph):
    expected = results_in(pyshacl.validate(graph, shacl_graph=SHAPES)[1])
    report = load_shapes().validate(graph.serialize(format="nt"), with_report=True)
    assert results_in(Graph().parse(data=report.ntriples, format="nt")) == expected
    assert {(r.focus, r.path, r.component, r.severity) for r in report.results} == {
        (
            str(focus),
            str(path),
            component.fragment.removesuffix("ConstraintComponent"),
            "error" if severity == SH.Violation else "warning",
        )
        for focus, path, _, component, severity in expected
    }
