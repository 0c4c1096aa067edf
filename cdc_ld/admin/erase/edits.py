"""The differences between a store and its erased copy, and the writing of that copy."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from cdc_ld.kinds.registry import LINKS
from cdc_ld.model.iris import SiteIris, document_of
from cdc_ld.model.vocabulary import CAP, SCHEMA
from cdc_ld.publish.rebase import rebased_quads
from cdc_ld.rdf.terms import Nodes, triples_of
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.table_update import rebuild_tables

Place = tuple[str | None, str]
"""One version of a document: the IRI of its graph, or None for the default graph, and its own."""


def graph_of(quad: ox.Quad) -> str | None:
    """Return the IRI of a quad's graph, or None for the default graph."""
    return quad.graph_name.value if isinstance(quad.graph_name, ox.NamedNode) else None


def graph_term(graph: str | None) -> ox.NamedNode | ox.DefaultGraph:
    """Return the graph that has this IRI, or the default graph for None."""
    return ox.NamedNode(graph) if graph else ox.DefaultGraph()


@dataclass
class Edits:
    """What changes in one snapshot."""

    snapshot: Snapshot
    versions: dict[Place, Nodes] = field(default_factory=dict)
    """The new triples of each version that changes. A report that has none is left out.

    A hospital's links to its reports, and the marks of its curated details, are not among them.
    """
    new_ids: Mapping[str, str] = field(default_factory=dict)
    """The new id of each hospital whose id changes, by its old one."""
    values: dict[str, str] = field(default_factory=dict)
    """What each value that holds a text becomes. "" means that it is removed."""
    new_base: str | None = None
    since: int | None = None
    """The first submission that brought any of what is erased."""

    @property
    def site_iris(self) -> SiteIris:
        """Return the IRIs of the erased copy."""
        return SiteIris(self.new_base) if self.new_base else self.snapshot.iris

    def put(self, place: Place, nodes: Nodes, submission: int) -> None:
        """Replace a version, which this submission brought."""
        self.versions[place] = nodes
        self.since = min(submission, self.since or submission)

    def copy_to(self, store: ox.Store, draft: Path, scratch: Path) -> None:
        """Write the erased copy into the store of a new draft, and make the draft's tables."""
        self.snapshot.verify()  # or damage would get a new checksum
        quads = map(self._renamed, self._unrenamed()) if self.new_ids else self._unrenamed()
        if self.new_base:
            quads = rebased_quads(quads, self.snapshot.iris, self.site_iris)
        store.bulk_extend(quads)
        rebuild_tables(store, self.site_iris, scratch, draft)

    def _unrenamed(self) -> Iterator[ox.Quad]:
        changed = {iri for _, iri in self.versions}
        quad: Any
        for quad in self.snapshot.store:
            predicate = quad.predicate.value
            document = document_of((quad.object if predicate in LINKS else quad.subject).value)
            if document in changed and predicate != CAP.curated:
                nodes = self.versions.get((graph_of(quad), document))
                if nodes is not None and not (nodes and predicate in LINKS):
                    continue
            yield quad
        for (graph, _), nodes in self.versions.items():
            name = graph_term(graph)
            yield from (ox.Quad(t.subject, t.predicate, t.object, name) for t in triples_of(nodes))

    def _renamed(self, quad: Any) -> ox.Quad:
        is_website = quad.predicate.value == SCHEMA.url
        target = quad.object if is_website else self._moved(quad.object)
        return ox.Quad(self._moved(quad.subject), quad.predicate, target, quad.graph_name)

    def _moved(self, term: Any) -> Any:
        prefix = self.snapshot.iris.hospital("")
        if type(term) is not ox.NamedNode or not term.value.startswith(prefix):
            return term
        rest = term.value[len(prefix) :]
        old = document_of(rest).partition("/")[0]
        new = self.new_ids.get(old)
        return ox.NamedNode(prefix + new + rest[len(old) :]) if new else term
