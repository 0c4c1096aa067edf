"""The W3C's SPARQL 1.1 Query tests, driven from their manifests, on both engines."""

from collections import Counter
from decimal import Decimal
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pyoxigraph as ox
import pytest
import rdflib
from rdflib import RDF, Namespace

from cdc_ld.algebra.parser import ParseError, parse
from cdc_ld.algebra.serializer import serialize
from cdc_ld.model.dates import utc_now
from cdc_ld.model.iris import SiteIris
from cdc_ld.settings import Settings
from cdc_ld.sparql.evaluate import evaluated
from cdc_ld.sparql.query import Query
from cdc_ld.store.draft import Draft
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.table_update import rebuild_tables
from tests.support import BASE

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
RS = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/result-set#")
FOLDERS = [
    *("aggregates", "bind", "bindings", "cast", "construct", "exists", "functions", "grouping"),
    *("negation", "project-expression", "property-path", "subquery"),
]

_ABSENT = "Oxigraph gives no path of length zero from a term that is not in the graph"
EXCEPTIONS = {
    "functions/bnode01": "Oxigraph's BNODE gives one node for one string in all rows, not in each",
    "property-path/zero_or_more_set_start": _ABSENT,
    "property-path/zero_or_more_set_end": _ABSENT,
    "property-path/zero_or_one_set_start": _ABSENT,
    "property-path/zero_or_one_set_end": _ABSENT,
}
"""The evaluation tests that fail, each with its reason. The test fails if one of them passes."""


def path_of(iri):
    return Path(url2pathname(urlsplit(iri).path))


def entries(shared, folder, *types):
    manifest = rdflib.Graph().parse((shared / "data/w3c-query" / folder / "manifest.ttl").resolve())
    listed = manifest.items(next(manifest.objects(None, MF.entries)))
    return [manifest.resource(e) for e in listed if manifest.value(e, RDF.type) in types]


def is_parsed(file):
    try:
        query = parse(path_of(file).read_text(encoding="utf-8"), str(file))
    except ParseError:
        return False
    parse(serialize(query))
    return True


def test_the_parser_passes_the_syntax_tests(shared):
    found = Counter()
    for folder in ("syntax-query", *FOLDERS):
        for entry in entries(shared, folder, MF.PositiveSyntaxTest11, MF.NegativeSyntaxTest11):
            is_valid = entry.value(RDF.type).identifier == MF.PositiveSyntaxTest11
            assert is_parsed(entry.value(MF.action).identifier) == is_valid, entry
            found[is_valid] += 1
    assert found == {True: 63, False: 40}


def snapshot_of(folder, data, graphs):
    draft = Draft(folder, None)
    for file in data:
        draft.store.load(path=path_of(file), base_iri=file)
    for file in graphs:
        draft.store.add_graph(ox.NamedNode(file))
        draft.store.load(path=path_of(file), base_iri=file, to_graph=ox.NamedNode(file))
    rebuild_tables(draft.store, SiteIris(BASE), folder, folder)
    draft.finalize(1, BASE, utc_now())
    return Snapshot(folder)


def by_value(term):
    """Return a number or a boolean in one spelling. Oxigraph stores only its value."""
    datatype = term.datatype.value.partition("#")[2] if isinstance(term, ox.Literal) else ""
    if datatype in ("integer", "decimal", "float", "double"):
        return ox.Literal(str(Decimal(term.value).normalize()), datatype=term.datatype)
    return ox.Literal(term.value in ("1", "true")) if datatype == "boolean" else term


def comparable(result, is_ordered):
    """Return a result as a canonical graph, so that the labels of blank nodes do not matter."""
    if isinstance(result, ox.QueryBoolean):
        return bool(result)
    quads = ox.Dataset()
    for number, row in enumerate(result):
        if isinstance(row, ox.Triple | ox.Quad):
            quads.add(ox.Quad(row.subject, row.predicate, by_value(row.object)))
            continue
        node = ox.BlankNode()
        quads.add(ox.Quad(node, ox.NamedNode("urn:row"), ox.Literal(number * is_ordered)))
        cells = row if isinstance(row, dict) else {v.value: row[v] for v in result.variables}
        for name, term in cells.items():
            if term is not None:
                quads.add(ox.Quad(node, ox.NamedNode(f"urn:{name}"), by_value(term)))
    quads.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(quads)


def expected_result(file):
    if not file.endswith(".ttl"):
        return ox.parse_query_results(path=path_of(file))
    store = ox.Store()
    store.load(path=path_of(file), base_iri=file)
    if not store.query(f"ASK {{ ?table a <{RS.ResultSet}> }}"):
        return list(store)
    rows = {}
    cells = "SELECT * { [] rs:solution ?row . ?row rs:binding [ rs:variable ?name ; rs:value ?v ] }"
    for cell in store.query(cells, prefixes={"rs": str(RS)}):
        rows.setdefault(cell["row"], {})[cell["name"].value] = cell["v"]
    return list(rows.values())


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS)
def test_both_engines_pass_the_evaluation_tests(shared, tmp_path, folder):
    snapshots, failed, compiled, names = {}, set(), 0, set()
    for entry in entries(shared, folder, MF.QueryEvaluationTest):
        action, name = entry.value(MF.action), f"{folder}/{entry.identifier.fragment}"
        files = tuple(tuple(str(f.identifier) for f in action[p]) for p in (QT.data, QT.graphData))
        file = str(action.value(QT.query).identifier)
        text = f"BASE <{file}> {path_of(file).read_text(encoding='utf-8')}"
        query = parse(text)
        files = (files[0], files[1] + tuple(graph.value for graph in query.default_graphs))
        if files not in snapshots:
            snapshots[files] = snapshot_of(tmp_path / str(len(snapshots)), *files)
        is_ordered = bool(query.select.order)
        expected = comparable(expected_result(str(entry.value(MF.result).identifier)), is_ordered)
        names.add(name)
        for columnar in (False, True):
            with evaluated(snapshots[files], Query(text), Settings(columnar=columnar)) as done:
                compiled += done.engine == "duckdb"
                if comparable(done.result, is_ordered) != expected:
                    failed.add((name, done.engine))
    listed = {(name, "oxigraph") for name in EXCEPTIONS if name in names}
    assert sorted(failed) == sorted(listed)
    assert compiled, "the columnar engine answered none of them"
