"""Gives the Python API a snapshot, and the results of queries on it, as rdflib objects."""

import io
from typing import Any, NoReturn

import pyoxigraph as ox
import rdflib
from oxrdflib import OxigraphStore
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, ModificationException
from rdflib.query import Result

from cdc_ld.model.vocabulary import PREFIXES, with_http_schema
from cdc_ld.settings import Settings
from cdc_ld.sparql.evaluate import evaluated
from cdc_ld.sparql.guard import check_size, refuse_service, syntax_error
from cdc_ld.sparql.query import Query
from cdc_ld.sparql.results import RequestedFormats, write_result
from cdc_ld.sparql.tokens import with_http_schema_iris
from cdc_ld.store.snapshot import Snapshot


def rdflib_result(snapshot: Snapshot, text: str, settings: Settings) -> Result:
    """Run a query on a snapshot, and return its result as an rdflib `Result`."""
    check_size(text, settings)
    stream = io.BytesIO()
    with evaluated(snapshot, Query(text), settings) as answer:
        written = write_result(answer.result, RequestedFormats("json", "ntriples"), stream)
    if written == "json":
        return Result.parse(io.BytesIO(stream.getvalue()), format="json")
    result = Result("CONSTRUCT")
    result.graph = rdflib.Graph().parse(data=stream.getvalue(), format="nt")
    return result


def rdflib_graph(snapshot: Snapshot, settings: Settings) -> rdflib.Graph:
    """Return a snapshot's current data as a read-only rdflib `Graph`."""
    store = _ReadOnlyStore(snapshot, settings)
    graph = rdflib.Graph(store, DATASET_DEFAULT_GRAPH_ID, bind_namespaces="none")
    for prefix, namespace in PREFIXES.items():
        graph.bind(prefix, namespace)
    return graph


def _as_stored(term: Any) -> Any:
    """Return a term with Schema.org spelled http, because rdflib's https SDO would not match."""
    return rdflib.URIRef(with_http_schema(str(term))) if isinstance(term, rdflib.URIRef) else term


def _as_parsed(term: Any) -> Any:
    """Return a term without the datatype xsd:string, as rdflib's parsers would give it.

    oxrdflib adds that datatype, and rdflib then finds the term unequal to Literal("text").
    """
    is_text = isinstance(term, rdflib.Literal) and term.datatype == rdflib.XSD.string
    return rdflib.Literal(str(term)) if is_text else term


class _ReadOnlyStore(OxigraphStore):
    """An rdflib store over a snapshot, which guards queries and refuses every change."""

    def __init__(self, snapshot: Snapshot, settings: Settings) -> None:
        super().__init__(store=snapshot.store)
        self._snapshot = snapshot  # while this is held, its files are not deleted
        self._settings = settings

    def triples(self, triple_pattern: Any, context: Any = None) -> Any:
        """Yield the triples that match a pattern, each with its graphs."""
        pattern: Any = tuple(map(_as_stored, triple_pattern))
        for (subject, predicate, term), graphs in super().triples(pattern, context):
            yield (subject, predicate, _as_parsed(term)), graphs

    def query(
        self, query: Any, initNs: Any, initBindings: Any, *more: Any, **options: Any
    ) -> Result:
        """Run a query after the endpoint's checks, and return its result."""
        prefixes = {prefix: with_http_schema(str(iri)) for prefix, iri in initNs.items()}
        if isinstance(query, str):
            check_size(query, self._settings)
            query = with_http_schema_iris(query)
            declared = "".join(f"PREFIX {p}: {ox.NamedNode(iri)} " for p, iri in prefixes.items())
            refuse_service(declared + query, f"{self._snapshot.iris.base}/")
        bindings = {name: _as_stored(term) for name, term in initBindings.items()}
        try:
            result = super().query(query, prefixes, bindings, *more, **options)
        except SyntaxError as error:
            raise syntax_error(query, error) from None
        if result.type == "SELECT":
            result.bindings = [
                {v: _as_parsed(t) for v, t in row.items()} for row in result.bindings
            ]
        elif result.graph is not None:
            triples, result.graph = result.graph, rdflib.Graph()
            result.graph += ((s, p, _as_parsed(term)) for s, p, term in triples)
        return result

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise ModificationException

    add = addN = remove = update = add_graph = remove_graph = destroy = _refuse
