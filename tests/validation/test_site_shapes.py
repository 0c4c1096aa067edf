"""A site's own shapes are applied too, and none of them is silently ignored."""

import pytest

from cdc_ld import CdcLdError, RefusedError
from tests.support import ROOT, record, rows

PREFIXES = """
@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix schema: <https://schema.org/> .
@prefix cap: <https://w3id.org/cdc-ld/ns#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""
RECORDS = "[] sh:targetClass schema:CDCPMDRecord ;"
BEDS = "sh:property [ sh:path schema:cvdNumBeds ; sh:maxInclusive 200 ]"
OVER = "<https://schema.org/cvdNumBeds> ?value FILTER(?value > 200)"


@pytest.fixture
def add_shapes(site):
    def add(text, name="own.ttl"):
        path = site.path / "shapes" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(PREFIXES + text, encoding="utf-8")

    return add


def test_a_sites_copy_of_a_built_in_file_overrides_it(site, table, add_shapes):
    file = table(record(numC19Died=1501), record("2", numC19Died=2001))
    assert [problem.row for problem in site.validate(file).errors] == [2, 3]
    shipped = (ROOT / "cdc_ld/kinds/daily/shapes/daily-record.ttl").read_text(encoding="utf-8")
    add_shapes(shipped.replace("maxInclusive 1500", "maxInclusive 2000"), "daily-record.ttl")
    [problem] = site.validate(file).errors
    assert problem.message.startswith(
        "numC19Died is 2001, which is more than the most allowed (2000)"
    )
    site.publish(file, skip_invalid=True)
    assert rows(site, "SELECT ?n { ?r schema:cvdNumC19Died ?n }") == [(1501,)]


@pytest.mark.parametrize(
    "shape",
    [
        f"{RECORDS} {BEDS} .",
        f"schema:CDCPMDRecord a rdfs:Class, sh:NodeShape ; {BEDS} .",
        f"<https://w3id.org/cdc-ld/shapes#DailyRecord> {BEDS} .",
        f"[] sh:targetObjectsOf schema:healthcareReportingData ; {BEDS} .",
        "[] sh:targetObjectsOf schema:cvdNumBeds ; sh:maxInclusive 200 .",
        '[] sh:targetObjectsOf schema:cvdFacilityId ; sh:pattern "^1$" .',
        "[] sh:targetNode <http://localhost:8000/hospitals/12> ; "
        "sh:property [ sh:path schema:name ; sh:minCount 1 ] .",
        "[] sh:targetNode <http://localhost:8000/hospitals/12/records/2020-05-29> ; "
        "sh:property [ sh:path schema:cvdNumVent ; sh:minCount 1 ] .",
        f"{RECORDS} sh:not [ sh:path schema:cvdNumBeds ; sh:hasValue 300 ] .",
        f'{RECORDS} sh:sparql [ sh:select "SELECT $this ?value {{ $this {OVER} }}" ] .',
        f'[] sh:target [ a sh:SPARQLTarget ; sh:select "SELECT ?this {{ ?this {OVER} }}" ] ; '
        f"{BEDS} .",
    ],
)
def test_an_added_shape_refuses_the_row_that_breaks_it_and_no_other(site, table, add_shapes, shape):
    add_shapes(shape)
    file = table(record("1", numBeds=200, numTotBeds=300), record("12", numBeds=300))
    summary = site.validate(file)
    assert [problem.row for problem in summary.errors] == [3]
    assert (summary.added, summary.refused) == (1, 1)


def test_a_shape_speaks_in_its_own_words_about_the_users_column(site, table, add_shapes):
    add_shapes(
        f"{RECORDS} sh:property [ sh:path schema:cvdNumICUBeds ; sh:minCount 1 ; "
        'sh:message "The county needs it." ] .'
    )
    with pytest.raises(RefusedError) as refusal:
        site.publish(table(record(NUMICUBEDS="")))
    [problem] = refusal.value.summary.errors
    assert problem.message == "NUMICUBEDS is blank, and is required. The county needs it."


def test_a_shape_can_look_from_a_record_to_its_hospital(site, table, add_shapes):
    path = "( [ sh:inversePath schema:healthcareReportingData ] schema:name )"
    add_shapes(f"{RECORDS} sh:property [ sh:path {path} ; sh:minCount 1 ] .")
    site.publish(table(record("1", facilityName="Alder General")))
    summary = site.validate(table(record("1", "2020-06-01"), record("2")))
    assert [(p.row, p.message) for p in summary.errors] == [(3, "name is blank, and is required.")]


def test_a_warning_about_a_type_hides_no_error(site, table, add_shapes):
    add_shapes(
        f"{RECORDS} sh:property [ sh:path schema:cvdNumBeds ; sh:datatype xsd:decimal ; "
        "sh:severity sh:Warning ] ."
    )
    summary = site.validate(table(record(), record("2", numBeds=10001)))
    assert (summary.added, [problem.row for problem in summary.errors]) == (1, [3])


@pytest.mark.parametrize(
    ("shape", "reason"),
    [
        (f"{RECORDS} {BEDS}", "not valid Turtle"),
        (f"{RECORDS} {BEDS.replace('maxI', 'maxi')} .", "Did you mean sh:maxInclusive"),
        (f"{RECORDS} {BEDS.replace('Beds', 'beds')} .", "Did you mean schema:cvdNumBeds"),
        (f"[] sh:targetClass schema:CDCRecord ; {BEDS} .", "Did you mean schema:CDCPMDRecord"),
        ("[] <https://www.w3.org/ns/shacl#targetClass> schema:Hospital .", "not a term"),
        (f"[] a sh:NodeShape ; {BEDS} .", "no target"),
        (f"{RECORDS} sh:property [ sh:minCount 1 ] .", "has no sh:path"),
        (f'{RECORDS} sh:sparql [ sh:ask "ASK {{}}" ] .', "has no sh:select"),
        (f'{RECORDS} sh:sparql [ sh:select "SELEC" ] .', "SPARQL error"),
        (f'{RECORDS} sh:property [ sh:path schema:name ; sh:pattern "(" ] .', "sh:pattern"),
        (f"{RECORDS} sh:js [] .", "sh:js is not a term"),
        (f"{RECORDS} sh:rule [] .", "sh:rule is not a term"),
        ("<> owl:imports <urn:other> .", "owl:imports is not followed"),
        (
            "[] sh:targetClass schema:Hospital ; "
            "sh:property [ sh:path schema:healthcareReportingData ; sh:maxCount 9 ] .",
            "checked in batches",
        ),
    ],
)
def test_a_shape_that_could_not_do_its_job_stops_the_import(site, table, add_shapes, shape, reason):
    add_shapes(shape)
    with pytest.raises(CdcLdError, match=rf"own\.ttl.*{reason}"):
        site.publish(table(record()), skip_invalid=True)
    assert rows(site, "SELECT ?s { ?s ?p ?o }") == []


@pytest.mark.parametrize("name", ["own.shacl", "own.ttl.txt", "county/own.ttl"])
def test_a_file_that_would_not_be_read_stops_the_import(site, table, add_shapes, name):
    add_shapes(f"{RECORDS} {BEDS} .", name)
    with pytest.raises(CdcLdError, match="would not be applied"):
        site.validate(table(record()))


@pytest.mark.parametrize("name", ["own.ttl.off", "own.ttl~", "README.md", "._own.ttl"])
def test_notes_and_backups_are_no_shapes(site, table, add_shapes, name):
    add_shapes(f"{RECORDS} {BEDS} .", name)
    assert site.validate(table(record(numBeds=300))).problems == ()


def test_the_shape_in_the_docs_gives_the_message_in_the_docs(site, table, add_shapes):
    text = (ROOT / "docs/validation.md").read_text(encoding="utf-8")
    add_shapes(text.split("```turtle\n")[1].split("```")[0])
    [problem] = site.validate(table(record())).errors
    assert f"beds.csv row {problem.row}: {problem.message}\n" in text


@pytest.mark.parametrize("county", ["Doña Ana", 'The "Bronx"', "a\\b", "O'Brien 😀"])
def test_a_shape_on_values_finds_the_row_whatever_its_text(site, table, add_shapes, county):
    add_shapes('[] sh:targetObjectsOf schema:cvdFacilityCounty ; sh:in ( "Kings" ) .')
    file = table(record("1", facilityCounty="Kings"), record("2", facilityCounty=county))
    assert [(p.row, p.field, p.value) for p in site.validate(file).errors] == [
        (3, "facilityCounty", county)
    ]
