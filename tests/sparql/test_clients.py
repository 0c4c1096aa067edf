"""Other people's clients, and the manual's recipes, over a real socket."""

import csv
import io
import json
import re
import shutil
import subprocess

import pytest
import rdflib
import SPARQLWrapper
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from tests.sparql.support import BED_DAYS, BEDS, HOSPITALS, NAMES, RECORDS, cells
from tests.support import BASE, ROOT, need

NAME = rdflib.URIRef("http://schema.org/name")
NAME_TRIPLES = {
    (rdflib.URIRef(f"{BASE}/hospitals/{id}"), NAME, rdflib.Literal(name))
    for id, name in HOSPITALS.items()
}
# SPARQLWrapper's own JSON-LD reader uses a class that rdflib has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore:ConjunctiveGraph is deprecated")


@pytest.fixture(params=["GET", "POST", "direct"])
def wrapper(request, url):
    def ask(query, format):
        client = SPARQLWrapper.SPARQLWrapper(f"{url}/sparql", returnFormat=format)
        client.setMethod("GET" if request.param == "GET" else "POST")
        if request.param == "direct":
            client.setRequestMethod(SPARQLWrapper.POSTDIRECTLY)
        client.setQuery(query)
        return client.queryAndConvert()

    return ask


def test_sparqlwrapper_reads_tables_in_each_format(wrapper):
    assert cells(wrapper(BEDS, "json")) == BED_DAYS
    literals = wrapper(BEDS, "xml").getElementsByTagName("literal")
    assert [node.firstChild.data for node in literals] == [c for row in BED_DAYS for c in row]
    for format, delimiter in (("csv", ","), ("tsv", "\t")):
        lines = csv.reader(io.StringIO(wrapper(BEDS, format).decode()), delimiter=delimiter)
        assert [tuple(line) for line in lines][1:] == BED_DAYS
    assert wrapper("ASK { ?r schema:cvdNumBeds 300 }", "json")["boolean"] is True


@pytest.mark.parametrize("format", ["xml", "rdf+xml", "json-ld", "turtle", "n3", "rdf"])
@pytest.mark.filterwarnings("ignore:Sending Accept header")  # for its own format "rdf"
def test_sparqlwrapper_reads_graphs_in_each_format(wrapper, format):
    graph = wrapper(NAMES, format)
    if isinstance(graph, bytes):
        graph = rdflib.Graph().parse(data=graph, format=format)
    assert set(graph) == NAME_TRIPLES


@pytest.mark.parametrize("method", ["GET", "POST", "POST_FORM"])
@pytest.mark.parametrize("identifier", [None, rdflib.graph.DATASET_DEFAULT_GRAPH_ID])
def test_rdflib_uses_the_endpoint_as_a_store(url, method, identifier):
    store = SPARQLStore(f"{url}/sparql", method=method)
    graph = rdflib.Graph(store, identifier)
    assert [tuple(map(str, row)) for row in graph.query(BEDS)] == BED_DAYS
    assert set(graph.query(NAMES)) == NAME_TRIPLES
    hospital = rdflib.URIRef(f"{BASE}/hospitals/11111")
    assert graph.value(hospital, rdflib.SDO.name) == rdflib.Literal("Alder General")


@pytest.mark.slow
def test_comunica_finds_the_endpoint_and_gets_right_answers(url, node_modules):
    script = """
      const { QueryEngine } = require("@comunica/query-sparql");
      const [source, query] = process.argv.slice(1);
      new QueryEngine().queryBindings(query, { sources: [source] })
        .then((stream) => stream.toArray())
        .then((rows) => rows.map((row) => [row.get("id").value, row.get("beds").value]))
        .then((rows) => console.log(JSON.stringify(rows)));
    """
    command = ["node", "-e", script, f"{url}/sparql", BEDS]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert [tuple(row) for row in json.loads(done.stdout)] == BED_DAYS


def recipe(title, url):
    manual = (ROOT / "docs/sparql.md").read_text(encoding="utf-8")
    code = re.search(rf"^### {title}\n.*?```\w+\n(.*?)```", manual, re.DOTALL | re.MULTILINE)[1]
    assert f"{BASE}/sparql" in code
    return code.replace(f"{BASE}/sparql", f"{url}/sparql")


def test_the_curl_recipe_prints_csv(url):
    need(shutil.which("curl"), "curl is not on PATH")
    printed = subprocess.check_output(["sh", "-c", recipe("curl", url)], text=True)
    assert printed.splitlines() == ["id,records", *(f"{id},50" for id in HOSPITALS)]


def test_the_sparqlwrapper_recipe_prints_each_peak(url, capsys):
    exec(recipe("SPARQLWrapper", url), {})
    assert capsys.readouterr().out.splitlines() == ["11111 59", "22222 69", "33333 79"]


def test_the_pandas_recipe_makes_a_typed_frame(url):
    exec(recipe("pandas", url), names := {})
    frame = names["frame"]
    assert set(frame["id"]) == set(HOSPITALS)
    assert frame["day"].dt.month.max() == 6
    assert frame["occupied"].sum() == sum(row["numBedsOcc"] for row in RECORDS)


def test_the_rdflib_recipe_prints_each_name(url, capsys):
    exec(recipe("rdflib", url), {})
    assert sorted(capsys.readouterr().out.splitlines()) == sorted(HOSPITALS.values())
