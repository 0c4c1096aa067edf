"""`cdc-ld query`."""

import io

import pytest
from rdflib import Graph
from rdflib.query import Result

from tests.support import record

BEDS = "SELECT ?id ?beds { ?r schema:cvdFacilityId ?id ; schema:cvdNumBeds ?beds } ORDER BY ?id"


@pytest.fixture
def query(cli, site, table):
    site.publish(table(record("1", numBeds=5), record("22", numBeds=1250)))
    return lambda *arguments, **options: cli("query", *arguments, **options)


def test_the_default_is_a_table(query):
    lines = query(BEDS).stdout.splitlines()
    assert [line.split() for line in lines[2:]] == [["1", "5"], ["22", "1250"]]
    assert lines[0].split() == ["id", "beds"]


def test_rdflib_reads_each_format(query):
    for format in ("csv", "tsv", "json", "xml"):
        result = Result.parse(io.BytesIO(query(BEDS, "--format", format).stdout_bytes), format)
        assert [tuple(map(str, row)) for row in result] == [("1", "5"), ("22", "1250")]
    turtle = query("CONSTRUCT WHERE { ?r schema:cvdNumBeds ?n }", "--format", "turtle").stdout
    assert sorted(map(int, Graph().parse(data=turtle, format="turtle").objects())) == [5, 1250]


def test_a_query_comes_from_a_file_or_stdin_and_in_either_namespace(query, tmp_path):
    text = f"PREFIX schema: <https://schema.org/> {BEDS}"
    (tmp_path / "beds.rq").write_text(text, encoding="utf-8-sig")
    assert "1250" in query(f"@{tmp_path / 'beds.rq'}").stdout
    assert "1250" in query("@-", input=text).stdout


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("SELECT * {\n?s ?p }", "line 2"),
        ("DELETE WHERE { ?s ?p ?o }", "read-only"),
        ("SELECT * { SERVICE <urn:other> { ?s ?p ?o } }", "SERVICE is not allowed"),
        ("@absent.rq", "absent.rq"),
    ],
)
def test_a_refused_query_says_why(query, text, reason):
    result = query(text)
    assert (result.exit_code, result.stdout) == (1, "")
    assert reason in result.stderr


def test_a_folder_that_is_no_site_is_an_error_and_not_an_empty_answer(cli, site):
    result = cli("query", BEDS)
    assert result.exit_code == 1 and str(site.path) in result.stderr
    assert not site.path.exists()


def test_a_mistyped_term_is_named_beside_the_result_and_not_in_it(query):
    done = query("SELECT (SUM(?n) AS ?beds) { ?r schema:cvdNumBed ?n }", "--format", "csv")
    assert done.stdout.split() == ["beds", "0"]
    assert "Did you mean schema:cvdNumBeds?" in done.stderr
    assert query(BEDS).stderr == ""
