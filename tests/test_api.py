"""The Python API, and the page that documents it."""

import inspect
import re

import openpyxl
import pytest
import rdflib
from rdflib import RDF, SDO, Literal, URIRef
from rdflib.graph import ModificationException

import cdc_ld
from tests.support import BASE, ROOT, record, write_csv

PAGE = ROOT / "docs/python.md"
RECORD = URIRef(f"{BASE}/hospitals/12345/records/2020-05-29")


def test_the_docs_name_all_of_the_api():
    text = PAGE.read_text(encoding="utf-8")
    members = [
        name
        for owner in (cdc_ld.Site, cdc_ld.Summary, cdc_ld.Problem)
        for name in vars(owner)
        if not name.startswith("_")
    ]
    arguments = list(inspect.signature(cdc_ld.Site.publish).parameters)[2:]
    names = (*cdc_ld.__all__, *members, *arguments)
    assert [name for name in names if not re.search(rf"`(\w+\.)?{name}\b", text)] == []


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "beds.csv", [record(), record("2", numBedsOcc=130)])
    code = "".join(re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", code)


def test_the_graph_matches_rdflibs_https_vocabulary(site, table):
    site.publish(table(record()))
    graph = site.graph
    assert isinstance(graph, rdflib.Graph)
    assert list(graph.subjects(RDF.type, SDO.CDCPMDRecord)) == [RECORD]
    assert graph.value(RECORD, SDO.cvdNumBeds) == Literal(125)
    found = graph.query("SELECT ?n { ?r s:cvdNumBeds ?n }", initNs={"s": SDO})
    assert [row.n for row in found] == [Literal(125)]
    bound = graph.query("SELECT * { ?r ?p 125 }", initBindings={"p": SDO.cvdNumBeds})
    assert [row.r for row in bound] == [RECORD]


def test_text_from_the_graph_equals_a_plain_literal(site, table):
    site.publish(table(record()))
    pattern = "WHERE { ?r schema:cvdFacilityId ?id }"
    assert [
        site.graph.value(RECORD, SDO.cvdFacilityId),
        *(row.id for row in site.graph.query(f"SELECT ?id {pattern}")),
        *(row.id for row in site.query(f"SELECT ?id {pattern}")),
        *site.graph.query(f"CONSTRUCT {pattern}").graph.objects(),
    ] == [Literal("12345")] * 4


def test_the_graph_holds_one_moment_and_no_replaced_version(site, table):
    site.publish(table(record(numBeds=1)))
    before = site.graph
    for beds in (2, 3, 4):
        site.publish(table(record(numBeds=beds)))
    assert list(before.objects(None, SDO.cvdNumBeds)) == [Literal(1)]
    now = site.graph
    assert list(now.objects(None, SDO.cvdNumBeds)) == [Literal(4)]
    assert [row.n for row in now.query("SELECT ?n { ?r schema:cvdNumBeds ?n }")] == [Literal(4)]
    assert len(now) == len(set(now))


def test_the_graph_is_read_only(site, table):
    site.publish(table(record()))
    graph, triple = site.graph, (RECORD, RDF.type, SDO.Thing)
    for change, argument in (
        (graph.add, triple),
        (graph.remove, triple),
        (graph.update, "CLEAR ALL"),
    ):
        with pytest.raises(ModificationException):
            change(argument)


def test_a_query_gives_rdflib_results_of_every_form(site, table):
    site.publish(table(record()))
    assert [row.r for row in site.query("SELECT ?r { ?r schema:cvdNumBeds 125 }")] == [RECORD]
    assert site.query("ASK { ?r schema:cvdNumBeds 1 }").askAnswer is False
    assert len(site.query("CONSTRUCT WHERE { ?r schema:cvdNumBeds ?n }").graph) == 1


@pytest.mark.parametrize("text", ["SELEC", "ASK { SERVICE <urn:other> { ?s ?p ?o } }"])
def test_a_bad_query_is_a_query_error(site, table, text):
    site.publish(table(record()))
    for run in (site.query, site.graph.query):
        with pytest.raises(cdc_ld.QueryError):
            run(text)


def test_files_are_given_singly_or_in_any_iterable(site, table):
    files = [table(record(id)) for id in "123"]
    assert site.publish(str(files[0]), iter(files[1:])).added == 3


@pytest.mark.parametrize("options", [{"format": "pdf"}, {"date_order": "ymd"}, {"hospital": " "}])
def test_a_bad_option_is_an_error_of_ours(site, table, options):
    with pytest.raises(cdc_ld.CdcLdError):
        site.publish(table(record()), **options)


def test_a_sheet_or_a_total_may_be_given_as_a_number(site, tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.title = "2020"
    for row in (["facilityId", "collectionDate", "numBeds"], [7, "2020-05-29", 30]):
        workbook.active.append(row)
    workbook.save(path := tmp_path / "beds.xlsx")
    assert site.validate(path, sheet=2020, not_total=7).added == 1
    assert 'no sheet "0"' in site.validate(path, sheet=0).errors[0].message
