"""Copies the triples that one query can match out of a remote store.

A replica runs the query on them if the remote store cannot be trusted to answer it.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra.nodes import typed
from cdc_ld.algebra.serializer import expression_text
from cdc_ld.kinds.registry import LINKS, split_report_iri
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import RDF, XSD
from cdc_ld.remote.client import Client, TruncatedError
from cdc_ld.remote.needs import Need
from cdc_ld.remote.rows import count, select
from cdc_ld.remote.scope import is_named_graph, only_named_graphs
from cdc_ld.remote.state import data_graph
from cdc_ld.remote.steps import TERMS_PER_QUERY, batches, values
from cdc_ld.store.source import Solution
from cdc_ld.store.tables import WIDE_KINDS

_ROWS_PER_PAGE = 9_000  # Virtuoso's usual limit is 10,000


class TooManyTriplesError(TruncatedError):
    """A query needs more triples than a replica copies."""


class Extract:
    """A part of a site's data. Its default graph and named graphs are as on the main server."""

    def __init__(
        self,
        client: Client,
        site_iris: SiteIris,
        dataset: tuple[Sequence[str], Sequence[str]] | None,
        max_triples: int,
    ) -> None:
        """Start empty. `dataset` is the default and named graphs, if the query chooses them."""
        self.iris = site_iris
        self._client, self._dataset = client, dataset
        self._quads: list[ox.Quad] = []
        self._graph_names: list[str] = []
        self._size, self._max_triples = 0, max_triples

    def fetch(self, needs: Iterable[Need]) -> None:
        """Copy the triples that meet these needs. Raise TooManyTriplesError if they are many."""
        self._copy([(need, where) for need in needs for where in self._patterns(need, "")])

    def fetch_subjects(self, subjects: Sequence[str]) -> None:
        """Copy the default graph's triples about these subjects."""
        need, lists = Need(None), (values("s", b) for b in batches(subjects, TERMS_PER_QUERY))
        self._copy([(need, where) for each in lists for where in self._patterns(need, each)])

    def fetch_graph_names(self) -> None:
        """Create every named graph of the site, even those of which no triple is needed."""
        listed = f"GRAPH <{data_graph(self.iris)}> {{ ?s cap:archive ?g }}"
        names = [row["g"].value for row in self._rows(listed, ["g"], count(self._client, listed))]
        if count(self._client, f"GRAPH <{self.iris.curation_graph}> {{ ?s ?p ?o }}"):
            names.append(self.iris.curation_graph)
        self._graph_names = names

    def copy_to(self, store: ox.Store) -> None:
        """Add what has been fetched to a store, from which the Parquet tables can be built."""
        store.extend([*self._quads, *_implied(self._quads)])
        if self._graph_names:
            store.update(" ; ".join(f"CREATE SILENT GRAPH <{name}>" for name in self._graph_names))

    def _patterns(self, need: Need, restriction: str) -> Iterator[str]:
        """Yield the graph patterns for a need. ?g is unbound for the site's current data."""
        subject = need.subject or "?s"
        triples = [f"{subject} {need.predicate or '?p'} {need.object or '?o'} ."]
        triples += sorted(f"{subject} {p} {expression_text(o)} ." for p, o in need.having)
        group = f"{{ {' '.join(triples)} }}"
        if isinstance(need.graph, ox.NamedNode):
            graphs: Sequence[str] = [need.graph.value]
        elif self._dataset:
            graphs = self._dataset[0 if need.graph is None else 1]
        elif need.graph is None:
            yield f"{restriction} GRAPH <{data_graph(self.iris)}> {group}"
            return
        else:
            test = expression_text(only_named_graphs(self.iris, ox.Variable("g")))
            yield f"GRAPH ?g {group} FILTER({test})"
            return
        own = sorted({graph for graph in graphs if is_named_graph(self.iris, graph)})
        for batch in batches(own, TERMS_PER_QUERY):
            yield f"{restriction} {values('g', batch)} GRAPH ?g {group}"

    def _copy(self, wanted: Sequence[tuple[Need, str]]) -> None:
        sizes = [count(self._client, where) for _, where in wanted]
        self._size += sum(sizes)
        if self._size > self._max_triples:
            raise TooManyTriplesError(
                f"To answer this query, a replica would have to read {self._size:,} triples from "
                f"its store, and its limit is {self._max_triples:,}. Ask the main server."
            )
        for (need, where), size in zip(wanted, sizes, strict=True):
            fixed: dict[str, Any] = {"s": need.subject, "p": need.predicate, "o": need.object}
            is_current_data = need.graph is None and not self._dataset
            fixed["g"] = ox.DefaultGraph() if is_current_data else None
            names = [name for name, term in fixed.items() if term is None]
            rows: Iterator[Any] = (fixed | row for row in self._rows(where, names, size))
            self._quads += [ox.Quad(row["s"], row["p"], row["o"], row["g"]) for row in rows]

    def _rows(self, where: str, names: Sequence[str], size: int) -> list[Solution]:
        """Return all `size` rows of a pattern, in pages if the store limits its results."""
        if not size or not names:
            return [{}] * size
        columns = " ".join(f"?{name}" for name in names)
        query = f"SELECT {columns} {{ {where} }}"
        try:
            rows = select(self._client, query)
        except TruncatedError:
            # Virtuoso refuses a large OFFSET after ORDER BY, unless that is in a subquery.
            ordered = f"SELECT {columns} {{ {query} ORDER BY {columns} }} LIMIT {_ROWS_PER_PAGE}"
            pages = (f"{ordered} OFFSET {start}" for start in range(0, size, _ROWS_PER_PAGE))
            rows = [row for page in pages for row in select(self._client, page)]
        if len({tuple(row.values()) for row in rows}) != size:
            raise TruncatedError("The store did not send all the triples that the query needs.")
        return rows


def _implied(quads: Iterable[Any]) -> Iterator[ox.Quad]:
    """Yield the class and the day of each linked report, without which a table loses the link."""
    for link in (quad for quad in quads if quad.predicate.value in LINKS):
        _, kind, day = split_report_iri(link.object.value)
        if kind.name in WIDE_KINDS:
            report, graph = link.object, link.graph_name
            yield ox.Quad(report, ox.NamedNode(RDF.type), ox.NamedNode(kind.rdf_class), graph)
            yield ox.Quad(report, ox.NamedNode(kind.day.iri), typed(day, XSD.date), graph)
