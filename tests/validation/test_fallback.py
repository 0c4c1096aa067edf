"""Where `shacl` has no wheel, pySHACL is installed instead, and gives the same results."""

import sys
import tomllib
from dataclasses import replace

import pytest
from packaging.requirements import Requirement
from rdflib import SH, BNode, Graph
from rdflib.compare import isomorphic

from cdc_ld import CdcLdError
from cdc_ld.validation import engine
from tests.support import ROOT, record

XSD = "http://www.w3.org/2001/XMLSchema#"
OWN_SHAPES = """
@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix schema: <http://schema.org/> .
[] sh:targetClass schema:CDCPMDRecord ;
   sh:property [ sh:path ( [ sh:inversePath schema:healthcareReportingData ] schema:name ) ;
                 sh:minCount 1 ; sh:severity sh:Warning ; sh:message "Name it.", "Nomme-le."@fr ] ;
   sh:sparql [ sh:message "{?value} is odd." ; sh:select '''SELECT $this ?value {
       $this <http://schema.org/cvdNumBeds> ?value FILTER(?value = 77) }''' ] .
[] sh:targetObjectsOf schema:cvdFacilityId ; sh:pattern "^[0-9]$" .
"""


@pytest.fixture
def use_fallback(monkeypatch):
    def use():
        monkeypatch.setitem(sys.modules, "shacl", None)
        engine._compiled.cache_clear()

    yield use
    engine._compiled.cache_clear()


def comparable(report):
    """A blank node of the shapes has a label of each engine's own."""
    graph = Graph().parse(data=report, format="turtle")
    for result, constraint in list(graph.subject_objects(SH.sourceConstraint)):
        assert isinstance(constraint, BNode)
        graph.set((result, SH.sourceConstraint, BNode()))
    return graph


@pytest.mark.parametrize("rules", ["cdc", "as-reported"])
def test_both_engines_give_the_same_problems(rules, site, table, use_fallback):
    pytest.importorskip("shacl")
    (site.path / "shapes").mkdir(parents=True)
    (site.path / "shapes/own.ttl").write_text(OWN_SHAPES)
    file = table(
        record("1", facilityName="Alder General", facilityState="Nebraska"),
        record("2", numBeds=10001, numBedsOcc=10002, numVent=-1, numVentUse=5),
        record("3", numBeds="many", numBedsOcc=2.5, facilityName="x" * 301),
        record("44", numBeds=77),
        record("5", numBeds="", numICUBeds=3, numICUBedsOcc=4),
    )
    expected = site.validate(file, rules=rules).problems
    use_fallback()
    assert site.validate(file, rules=rules).problems == expected
    assert type(engine.load_shapes()._engine).__module__ == "cdc_ld.validation.fallback"
    assert {problem.row for problem in expected} >= {3, 4, 5, 6}


def test_both_engines_give_the_same_report_on_values_that_rdflib_misreads(tmp_path, use_fallback):
    pytest.importorskip("shacl")
    (tmp_path / "own.ttl").write_text(OWN_SHAPES)
    values = [("77", "integer"), ("1_0", "integer"), ("NaN", "decimal"), ("2020-05-29", "date")]
    values += [("true", "boolean"), ("7\\n", "string")]
    lines = "".join(
        f"<urn:r{n}> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> "
        f"<http://schema.org/CDCPMDRecord> .\n"
        f'<urn:r{n}> <http://schema.org/cvdNumBeds> "{text}"^^<{XSD}{datatype}> .\n'
        f'<urn:r{n}> <http://schema.org/cvdNumBedsOcc> "0"^^<{XSD}integer> .\n'
        f'<urn:r{n}> <http://schema.org/cvdFacilityId> "{text}" .\n'
        for n, (text, datatype) in enumerate(values)
    )
    expected = engine.load_shapes(tmp_path).validate(lines, with_report=True)
    use_fallback()
    found = engine.load_shapes(tmp_path).validate(lines, with_report=True)
    assert len(expected.results) > 30
    assert [replace(r, shape={}) for r in found.results] == [
        replace(r, shape={}) for r in expected.results
    ]
    assert isomorphic(comparable(found.ntriples), comparable(expected.ntriples))


@pytest.mark.parametrize(
    ("constraint", "reason"),
    [('sh:sparql [ sh:select "SELEC" ]', "SPARQL error"), ('sh:pattern "("', "sh:pattern")],
)
def test_the_fallback_names_a_file_that_it_cannot_run(constraint, reason, tmp_path, use_fallback):
    target = "sh:targetClass <http://schema.org/Hospital>"
    (tmp_path / "own.ttl").write_text(f"@prefix sh: <{SH}> . [] {target} ; {constraint} .")
    use_fallback()
    with pytest.raises(CdcLdError, match=rf"own\.ttl.*{reason}"):
        engine.load_shapes(tmp_path)


@pytest.mark.parametrize(
    ("platform", "machine", "name"),
    [
        ("linux", "x86_64", "shacl"),
        ("darwin", "arm64", "shacl"),
        ("darwin", "x86_64", "shacl"),
        ("win32", "AMD64", "shacl"),
        ("linux", "aarch64", "pyshacl"),
        ("linux", "ppc64le", "pyshacl"),
        ("win32", "ARM64", "pyshacl"),
        ("freebsd14", "x86_64", "pyshacl"),
    ],
)
def test_each_platform_installs_one_engine_that_has_a_wheel(platform, machine, name):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    engines = [r for r in map(Requirement, listed) if r.name.endswith("shacl")]
    environment = {"sys_platform": platform, "platform_machine": machine}
    assert [r.name for r in engines if not r.marker or r.marker.evaluate(environment)] == [name]
