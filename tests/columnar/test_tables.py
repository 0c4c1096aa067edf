import subprocess
import sys

import pytest

from cdc_ld import create_app
from cdc_ld.store import table_update
from cdc_ld.store.folder import DataFolder
from tests.support import ROOT, environment, record

SUM = "SELECT (SUM(?b) AS ?n) { ?r schema:cvdNumBeds ?b }"


@pytest.fixture
def ask(client):
    def answer(query=SUM, via=client):
        response = via.get("/sparql", query_string={"query": query, "format": "csv"})
        return response.headers["Cdc-Ld-Engine"], response.text.split()[1:]

    return answer


def parts(site):
    return sorted(DataFolder(site.path).current().path.glob("tables/daily-*"))


def test_a_header_names_the_engine_and_a_setting_turns_the_tables_off(
    site, table, ask, monkeypatch
):
    site.publish(table(record(numBeds=3), record("2", numBeds=4)))
    assert ask() == ask() == ("duckdb", ["7"])  # the second comes from the cache
    assert ask('SELECT ?b { ?r schema:cvdFacilityId "2" ; schema:cvdNumBeds ?b }') == (
        "oxigraph",
        ["4"],
    )
    monkeypatch.setenv("CDC_LD_COLUMNAR", "false")
    app = create_app(site.path)
    assert ask(via=app.test_client()) == ("oxigraph", ["7"])
    app.extensions["cdc-ld"].pool.close()


def test_the_benchmarks_aggregates_and_the_pages_figures_use_the_tables(
    site, table, ask, client, monkeypatch
):
    site.publish(table(record(numBedsOcc=1)))
    engines = {
        path.stem: ask(path.read_text())[0] for path in ROOT.glob("benchmarks/sparql/core/*.rq")
    }
    assert {name for name, engine in engines.items() if engine == "oxigraph"} == {
        "record",
        "series",
    }
    asked, select = [], DataFolder(site.path).current().__class__.select
    monkeypatch.setattr(
        "cdc_ld.store.snapshot.Snapshot.select", lambda s, q: asked.append(q) or select(s, q)
    )
    assert client.get("/").status_code == 200
    assert asked and [query for query in asked if "cvd" in query] == []


def test_a_submission_rewrites_only_the_parts_that_it_touches(site, cli, table, ask, monkeypatch):
    monkeypatch.setattr(table_update, "PART_ROWS", 2)
    site.publish(
        table(*(record(collectionDate=f"2020-05-0{day}", numBeds=1) for day in range(1, 7)))
    )
    before = {path.name for path in parts(site)}
    site.publish(table(record(collectionDate="2020-05-03", numBeds=10)))
    assert (len(before), len(before & {path.name for path in parts(site)})) == (3, 2)
    cli("withdraw", "12345", "2020-05-01", "2020-05-02")
    site.publish(table(record(collectionDate="2019-01-01", numBeds=100, numVent=5)))  # a new column
    assert ask() == ("duckdb", ["113"])
    assert cli("check").exit_code == 0


@pytest.mark.parametrize("mend", ["check", "publish"])
def test_damaged_tables_change_no_answer_and_are_made_afresh(site, cli, table, ask, mend):
    site.publish(table(record(numBeds=3)))
    parts(site)[0].write_bytes(b"not Parquet")
    assert ask() == ("oxigraph", ["3"])
    if mend == "check":
        assert "have been rebuilt" in cli("check").stderr
    else:
        site.publish(table(record("2", numBeds=0)))
    assert ask(f"{SUM} # not from the cache") == ("duckdb", ["3"])


def test_check_finds_tables_that_are_unlike_the_graph(site, cli, table):
    site.publish(table(record(numBeds=3)))
    earlier = parts(site)[0].read_bytes()
    site.publish(table(record(numBeds=4)))
    parts(site)[0].write_bytes(earlier)
    assert "unlike the graph" in cli("check").stderr


def test_a_count_that_a_sites_shapes_let_be_a_fraction_is_not_rounded(site, table, ask):
    (site.path / "shapes").mkdir()
    lenient = "PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX s: <http://schema.org/> "
    lenient += "[] sh:targetClass s:CDCPMDRecord ; sh:path s:cvdNumBeds ; sh:minCount 1 ."
    (site.path / "shapes/daily-record.ttl").write_text(lenient)
    site.publish(table(record(numBeds=3.5, numVent=2), record("2", numBeds=4)))
    assert ask() == ("duckdb", ["7.5"])
    assert ask(SUM.replace("Beds", "Vent")) == ("duckdb", ["2"])


def test_the_tables_move_with_a_rebase(site, cli, table, ask):
    site.publish(table(record()))
    cli("rebase", "https://example.org")
    iri = "https://example.org/hospitals/12345/records/2020-05-29"
    assert ask("SELECT ?r { ?r a schema:CDCPMDRecord }") == ("duckdb", [iri])


def test_duckdb_draws_no_progress_bar_on_stdout():
    """By itself it does under `python -c`, which is how query workers start."""
    script = (
        "from cdc_ld.store.tables import connect; database = connect(100); "
        "print(database.execute(\"SELECT current_setting('enable_progress_bar')\").fetchall())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment())
    assert done.stdout.strip() == b"[(False,)]"


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        (
            "SELECT * { ?h schema:sameAs* ?other }",
            "no other pattern has either end of a path with *",
        ),
        (
            "SELECT (SHA512(?id) AS ?x) { ?r schema:cvdFacilityId ?id }",
            "it uses the function SHA512",
        ),
        (
            "SELECT (UCASE(CONCAT('ŉ', ?id)) AS ?x) { ?r schema:cvdFacilityId ?id }",
            "it changes the",
        ),
        ("SELECT * { ?s ?p ?o } LIMIT 5", "it has LIMIT and no ORDER BY"),
    ],
)
def test_a_query_that_falls_back_says_why_in_a_header_and_on_the_page(
    site, table, client, query, reason
):
    site.publish(table(record()))
    response = client.get("/sparql", query_string={"query": query})
    assert response.headers["Cdc-Ld-Engine"] == "oxigraph"
    assert response.headers["Cdc-Ld-Fallback"].startswith(reason)
    for text, is_said in ((query, True), (SUM, False)):
        page = client.get("/sparql", query_string={"query": text}, headers={"Accept": "text/html"})
        assert (f"not the columnar engine, because {reason * is_said}" in page.text) == is_said
    assert "Cdc-Ld-Fallback" not in client.get("/sparql", query_string={"query": SUM}).headers
