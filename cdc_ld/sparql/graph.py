"""Gives the Python API a snapshot, and the results of queries on it, as rdflib objects."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NoReturn

import pyoxigraph as ox
import rdflib
from oxrdflib import OxigraphStore
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, ModificationException
from rdflib.query import Result

from cdc_ld.model.vocabulary import PREFIXES, XSD, with_http_schema
from cdc_ld.settings import Settings
from cdc_ld.sparql.evaluate import evaluated
from cdc_ld.sparql.query import Query, QueryError
from cdc_ld.sparql.query_result import QueryResult, query_result
from cdc_ld.store.snapshot import Snapshot


def rdflib_result(
    snapshot: Snapshot, query: Query, bindings: Mapping[str, Any], settings: Settings
) -> QueryResult:
    """Run a query on a snapshot, with values for some of its variables, and return its result."""
    try:
        given = tuple((ox.Variable(name.lstrip("?$")), _term(v)) for name, v in bindings.items())
    except ValueError as error:
        raise QueryError(f"A binding is not valid: {error}.") from None
    with evaluated(snapshot, replace(query, bindings=given), settings) as done:
        return query_result(done)


def _term(value: Any) -> ox.NamedNode | ox.Literal:
    """Return a Python value or an rdflib term as a term. A plain string is text, never an IRI."""
    if isinstance(value, rdflib.URIRef):
        return ox.NamedNode(with_http_schema(str(value)))
    if isinstance(value, Real) and not isinstance(value, bool):  # numpy's numbers too
        return ox.Literal(int(value) if isinstance(value, Integral) else float(value))
    is_text = isinstance(value, str) and not isinstance(value, rdflib.BNode | rdflib.Variable)
    if not (is_text or isinstance(value, bool | Decimal | date | timedelta)):
        raise ValueError(f"{value!r} is no string, number, date, duration, IRI or literal")
    literal = rdflib.Literal(value)
    if literal.language:
        return ox.Literal(str(literal), language=literal.language)
    return ox.Literal(str(literal), datatype=ox.NamedNode(literal.datatype or XSD.string))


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


def _matches(term: Any, wanted: Any) -> bool:
    """Return whether an object that Oxigraph has found is the one that was asked for.

    Asked for a number whose last byte is 255, such as 511, it gives larger ones too.
    """
    if not isinstance(wanted, rdflib.Literal) or str(term) == str(wanted):
        return True
    return wanted.value is None or bool(term.value == wanted.value)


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
            if _matches(term, pattern[2]):
                yield (subject, predicate, _as_parsed(term)), graphs

    def query(
        self, query: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> Result:
        """Run a query as the endpoint does. rdflib runs one that it has parsed itself."""
        if not isinstance(query, str):
            raise NotImplementedError
        prefixes = tuple((prefix, str(iri)) for prefix, iri in initNs.items())
        graphs = () if queryGraph in (DATASET_DEFAULT_GRAPH_ID, "__UNION__") else (str(queryGraph),)
        if base := options.get("base"):
            query = f"BASE {ox.NamedNode(base)} {query}"
        asked = Query(query, default_graphs=graphs, prefixes=prefixes)
        return rdflib_result(self._snapshot, asked, initBindings, self._settings)

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise ModificationException

    add = addN = remove = update = add_graph = remove_graph = destroy = _refuse
