"""A snapshot as rdflib sees it."""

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
from cdc_ld.sparql.guard import check_size, refuse_service
from cdc_ld.sparql.query import Query
from cdc_ld.sparql.results import Wanted, write_result
from cdc_ld.sparql.tokens import with_http_schema_iris
from cdc_ld.store.snapshot import Snapshot


def rdflib_result(snapshot: Snapshot, text: str, settings: Settings) -> Result:
    check_size(text, settings)
    stream = io.BytesIO()
    with evaluated(snapshot, Query(text)) as answer:
        written = write_result(answer, Wanted("json", "ntriples"), stream)
    if written == "json":
        return Result.parse(io.BytesIO(stream.getvalue()), format="json")
    result = Result("CONSTRUCT")
    result.graph = rdflib.Graph().parse(data=stream.getvalue(), format="nt")
    return result


def rdflib_graph(snapshot: Snapshot, settings: Settings) -> rdflib.Graph:
    store = _ReadOnlyStore(snapshot, settings)
    graph = rdflib.Graph(store, DATASET_DEFAULT_GRAPH_ID, bind_namespaces="none")
    for prefix, namespace in PREFIXES.items():
        graph.bind(prefix, namespace)
    return graph


class _ReadOnlyStore(OxigraphStore):
    def __init__(self, snapshot: Snapshot, settings: Settings) -> None:
        super().__init__(store=snapshot.store)
        self._snapshot = snapshot  # keeps its files in place
        self._settings = settings

    def triples(self, triple_pattern: Any, context: Any = None) -> Any:
        """rdflib's SDO is the https spelling, which would otherwise match nothing."""
        pattern: Any = tuple(
            rdflib.URIRef(with_http_schema(str(term))) if isinstance(term, rdflib.URIRef) else term
            for term in triple_pattern
        )
        return super().triples(pattern, context)

    def query(self, query: Any, initNs: Any, *arguments: Any, **options: Any) -> Result:
        prefixes = {prefix: with_http_schema(str(iri)) for prefix, iri in initNs.items()}
        if isinstance(query, str):
            check_size(query, self._settings)
            query = with_http_schema_iris(query)
            declared = "".join(f"PREFIX {p}: {ox.NamedNode(iri)} " for p, iri in prefixes.items())
            refuse_service(declared + query, f"{self._snapshot.addresses.base}/")
        return super().query(query, prefixes, *arguments, **options)

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise ModificationException

    add = addN = remove = update = add_graph = remove_graph = destroy = _refuse
